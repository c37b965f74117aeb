// One current alarm, and acknowledging it.

import { path, query, request } from "../common/api.js";
import { button, find, h, setAttribute, setText, show } from "../common/dom.js";
import { channels, clock, elapsed, lasted, secondsBetween } from "../common/format.js";
import { priorityMark, sourceTags } from "../common/marks.js";
import { alarmName, bedName, kindName } from "../common/words.js";
import { isOfEarlierPatient } from "../live/condition.js";
import { isHigh, isLive, isUnseen, state } from "../live/state.js";
import { screenName } from "./name.js";
import { report } from "./notices.js";

/**
 * @typedef {object} Row
 * @property {Api.Alarm} alarm
 * @property {boolean} isFolded Whether it is hidden behind its bed's first row.
 * @property {boolean} isFirst Of its bed.
 * @property {boolean} isOpen Whether all of its bed's alarms are shown.
 * @property {Api.Alarm[]} others On a bed's first row, those that fold behind it.
 */

const TIME_TO_READ_MS = 500;

/** @param {Api.Alarm} alarm */
export const title = (alarm) => `${kindName(alarm.kind)}: ${bedName(alarm)}`;

/**
 * The row changes when the stream says so, as on every other screen.
 * @param {Api.Alarm} alarm
 */
export function acknowledge(alarm) {
  return request("POST", path`/v1/alarms/${alarm.id}/ack` + query({ by: screenName() })).then(
    () => true,
    (error) => report("acknowledge", `${title(alarm)} may not be acknowledged.`, error),
  );
}

/**
 * @param {Api.Alarm} first
 * @param {() => void} onToggle Opens or folds its bed's alarms.
 */
export function alarmRow(first, onToggle) {
  /** @param {MouseEvent} event */
  const onclick = (event) => {
    // Rows move. The second half of a double click, or a click aimed at what lay here a moment
    // ago, would hit an alarm that nobody has read.
    if (event.detail > 1 || (event.detail && action.ariaDisabled)) return;
    find("#alarm-area").focus();
    acknowledge(first);
  };
  const bed = h("a.name", { title: bedName(first) }, bedName(first));
  const detail = h("span.detail");
  const time = h("span.time");
  const seen = h("span.seen", {}, "✓ Acknowledged");
  const action = h(
    "button.acknowledge",
    { type: "button", "aria-label": `Acknowledge ${title(first)}`, onclick },
    "Acknowledge",
  );
  const kind = h("strong.kind");
  const earlier = h("span.tag.plain", {}, "Previous patient");
  const fault = h("span.tag.fault");
  const more = button("", onToggle, ".more");
  const hasEeg = first.study && first.priority === "high";
  let lastPlace = -1;
  let settling = 0;
  const element = h(
    "li.alarm",
    { "data-alarm": first.id, "data-kind": first.kind, "data-priority": first.priority },
    priorityMark(first.priority),
    kind,
    bed,
    sourceTags(first),
    earlier,
    fault,
    detail,
    time,
    more,
    h("a.button", { href: path`#/review/${first.id}` }, hasEeg ? "EEG" : "Details"),
    action,
    seen,
  );

  /**
   * @param {Row} row
   * @param {number} place
   */
  function update({ alarm, isFolded, isFirst, isOpen, others }, place) {
    if (isFolded) place = -1;
    if (place !== lastPlace) {
      lastPlace = place;
      action.ariaDisabled = "true";
      clearTimeout(settling);
      settling = setTimeout(() => (action.ariaDisabled = null), TIME_TO_READ_MS);
    }
    const plain = alarm.kind === "seizure" && alarm.channels.length;
    setAttribute(element, "data-unseen", isUnseen(alarm));
    setAttribute(bed, "href", alarm.bed && state.beds.has(alarm.bed) && path`#/bed/${alarm.bed}`);
    const message = alarm.message ?? alarm.detail;
    const also = others.length && !isOpen ? `Also: ${tally(others)}` : "";
    setText(
      detail,
      [message, plain && `${channels(alarm.channels)}.`, also].filter(Boolean).join(" "),
    );
    setText(kind, alarmName(alarm));
    setAttribute(element, "data-over", Boolean(alarm.end_time));
    setAttribute(element, "data-follows", !isFirst);
    show(element, !isFolded);
    show(earlier, isOfEarlierPatient(alarm));
    // A folded fault may mean that the bed is blind, so it keeps its yellow.
    const folded = !isOpen && others.find((other) => !isHigh(other));
    show(fault, folded);
    setText(fault, folded ? kindName(folded.kind) : "");
    show(more, others.length);
    if (others.length) setText(more, isOpen ? "Fewer" : `+${others.length} more`);
    setAttribute(more, "aria-expanded", String(isOpen));
    setAttribute(detail, "title", detail.textContent);
    setText(time, `${clock(alarm.alarm_time)} · ${progress(alarm)}`);
    show(action, isUnseen(alarm));
    show(seen, !isUnseen(alarm));
  }
  return { element, update };
}

/** @param {Api.Alarm[]} alarms */
function tally(alarms) {
  const names = alarms.map(alarmName);
  return [...new Set(names)]
    .map((name) => {
      const times = names.filter((other) => other === name).length;
      return times > 1 ? `${name} ×${times}` : name;
    })
    .join(", ");
}

/** @param {Api.Alarm} alarm */
function progress(alarm) {
  if (alarm.end_time) return `ended after ${lasted(alarm)}`;
  if (!isLive()) return "last known";
  return `for ${elapsed(Math.max(0, secondsBetween(alarm.onset_time, state.time)))}`;
}
