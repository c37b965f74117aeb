// What to say of a bed. Tile and bed view both ask here, so that they cannot disagree.

import { duration, elapsed, NOTHING, percent, score, secondsBetween } from "../common/format.js";
import { alarmName, kindName, stateName } from "../common/words.js";
import { alarmsByUrgency, isHigh, isLive, isUnseen, state, urgency } from "./state.js";

/** @typedef {"high" | "technical" | "stale" | "waiting" | "calm"} Tone */
/** @typedef {ReturnType<typeof condition>} Condition */

// An alarm can arrive up to a second before the heartbeat that brings the bed's new state.
const BLINDING = new Set(["signal_lost", "too_few_channels", "bed_failed"]);

/**
 * A latched alarm outlasts New patient. A study with the alarm's own id was made from its clip in
 * an upgrade, and says nothing of whose it is.
 * @param {Api.Alarm} alarm
 */
export function isOfEarlierPatient({ id, bed, study }) {
  const present = bed && state.beds.get(bed)?.study;
  return Boolean(study && present && study !== present && study !== id);
}

/** Give every bed's condition, by name. */
export function conditions() {
  /** @type {Map<string | null, Api.Alarm[]>} */
  const alarms = new Map([...state.beds.keys()].map((name) => [name, []]));
  for (const alarm of alarmsByUrgency()) alarms.get(alarm.bed)?.push(alarm);
  return new Map(
    [...state.beds].map(([name, bed]) => [name, condition(bed, alarms.get(name) ?? [])]),
  );
}

/**
 * @param {Api.Bed} bed
 * @param {Api.Alarm[]} alarms
 */
function condition(bed, alarms) {
  const [first] = alarms;
  const blinding = alarms.find((alarm) => BLINDING.has(alarm.kind));
  const blindness = whyBlind(bed, blinding);
  const lost = alarms.find((alarm) => alarm.kind === "signal_lost");
  const seizure = alarms.find((alarm) => alarm.kind === "seizure" && !alarm.end_time);
  return {
    bed,
    seizure,
    blindness,
    ...wording(bed, alarms, blindness),
    unseen: Boolean(first && isUnseen(first)),
    rank: first ? urgency(first) : blindness && bed.state !== "ended" ? 0.5 : 0,
    score: score(blindness ? null : bed.score),
    quality: isLive() && !lost && (bed.quality || bed.state === "not_scoring") ? bed.quality : null,
    // The newest sample's time stands still without signal, and trends must not.
    now_s: bed.time_s + (lost ? Math.max(0, secondsBetween(lost.alarm_time, state.time)) : 0),
  };
}

/**
 * @param {Api.Bed} bed
 * @param {Api.Alarm | undefined} blinding
 */
function whyBlind(bed, blinding) {
  if (!isLive()) return "No data";
  if (bed.state !== "scoring") return stateName(bed.state);
  return blinding ? kindName(blinding.kind) : null;
}

/**
 * @param {Api.Bed} bed
 * @param {Api.Alarm[]} alarms
 * @param {string | null} blindness
 * @returns {{ tone: Tone, headline: string, detail: string, troubled?: boolean, over?: boolean }}
 */
function wording(bed, alarms, blindness) {
  const high = alarms.filter(isHigh);
  const ongoing = high.filter((alarm) => !alarm.end_time);
  const seizure =
    ongoing.find((alarm) => alarm.kind === "prolonged_seizure") ??
    ongoing.find((alarm) => alarm.kind === "seizure") ??
    ongoing[0] ??
    high[0];
  const fault = alarms.find((alarm) => !isHigh(alarm));
  if (seizure) {
    const lasted = secondsBetween(seizure.onset_time, state.time);
    const over = Boolean(seizure.end_time);
    let progress = `For ${elapsed(Math.max(0, lasted))}`;
    if (seizure.kind === "high_burden") progress = `${burdenText(bed.burden_1h)} in the last hour`;
    if (over)
      progress = isOfEarlierPatient(seizure) ? "Previous patient's" : "Not yet acknowledged";
    const blind = isLive() ? `${blindness}: not detecting` : "Server lost: last known";
    const trouble = blindness ? blind : fault && kindName(fault.kind);
    return {
      tone: "high",
      over,
      headline: alarmName(seizure),
      detail: trouble || progress,
      troubled: Boolean(trouble),
    };
  }
  if (!isLive())
    return { tone: "stale", headline: "No data", detail: "Server lost: state unknown" };
  if (blindness) {
    const tone =
      fault || ["signal_lost", "not_scoring"].includes(bed.state) ? "technical" : "waiting";
    return { tone, headline: blindness, detail: "Not detecting seizures" };
  }
  if (fault)
    return {
      tone: "technical",
      headline: kindName(fault.kind),
      detail: fault.message ?? fault.detail,
    };
  return { tone: "calm", headline: stateName(bed.state), detail: "No seizure detected" };
}

/** @param {Condition} condition */
export const qualityText = ({ quality }) => (quality === null ? NOTHING : percent(quality));

/**
 * Zero would claim a calm window, so one that nobody scored has no figure.
 * @param {Api.Burden} burden
 */
export const burdenText = ({ seizure_s, scored_s }) =>
  isLive() && (seizure_s || scored_s) ? duration(seizure_s) : NOTHING;
