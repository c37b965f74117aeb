// Every bed, the most urgent first.

import { h, KeyedList, setAttribute, setText, show } from "../common/dom.js";
import { count } from "../common/format.js";
import { conditions } from "../live/condition.js";
import { isLive, state, watch } from "../live/state.js";
import { sparklines } from "./sparklines.js";
import { tile } from "./tile.js";

/** @import { Condition } from "../live/condition.js" */

const byName = new Intl.Collator(undefined, { numeric: true }).compare;
// The most beds for each size of tile.
const SIZES = Object.entries({ huge: 4, large: 6, medium: 16, small: Infinity });
const MOST_WITHOUT_SEARCH = 6;

/** @param {AbortSignal} signal */
export function wardView(signal) {
  const sparkline = sparklines(signal);
  const summary = h("p.summary");
  const search = h("input", {
    type: "search",
    placeholder: "Find a bed",
    "aria-label": "Find a bed",
    oninput: render,
  });
  const grid = h("ul.tiles", { "aria-label": "Beds" });
  /** @type {KeyedList<Condition>} */
  const tiles = new KeyedList(
    grid,
    ({ bed }) => bed.name,
    ({ bed }) => tile(bed.name, sparkline(bed.name)),
  );
  const empty = h(
    "div.empty",
    {},
    h("h2", {}, "No bed is being monitored"),
    h("p", {}, "Add one from an LSL stream, a recording or a simulated patient."),
  );

  function render() {
    const all = [...conditions().values()];
    const wanted = search.value.trim().toLowerCase();
    // A search that was left in the box must not hide trouble.
    const shown = all.filter(
      ({ bed, rank }) => rank > 0 || bed.name.toLowerCase().includes(wanted),
    );
    tiles.update(shown.sort((a, b) => b.rank - a.rank || byName(a.bed.name, b.bed.name)));
    setAttribute(grid, "data-size", SIZES.find(([, most]) => all.length <= most)?.[0]);
    show(search, all.length > MOST_WITHOUT_SEARCH || wanted);
    show(empty, isLive() && !all.length);
    setText(summary, summarise(all, all.length - shown.length));
  }

  watch(render, signal);
  return h(
    "section.ward",
    {},
    h(
      "div.toolbar",
      {},
      h("h1", {}, "Ward"),
      summary,
      search,
      h("a.button", { href: "#/add" }, "Add bed"),
    ),
    grid,
    empty,
  );
}

/**
 * @param {Condition[]} all
 * @param {number} hidden
 */
function summarise(all, hidden) {
  if (state.link === "connecting") return "Connecting…";
  if (!isLive()) return "State unknown";
  if (!all.length) return "";
  const blind = all.filter(({ blindness }) => blindness).length;
  const seizing = all.filter(({ seizure }) => seizure).length;
  return [
    `${all.length - blind} of ${count(all.length, "bed")} monitored`,
    seizing && `${seizing} in seizure`,
    blind && `${blind} not detecting`,
    hidden && `${hidden} hidden by the search`,
  ]
    .filter(Boolean)
    .join(" · ");
}
