// What the server last said, and whether that can still be believed.

const GATHER_MS = 30;
const events = new EventTarget();
let gathering = null;

export const state = {
  /** "connecting" at first, then "live" or "lost". */
  link: "connecting",
  signedOut: false,
  /** The server's clock in its last heartbeat, in ms. */
  time: null,
  beds: new Map(),
  /** Those going on or latched, by id. */
  alarms: new Map(),
};

export const isLive = () => state.link === "live";
export const isHigh = (alarm) => alarm.priority === "high";
export const isUnseen = (alarm) => !alarm.acknowledged_time;

/** Listen for "change", "alarm" (one), "removed" (beds' names) or "restored" (an outage's start). */
export function on(type, listener, signal) {
  events.addEventListener(type, (event) => listener(event.detail), { signal });
}

/** Call `render` now, and after every change. */
export function watch(render, signal) {
  on("change", render, signal);
  render();
}

export function emit(type, detail) {
  events.dispatchEvent(new CustomEvent(type, { detail }));
}

/** A burst of messages is drawn once. Animation frames would not do: hidden tabs get none. */
export function changed() {
  gathering ??= setTimeout(() => {
    gathering = null;
    emit("change");
  }, GATHER_MS);
}

export function apply(message) {
  if (message.type === "snapshot") {
    state.alarms = new Map(message.alarms.map((alarm) => [alarm.id, alarm]));
  }
  if (message.type === "snapshot" || message.type === "heartbeat") {
    state.time = Date.parse(message.time);
    const before = [...state.beds.keys()];
    state.beds = new Map(message.beds.map((bed) => [bed.name, bed]));
    const gone = before.filter((name) => !state.beds.has(name));
    if (gone.length) emit("removed", gone);
  } else if (message.alarm) {
    const { alarm } = message;
    if (!alarm.end_time || (isHigh(alarm) && isUnseen(alarm))) state.alarms.set(alarm.id, alarm);
    else state.alarms.delete(alarm.id);
    emit("alarm", alarm);
  }
  changed();
}

/** Seizures come before faults, and within each what nobody has seen, then what goes on. */
export function urgency(alarm) {
  const escalated = alarm.kind === "prolonged_seizure";
  return 1 + 8 * isHigh(alarm) + 4 * isUnseen(alarm) + 2 * !alarm.end_time + escalated;
}

export const alarmsByUrgency = () =>
  [...state.alarms.values()].sort(
    (a, b) => urgency(b) - urgency(a) || Date.parse(a.alarm_time) - Date.parse(b.alarm_time),
  );
