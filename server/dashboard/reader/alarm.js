// The facts of the alarm that the reader was opened on.

import { path } from "../common/api.js";
import { downloadLink, explained, facts, fillOnChange, h, setText, show } from "../common/dom.js";
import { clock, dateAndClock, lasted } from "../common/format.js";
import { kindName } from "../common/words.js";
import { draftFor, saveSoon } from "./drafts.js";
import { verdictForm } from "./verdict.js";

/** @param {Api.Alarm} alarm */
export function alarmFacts(alarm) {
  const url = path`/v1/alarms/${alarm.id}/review`;
  const heading = h("h2");
  const list = h("dl.facts");
  const download = downloadLink("Download EDF+", path`/v1/alarms/${alarm.id}/clip.edf`);
  const latest = () => draftFor(url)?.body ?? alarm;
  const review = verdictForm(
    (value) => {
      const verdict = value === latest().verdict ? null : value;
      saveSoon("PUT", url, { verdict, note: review.note.value });
    },
    (_, note) => saveSoon("PUT", url, { verdict: latest().verdict, note }),
  );
  const element = h("section", {}, heading, list, download);

  /**
   * @param {Api.Alarm} next
   * @param {boolean} isEvent Whether it is among the study's events, and so is judged there.
   */
  function update(next, isEvent) {
    alarm = next;
    const seen = alarm.acknowledged_time;
    const by = alarm.acknowledged_by ? ` by ${alarm.acknowledged_by}` : "";
    setText(heading, `Alarm: ${kindName(alarm.kind)}`);
    fillOnChange(list, alarm, () =>
      facts([
        ["Raised", dateAndClock(alarm.alarm_time)],
        ["Lasted", alarm.end_time ? lasted(alarm) : "Going on"],
        ["Seen", seen ? clock(seen) + by : "Not acknowledged"],
        ["Model", alarm.model],
        ["Message", explained(alarm.message ?? alarm.detail, alarm.detail)],
      ]),
    );
    show(download, alarm.clip === "ready" || alarm.clip === "recording");
    if (isEvent) review.element.remove();
    else if (!element.contains(review.element)) element.append(review.element);
    review.update({ ...alarm, url }, alarm.kind === "seizure");
  }
  return { element, update };
}
