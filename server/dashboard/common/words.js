// What the API's codes are called on screen.

export const KINDS = new Map([
  ["seizure", "Seizure"],
  ["prolonged_seizure", "Seizure over 5 min"],
  ["seizure_continues", "Seizure alarm still on"],
  ["saturation", "Amplifier saturated: possible seizure"],
  ["high_burden", "High seizure burden"],
  ["signal_lost", "Signal lost"],
  ["signal_still_lost", "Signal still lost"],
  ["samples_dropped", "Samples dropped"],
  ["falling_behind", "Falling behind"],
  ["bad_electrodes", "Check electrodes"],
  ["too_few_channels", "Too few channels"],
  ["low_coverage", "Scoring keeps stopping"],
  ["wrong_rate", "Wrong sampling rate"],
  ["bed_failed", "Scoring failed"],
  ["unmonitored", "Not monitored"],
  ["storage_failed", "Storage failed"],
  ["recording_failed", "EEG not recorded"],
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

/** Each ends the sentence "Fp1 is …". */
const FAULTS = new Map([
  ["hum", "mains hum only"],
  ["noise", "amplifier noise only"],
  ["repeating", "repeating its samples"],
  ["too_large", "too large for EEG"],
]);

// A later server may know codes that this page does not.
/** @param {string} code */
const spelt = (code) => code[0].toUpperCase() + code.slice(1).replaceAll("_", " ");

/** @param {string} kind */
export const kindName = (kind) => KINDS.get(kind) ?? spelt(kind);
/** @param {string} state */
export const stateName = (state) => STATES.get(state) ?? spelt(state);
/** @param {string} fault */
export const faultName = (fault) => FAULTS.get(fault) ?? fault;
/** @param {Api.Alarm} alarm */
export const bedName = (alarm) => alarm.bed ?? "Server";
/** @param {Api.Alarm["verdict"] | undefined} verdict */
export const verdictName = (verdict) =>
  verdict ? { true: "True seizure", false: "False alarm" }[verdict] : "Not reviewed";

/** @type {Record<string, string>} */
const ENDED = { saturation: "Saturation ended", high_burden: "High burden ended" };

/** @param {Api.Alarm} alarm */
export function alarmName({ kind, end_time }) {
  if (!end_time) return kindName(kind);
  return ENDED[kind] ?? (kind.includes("seizure") ? "Seizure ended" : `${kindName(kind)} ended`);
}

/** @param {Api.StudyEvent} event */
export const eventName = ({ onset_s, end_s, verdict }) =>
  onset_s === end_s && !verdict ? "Bedside mark" : verdictName(verdict);
/** @param {Api.Study} study */
export const studyName = (study) => study.bed ?? study.source_name;

/**
 * The detector's warning that it sees only a part of the scalp. It gives the measured sensitivity.
 * @param {string} warning
 */
export const isAboutCoverage = (warning) => warning.startsWith("limited coverage");
