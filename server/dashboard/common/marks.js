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

/** @param {{ own_model: boolean }} source A bed or a study. */
export const modelTag = ({ own_model }) =>
  own_model && h("span.tag.own", { title: "Learnt from this patient's review" }, "Own model");

/**
 * Tags for a bed, a study or an alarm whose EEG is not a patient's own, live and whole.
 * @param {{ simulated?: boolean, replayed?: boolean, limited_coverage?: boolean }} source
 */
export const sourceTags = ({ simulated, replayed, limited_coverage }) => [
  simulated ? h("span.tag", {}, "Simulated") : replayed && h("span.tag.plain", {}, "Replay"),
  limited_coverage && h("span.tag.warning", {}, "Limited coverage"),
];
