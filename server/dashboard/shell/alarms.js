// The current alarms, above every view.

import { path, request } from "../common/api.js";
import { find, h, KeyedList, setAttribute, setText, show } from "../common/dom.js";
import { channels, clock, count, elapsed, lasted, secondsBetween } from "../common/format.js";
import { priorityMark, simulatedTag } from "../common/marks.js";
import { bedName, kindName } from "../common/words.js";
import { alarmsByUrgency, isHigh, isLive, isUnseen, state, watch } from "../live/state.js";
import { notify } from "./notices.js";

const TIME_TO_READ_MS = 500;

export function startAlarms() {
  const list = find("#alarms");
  const summary = find("#alarm-summary");
  const all = find("button", summary);
  const rows = new KeyedList(list, (alarm) => alarm.id, alarmRow);
  /** @type {Api.Alarm[]} */
  let faults = [];
  let announced = new Set();

  watch(() => {
    const alarms = alarmsByUrgency();
    const unseen = alarms.filter(isUnseen);
    const seizures = alarms.filter(isHigh).length;
    faults = unseen.filter((alarm) => !isHigh(alarm));
    rows.update(alarms);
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
      [...list.querySelectorAll("button")].find((button) => !button.hidden)?.focus();
    }
  });
}

/** @param {Api.Alarm} alarm */
export const title = (alarm) => `${kindName(alarm.kind)}: ${bedName(alarm)}`;

/**
 * The row changes when the stream says so, as on every other screen.
 * @param {Api.Alarm} alarm
 */
function acknowledge(alarm) {
  return request("POST", path`/v1/alarms/${alarm.id}/ack`).then(
    () => true,
    (error) => notify("acknowledge", `${title(alarm)} may not be acknowledged. ${error.message}`),
  );
}

/** @param {Api.Alarm} first */
function alarmRow(first) {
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
    "button",
    { type: "button", "aria-label": `Acknowledge ${title(first)}`, onclick },
    "Acknowledge",
  );
  let lastPlace = -1;
  let settling = 0;
  const element = h(
    "li.alarm",
    { "data-alarm": first.id, "data-kind": first.kind, "data-priority": first.priority },
    priorityMark(first.priority),
    h("strong.kind", {}, kindName(first.kind)),
    bed,
    first.simulated && simulatedTag(),
    detail,
    time,
    first.clip && h("a.button", { href: path`#/review/${first.id}` }, "EEG"),
    action,
    seen,
  );

  /**
   * @param {Api.Alarm} alarm
   * @param {number} place
   */
  function update(alarm, place) {
    if (place !== lastPlace) {
      lastPlace = place;
      action.ariaDisabled = "true";
      clearTimeout(settling);
      settling = setTimeout(() => (action.ariaDisabled = null), TIME_TO_READ_MS);
    }
    const plain = alarm.kind === "seizure" && alarm.channels.length;
    setAttribute(element, "data-unseen", isUnseen(alarm));
    setAttribute(bed, "href", alarm.bed && state.beds.has(alarm.bed) && path`#/bed/${alarm.bed}`);
    setText(detail, plain ? `${alarm.detail} ${channels(alarm.channels)}` : alarm.detail);
    setAttribute(detail, "title", detail.textContent);
    setText(time, `${clock(alarm.alarm_time)} · ${progress(alarm)}`);
    show(action, isUnseen(alarm));
    show(seen, !isUnseen(alarm));
  }
  return { element, update };
}

/** @param {Api.Alarm} alarm */
function progress(alarm) {
  if (alarm.end_time) return `ended after ${lasted(alarm)}`;
  if (!isLive()) return "last known";
  return `for ${elapsed(Math.max(0, secondsBetween(alarm.onset_time, state.time)))}`;
}
