// One alarm: its EEG and its facts.

import { get, messageOf, path } from "../common/api.js";
import { downloadLink, facts, fill, h, problemLine, setText, show } from "../common/dom.js";
import { channels, clock, dateAndClock, elapsed, lasted, score } from "../common/format.js";
import { priorityMark, simulatedTag } from "../common/marks.js";
import { bedName, kindName } from "../common/words.js";
import { EegReader } from "../eeg/reader.js";
import { on } from "../live/state.js";
import { verdictForm } from "./verdict.js";

const GROWING_MS = 3000;
/** @type {Record<string, string>} */
const NO_CLIP = {
  deleted: "The clip was deleted to stay under the disk limit.",
  failed: "The clip could not be written to the disk.",
};

/**
 * @param {string} id
 * @param {AbortSignal} signal
 */
export function alarmView(id, signal) {
  const url = path`/v1/alarms/${id}`;
  const heading = h("h1.name");
  const simulated = h("span");
  const problem = problemLine();
  const reader = new EegReader(`${url}/traces`, signal);
  const noClip = h("div.empty");
  const details = h("dl.facts");
  const download = downloadLink("Download EDF+", `${url}/clip.edf`);
  const verdict = verdictForm(url);
  const body = h(
    "div.split",
    { hidden: true },
    h("div.plots", {}, reader.element, noClip),
    h(
      "aside.panel",
      { "aria-label": "Verdict and facts" },
      verdict.element,
      h("section", {}, h("h2", {}, "Alarm"), details, download),
    ),
  );
  /** @type {Api.Alarm | null} */
  let alarm = null;
  let opened = false;

  /** @param {string | null} absence */
  function showClip(absence) {
    show(reader.element, !absence);
    show(download, !absence);
    show(noClip, absence);
    fill(noClip, h("h2", {}, "No EEG to show"), h("p", {}, absence));
  }

  async function loadClip() {
    if (!alarm) return;
    if (!alarm.clip || alarm.clip in NO_CLIP) {
      return showClip(
        NO_CLIP[alarm.clip ?? ""] ?? "Only an alarm of the kind Seizure keeps its EEG.",
      );
    }
    /** @type {Api.Clip} */
    let range;
    try {
      range = await get(`${url}/clip`);
    } catch (error) {
      if (!opened) showClip(messageOf(error));
      return;
    }
    showClip(null);
    reader.page.seizures = [{ onset_s: alarm.onset_s, end_s: alarm.end_s ?? range.end_s }];
    reader.setRange(range);
    if (!opened) reader.turnToEvent(alarm.onset_s);
    opened = true;
  }

  /** @param {Api.Alarm} next */
  function update(next) {
    alarm = next;
    show(body, true);
    setText(problem, "");
    fill(
      heading,
      priorityMark(alarm.priority),
      `${kindName(alarm.kind)}: `,
      h("bdi", {}, bedName(alarm)),
    );
    fill(simulated, alarm.simulated && simulatedTag());
    fill(
      details,
      facts([
        ["Raised", dateAndClock(alarm.alarm_time)],
        ["Onset", clock(alarm.onset_time)],
        ["Lasted", alarm.end_time ? lasted(alarm) : "Going on"],
        ["Seen", alarm.acknowledged_time ? clock(alarm.acknowledged_time) : "Not acknowledged"],
        ["Channels", channels(alarm.channels)],
        ["Confidence", alarm.confidence !== null && score(alarm.confidence)],
        ["Model", alarm.model],
        ["Detail", alarm.detail],
        [
          "EEG",
          alarm.clip &&
            `Times count from the onset.${alarm.clip === "recording" ? " Still recording." : ""}`,
        ],
      ]),
    );
    reader.page.timeLabel = (at_s) => elapsed(Math.round(at_s - next.onset_s));
    reader.page.mark(alarm.channels);
    verdict.update(alarm);
    loadClip();
  }

  const load = () =>
    /** @type {Promise<Api.Alarm>} */ (get(url)).then(update, (error) => {
      setText(problem, error.message);
      // A restored backup may not hold this alarm.
      if (error.status === 404) show(body, false);
    });
  const growing = setInterval(() => alarm?.clip === "recording" && loadClip(), GROWING_MS);
  signal.addEventListener("abort", () => clearInterval(growing));
  on("alarm", (changed) => changed.id === id && update(changed), signal);
  on("restored", load, signal);
  load();
  return h(
    "section.fit",
    {},
    h("div.toolbar", {}, h("a.button", { href: "#/review" }, "‹ History"), heading, simulated),
    problem,
    body,
  );
}
