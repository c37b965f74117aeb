// The alarm history: filter it, open an alarm, export it.

import { get, path, query } from "../common/api.js";
import {
  button,
  downloadLink,
  field,
  fill,
  h,
  KeyedList,
  namedChoices,
  problemLine,
  select,
  setChoices,
  setText,
  show,
  showProblem,
  table,
} from "../common/dom.js";
import { dateAndClock, lasted, NOTHING } from "../common/format.js";
import { priorityMark, sourceTags } from "../common/marks.js";
import { bedName, KINDS, kindName, verdictName } from "../common/words.js";
import { on, state, watch } from "../live/state.js";

/**
 * @typedef {object} Listing
 * @property {{ bed: string, kind: string }} filter An empty text matches all.
 * @property {Map<string, Api.Alarm>} alarms
 * @property {number | null} next
 * @property {boolean} loaded
 */

const PAGE = 100;
const HEADINGS = ["Raised", "Bed", "Alarm", "Lasted", "Acknowledged", "Verdict", "Note"];
let chosenKind = "";

/**
 * @param {string} chosenBed
 * @param {AbortSignal} signal
 */
export function historyView(chosenBed, signal) {
  const bed = select([["", "All beds"]], "", { onchange: restart });
  const kind = select([["", "All alarms"], ...KINDS], chosenKind, { onchange: restart });
  const [csv, tsv] = [downloadLink("Export CSV"), downloadLink("Export TSV")];
  const body = h("tbody");
  const rows = new KeyedList(body, (alarm) => alarm.id, historyRow);
  const older = button("Show older", () => load());
  const empty = h("div.empty", { hidden: true }, h("h2", {}, "No such alarm is on record"));
  const problem = problemLine();
  /** @type {Set<string>} */
  const names = new Set();
  /** @type {Listing} */
  let listing;
  let drawn = false;

  /**
   * @param {Iterable<string | null>} more
   * @param {string} [chosen]
   */
  function offerBeds(more, chosen) {
    const before = names.size;
    for (const name of more) if (name) names.add(name);
    if (names.size === before) return;
    const sorted = [...names].sort(new Intl.Collator(undefined, { numeric: true }).compare);
    setChoices(bed, [["", "All beds"], ...namedChoices(sorted)], chosen);
  }

  function restart() {
    chosenKind = kind.value;
    const filter = { bed: bed.value, kind: kind.value };
    listing = { filter, alarms: new Map(), next: null, loaded: false };
    csv.href = `/v1/alarms/export${query({ format: "csv", ...filter })}`;
    tsv.href = `/v1/alarms/export${query({ format: "tsv", ...filter })}`;
    load();
  }

  async function load(mine = listing) {
    try {
      /** @type {Api.AlarmPage} */
      const page = await get("/v1/alarms", { ...mine.filter, limit: PAGE, before: mine.next });
      // What the stream has brought meanwhile is at least as new.
      for (const alarm of page.alarms)
        if (!mine.alarms.has(alarm.id)) mine.alarms.set(alarm.id, alarm);
      Object.assign(mine, { next: page.next, loaded: true });
      showProblem(problem, null);
    } catch (error) {
      showProblem(problem, error);
    }
    draw();
  }

  function draw() {
    const alarms = [...listing.alarms.values()];
    rows.update(alarms.sort((a, b) => Date.parse(b.alarm_time) - Date.parse(a.alarm_time)));
    offerBeds(alarms.map((alarm) => alarm.bed));
    show(older, listing.next !== null);
    show(empty, listing.loaded && !alarms.length);
    drawn = true;
  }

  offerBeds([chosenBed], chosenBed);
  restart();
  on("restored", restart, signal);
  on(
    "alarm",
    (alarm) => {
      const { bed, kind } = listing.filter;
      if ((bed && alarm.bed !== bed) || (kind && alarm.kind !== kind)) return;
      listing.alarms.set(alarm.id, alarm);
      drawn = false;
    },
    signal,
  );
  watch(() => {
    offerBeds(state.beds.keys());
    if (!drawn) draw();
  }, signal);

  return h(
    "section.history",
    {},
    h(
      "div.toolbar",
      {},
      h("h1", {}, "Alarms"),
      h("div.controls", {}, field("Bed", bed), field("Kind", kind)),
      csv,
      tsv,
    ),
    problem,
    table(HEADINGS, body),
    empty,
    older,
  );
}

/** @param {Api.Alarm} first */
function historyRow(first) {
  const cells = {
    lasted: h("td", { "data-heading": "Lasted" }),
    seen: h("td.seen", { "data-heading": "Acknowledged" }),
    verdict: h("td"),
    note: h("td.note"),
  };
  const element = h(
    "tr",
    { "data-entry": first.id },
    h("td", {}, h("a", { href: path`#/review/${first.id}` }, dateAndClock(first.alarm_time))),
    h("td.who", {}, h("bdi", {}, bedName(first)), sourceTags(first)),
    h("td", {}, priorityMark(first.priority), kindName(first.kind)),
    Object.values(cells),
  );
  /** @type {Api.Alarm | null} */
  let shown = null;

  /** @param {Api.Alarm} alarm */
  function update(alarm) {
    if (alarm === shown) return;
    shown = alarm;
    const toReview = alarm.clip && !alarm.verdict;
    setText(cells.lasted, alarm.end_time ? lasted(alarm) : "Going on");
    setText(cells.seen, alarm.acknowledged_time ? (alarm.acknowledged_by ?? "Yes") : "No");
    fill(
      cells.verdict,
      h(
        toReview ? "span.tag.plain" : "span",
        {},
        alarm.clip ? verdictName(alarm.verdict) : NOTHING,
      ),
    );
    setText(
      cells.note,
      alarm.note || (alarm.kind === "seizure" ? "" : (alarm.message ?? alarm.detail)),
    );
  }
  return { element, update };
}
