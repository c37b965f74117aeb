// Messages that stay until they are dismissed.

import { button, explainedError, find, h } from "../common/dom.js";

/** @import { Children } from "../common/dom.js" */

/** @type {Map<string, HTMLElement>} */
const notices = new Map();

/**
 * Show a notice, in place of the last one on that topic.
 * @param {string} topic
 * @param {...Children} content
 */
export function notify(topic, ...content) {
  notices.get(topic)?.remove();
  const notice = h(
    "div.notice",
    { role: "status" },
    h("span", {}, ...content),
    button("Dismiss", () => notice.remove()),
  );
  notices.set(topic, notice);
  find("#notices").append(notice);
}

/**
 * Say what did not happen, and why.
 * @param {string} topic
 * @param {string} outcome
 * @param {unknown} error
 */
export const report = (topic, outcome, error) =>
  notify(topic, h("strong", {}, `${outcome} `), explainedError(error));
