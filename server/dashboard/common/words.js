// What the API's codes are called on screen.

export const KINDS = new Map([
  ["seizure", "Seizure"],
  ["prolonged_seizure", "Seizure over 5 min"],
  ["signal_lost", "Signal lost"],
  ["samples_dropped", "Samples dropped"],
  ["falling_behind", "Falling behind"],
  ["bad_electrodes", "Check electrodes"],
  ["too_few_channels", "Too few channels"],
  ["bed_failed", "Scoring failed"],
  ["unmonitored", "Not monitored"],
  ["storage_failed", "Storage failed"],
  ["server_failed", "Server fault"],
  ["webhook_failed", "Webhook failed"],
]);

const STATES = new Map([
  ["connecting", "Connecting"],
  ["warming_up", "Warming up"],
  ["scoring", "Monitoring"],
  ["not_scoring", "Not scoring"],
  ["signal_lost", "Signal lost"],
  ["ended", "Recording ended"],
]);

// A later server may know codes that this page does not.
/** @param {string} code */
const spelt = (code) => code[0].toUpperCase() + code.slice(1).replaceAll("_", " ");

/** @param {string} kind */
export const kindName = (kind) => KINDS.get(kind) ?? spelt(kind);
/** @param {string} state */
export const stateName = (state) => STATES.get(state) ?? spelt(state);
/** @param {Api.Alarm} alarm */
export const bedName = (alarm) => alarm.bed ?? "Server";
/** @param {Api.Alarm["verdict"]} verdict */
export const verdictName = (verdict) =>
  verdict ? { true: "True seizure", false: "False alarm" }[verdict] : "Not reviewed";
