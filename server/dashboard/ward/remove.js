// Asks before a bed is removed. It is a view, because a modal dialog would cover the alarms.

import { path, request } from "../common/api.js";
import { form, h } from "../common/dom.js";
import { state } from "../live/state.js";

/**
 * @param {string} name
 * @param {AbortSignal} signal
 */
export function removeView(name, signal) {
  async function remove() {
    await request("DELETE", path`/v1/beds/${name}`);
    state.beds.delete(name);
    if (!signal.aborted) location.replace("#/");
  }

  return h(
    "section.card.narrow",
    {},
    form(
      remove,
      h("h1", {}, "Remove ", h("bdi", {}, name), "?"),
      h(
        "p",
        {},
        "It will no longer be monitored, on any screen. Its study and its alarms are kept.",
      ),
      h(
        "div.actions",
        {},
        h("a.button", { href: "#/", "data-focus": true }, "Keep it"),
        h("button.primary", {}, "Stop monitoring and remove"),
      ),
    ),
  );
}
