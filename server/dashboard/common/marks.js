// The small signs that mean the same in every view.

import { h } from "./dom.js";

/**
 * Three strokes for a seizure and one for a fault, so that colour is never the only sign.
 * @param {Api.Alarm["priority"]} priority
 */
export const priorityMark = (priority) =>
  h(
    "span.mark",
    { "data-priority": priority, "aria-hidden": "true" },
    priority === "high" ? "!!!" : "!",
  );

export const replayTag = () => h("span.tag.plain", {}, "Replay");
export const simulatedTag = () => h("span.tag", {}, "Simulated");
