// Numbers and times as people read them. Clock times are in the screen's time zone.

/** @typedef {string | number | Date} Instant A text is ISO 8601, and a number is ms since 1970. */

export const NOTHING = "—";

/** @param {number} number */
const two = (number) => String(number).padStart(2, "0");

/**
 * 75 gives "1:15", and 3675 gives "1:01:15".
 * @param {number} seconds
 */
export function elapsed(seconds) {
  const whole = Math.floor(Math.abs(seconds));
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  const head = hours ? `${hours}:${two(minutes)}` : minutes;
  return `${seconds <= -1 ? "−" : ""}${head}:${two(whole % 60)}`;
}

/**
 * 75 gives "1 min 15 s".
 * @param {number} seconds
 */
export function duration(seconds) {
  const whole = Math.max(0, Math.round(seconds));
  if (whole < 60) return `${whole} s`;
  const minutes = Math.floor(whole / 60);
  if (minutes < 60) return `${minutes} min${whole % 60 ? ` ${whole % 60} s` : ""}`;
  return `${Math.floor(minutes / 60)} h${minutes % 60 ? ` ${minutes % 60} min` : ""}`;
}

/** @param {Instant} time */
export function clock(time) {
  const date = new Date(time);
  return [date.getHours(), date.getMinutes(), date.getSeconds()].map(two).join(":");
}

/** @param {Instant} time */
export function dateAndClock(time) {
  const date = new Date(time);
  return `${date.getFullYear()}-${two(date.getMonth() + 1)}-${two(date.getDate())} ${clock(date)}`;
}

/** @type {(from: Instant, to: Instant) => number} */
export const secondsBetween = (from, to) =>
  (new Date(to).getTime() - new Date(from).getTime()) / 1000;

/**
 * How long an alarm took. A seizure is measured in signal time, so a fast replay shows it whole.
 * @param {Api.Alarm} alarm
 */
export const lasted = (alarm) =>
  duration(
    alarm.priority === "high"
      ? (alarm.end_s ?? alarm.onset_s) - alarm.onset_s
      : secondsBetween(alarm.onset_time, alarm.end_time ?? alarm.onset_time),
  );

/** @param {number | null | undefined} value */
export const score = (value) => (value == null ? NOTHING : value.toFixed(2));
/** @param {number} share */
export const percent = (share) => `${Math.round(share * 100)}%`;
/** @type {(number: number, noun: string) => string} */
export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;
/** @param {Api.Span} span */
export const span = ({ onset_s, end_s }, label = elapsed) => `${label(onset_s)} – ${label(end_s)}`;

/**
 * "FP1-F7" gives "Fp1-F7", as electrodes are written.
 * @param {string} name
 */
export const channel = (name) => name.replace(/\bFP/g, "Fp").replace(/Z\b/g, "z");
/** @param {string[]} names */
export const channels = (names) => names.map(channel).join(", ");
