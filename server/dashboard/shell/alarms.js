// The current alarms, above every view.

import { find, KeyedList, setText, show } from "../common/dom.js";
import { clock, count } from "../common/format.js";
import { alarmsByUrgency, changed, isHigh, isUnseen, watch } from "../live/state.js";
import { acknowledge, alarmRow, title } from "./alarm-row.js";

/** @import { Row } from "./alarm-row.js" */

export function startAlarms() {
  const list = find("#alarms");
  const summary = find("#alarm-summary");
  const all = find("button", summary);
  /** @type {Set<string | null>} */
  const opened = new Set();
  /** @param {string | null} bed */
  const toggle = (bed) => {
    if (!opened.delete(bed)) opened.add(bed);
    changed();
  };
  /** @type {KeyedList<Row>} */
  const rows = new KeyedList(
    list,
    ({ alarm }) => alarm.id,
    ({ alarm }) => alarmRow(alarm, () => toggle(alarm.bed)),
  );
  /** @type {Api.Alarm[]} */
  let faults = [];
  let announced = new Set();

  watch(() => {
    const alarms = alarmsByUrgency();
    const unseen = alarms.filter(isUnseen);
    const seizures = alarms.filter(isHigh).length;
    faults = unseen.filter((alarm) => !isHigh(alarm));
    rows.update(groupByBed(alarms, opened));
    show(summary, list.scrollHeight > list.clientHeight + 1);
    show(all, faults.length > 1);
    setText(all, `Acknowledge ${faults.length} technical`);
    setText(
      find("span", summary),
      `${count(alarms.length, "alarm")}: ${seizures} seizure, ${alarms.length - seizures} technical` +
        ` · ${unseen.length} not acknowledged · scroll the list for all`,
    );

    const fresh = unseen.find((alarm) => !announced.has(alarm.id));
    announced = new Set(unseen.map((alarm) => alarm.id));
    if (!fresh) return;
    setText(find("#announcer"), `${title(fresh)}, ${clock(fresh.alarm_time)}`);
    if (isHigh(fresh)) list.scrollTop = 0;
  });

  all.addEventListener("click", async () => {
    for (const alarm of faults) if (!(await acknowledge(alarm))) break;
  });
  addEventListener("keydown", (event) => {
    const typing =
      event.target instanceof Element && event.target.matches("input, textarea, select");
    const chord = event.ctrlKey || event.metaKey || event.altKey;
    if (event.key.toLowerCase() === "a" && !typing && !chord) {
      const first = list.querySelector("li:not([hidden]) .acknowledge:not([hidden])");
      if (first instanceof HTMLElement) first.focus();
    }
  });
}

/**
 * A bed gets one row, for its most urgent alarm. It gets another only so that what is sounding can
 * be acknowledged, or so that a seizure that goes on is in sight.
 * @param {Api.Alarm[]} alarms The most urgent first.
 * @param {Set<string | null>} opened The beds whose alarms are all shown.
 * @returns {Row[]}
 */
function groupByBed(alarms, opened) {
  const beds = new Set(alarms.map((alarm) => alarm.bed));
  for (const bed of opened) if (!beds.has(bed)) opened.delete(bed);
  return [...beds].flatMap((bed) => {
    const own = alarms.filter((alarm) => alarm.bed === bed);
    const kept = [own[0], own.find(isUnseen), own.find((a) => isHigh(a) && !a.end_time)];
    const others = own.filter((alarm) => !kept.includes(alarm));
    const isOpen = opened.has(bed);
    return own.map((alarm, at) => ({
      alarm,
      isOpen,
      isFirst: at === 0,
      isFolded: !isOpen && others.includes(alarm),
      others: at === 0 ? others : [],
    }));
  });
}
