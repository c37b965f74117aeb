// Messages that stay until they are dismissed.

import { button, h } from "../common/dom.js";

const notices = new Map();

/** Show a notice, in place of the last one on that topic. */
export function notify(topic, ...content) {
  notices.get(topic)?.remove();
  const notice = h(
    "div.notice",
    { role: "status" },
    h("span", {}, ...content),
    button("Dismiss", () => notice.remove()),
  );
  notices.set(topic, notice);
  document.querySelector("#notices").append(notice);
}
