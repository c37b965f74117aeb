// How the two models did on what the adapted one was not taught.

import { h, table } from "../common/dom.js";
import { NOTHING } from "../common/format.js";

/** @type {[string, (figures: Api.HeldOutFigures, seizures: number) => string][]} */
const ROWS = [
  ["Seizures caught", ({ caught }, seizures) => (seizures ? `${caught} of ${seizures}` : NOTHING)],
  ["Mean delay", ({ mean_delay_s }) => (mean_delay_s === null ? NOTHING : `${mean_delay_s} s`)],
  ["False alarms", ({ false_alarms }) => String(false_alarms)],
  ["Alarms in unread EEG", ({ unreviewed_alarms }) => String(unreviewed_alarms)],
];

/** @param {Api.Comparison} comparison */
function figuresTable({ sensitivity, seizures, before, adapted }) {
  const rows = ROWS.map(([title, text]) =>
    h(
      "tr",
      {},
      h("th", { scope: "row" }, title),
      [before, adapted].map((figures) => h("td", {}, text(figures, seizures))),
    ),
  );
  const title = `${sensitivity[0].toUpperCase()}${sensitivity.slice(1)} sensitivity`;
  return table([title, "Before", "Adapted"], h("tbody", {}, rows));
}

/** @param {Api.Adaptation} adaptation */
export function heldOutFigures({ comparisons, sensitivity }) {
  /** @param {boolean} isOwn */
  const tables = (isOwn) =>
    comparisons.filter((one) => (one.sensitivity === sensitivity) === isOwn).map(figuresTable);
  return [
    ...tables(true),
    h("p.hint", {}, "Each event and hour was tested without having been taught."),
    h("details", {}, h("summary", {}, "Other sensitivities"), tables(false)),
  ];
}
