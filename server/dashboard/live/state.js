// What the server last said, and whether that can still be believed.

/** @typedef {Api.Snapshot | Api.Heartbeat | Api.AlarmMessage} Message */

/**
 * What each event gives its listeners.
 * @typedef {object} Events
 * @property {void} change
 * @property {void} saved A note has reached the server.
 * @property {Api.Alarm} alarm One that was raised or has changed.
 * @property {string[]} removed The names of beds.
 * @property {number} restored When the outage began, in ms; 0 if the link was never live.
 */

const GATHER_MS = 30;
const events = new EventTarget();
let gathering = false;

export const state = {
  link: /** @type {"connecting" | "live" | "lost"} */ ("connecting"),
  signedOut: false,
  /** Whether the last reconnection brought all that was missed. */
  catchUp: /** @type {Api.Snapshot["catch_up"]} */ ("complete"),
  /** The server's clock in its last heartbeat, in ms; 0 before the first. */
  time: 0,
  /** @type {Map<string, Api.Bed>} */
  beds: new Map(),
  /**
   * Those going on or latched, by id.
   * @type {Map<string, Api.Alarm>}
   */
  alarms: new Map(),
};

export const isLive = () => state.link === "live";
/** @param {Api.Alarm} alarm */
export const isHigh = (alarm) => alarm.priority === "high";
/** @param {Api.Alarm} alarm */
export const isUnseen = (alarm) => !alarm.acknowledged_time;

/**
 * @template {keyof Events} Type
 * @param {Type} type
 * @param {(detail: Events[Type]) => unknown} listener
 * @param {AbortSignal} [signal]
 */
export function on(type, listener, signal) {
  events.addEventListener(type, (event) => listener(/** @type {CustomEvent} */ (event).detail), {
    signal,
  });
}

/**
 * Call `render` now, and after every change.
 * @param {() => unknown} render
 * @param {AbortSignal} [signal]
 */
export function watch(render, signal) {
  on("change", render, signal);
  render();
}

/**
 * @template {keyof Events} Type
 * @param {Type} type
 * @param {Events[Type]} [detail]
 */
export function emit(type, detail) {
  events.dispatchEvent(new CustomEvent(type, { detail }));
}

/** A burst of messages is drawn once. Animation frames would not do: hidden tabs get none. */
export function changed() {
  if (gathering) return;
  gathering = true;
  setTimeout(() => {
    gathering = false;
    emit("change");
  }, GATHER_MS);
}

/** @param {Message} message */
export function apply(message) {
  if (message.type === "snapshot") {
    state.catchUp = message.catch_up;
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

/**
 * Seizures come before faults, and within each what nobody has seen, then what goes on.
 * @param {Api.Alarm} alarm
 */
export function urgency(alarm) {
  const escalated = alarm.kind === "prolonged_seizure";
  return 1 + 8 * +isHigh(alarm) + 4 * +isUnseen(alarm) + 2 * +!alarm.end_time + +escalated;
}

export const alarmsByUrgency = () =>
  [...state.alarms.values()].sort(
    (a, b) => urgency(b) - urgency(a) || Date.parse(a.alarm_time) - Date.parse(b.alarm_time),
  );
