// Asks before a study is deleted.

import { get, path, request } from "../common/api.js";
import { fill, form, h } from "../common/dom.js";
import { count, duration } from "../common/format.js";
import { studyName } from "../common/words.js";

/**
 * @param {string} id
 * @param {AbortSignal} signal
 */
export function deleteView(id, signal) {
  const url = path`/v1/studies/${id}`;
  const which = h("p");
  /** @type {Promise<Api.Study>} */ (get(url)).then(
    (study) =>
      fill(
        which,
        h("strong", {}, h("bdi", {}, `${studyName(study)} ${study.label}`.trim())),
        `: ${duration(study.duration_s)}, ${count(study.event_count, "event")}`,
      ),
    () => {}, // Pressing the button then says what is wrong.
  );
  async function remove() {
    await request("DELETE", url);
    if (!signal.aborted) location.replace("#/studies");
  }
  return h(
    "section.card.narrow",
    {},
    form(
      remove,
      h("h1", {}, "Delete this study?"),
      which,
      h("p", {}, "Its EEG, trends, events, alarms and notes go for good."),
      h(
        "div.actions",
        {},
        h("a.button", { href: path`#/study/${id}`, "data-focus": true }, "Keep it"),
        h("button.primary", {}, "Delete for good"),
      ),
    ),
  );
}
