// A bed's present figures and its settings, beside its traces.

import { path } from "../common/api.js";
import { explained, facts, fillOnChange, h, setText, show } from "../common/dom.js";
import { channel, duration, score } from "../common/format.js";
import { faultName, isAboutCoverage } from "../common/words.js";
import { burdenText, qualityText } from "../live/condition.js";
import { isLive } from "../live/state.js";
import { bedSettings } from "./settings.js";

/** @import { Condition } from "../live/condition.js" */

/** @type {Record<string, string>} */
const SOURCES = { lsl: "LSL stream", file: "Replay of" };

export function bedPanel() {
  const [scoreValue, threshold, quality] = [h("dd.score"), h("dd.hint"), h("dd.quality")];
  const burden = h("dl.facts");
  const source = h("dl.facts");
  const warnings = h("ul.warnings");
  const links = h("div.actions");
  const choices = bedSettings();
  const now = h(
    "dl.figures",
    {},
    h("div", {}, h("dt", {}, "Score now"), scoreValue, threshold),
    h("div", {}, h("dt", {}, "Signal"), quality, h("dd.hint", {}, "usable")),
  );
  const figures = h("section", {}, now, burden, warnings);
  const settings = h("section", {}, h("h2", {}, "Bed"), choices.element, source, links);

  /**
   * Without a bed, only the study's warnings are shown.
   * @param {Condition | undefined} condition
   * @param {Api.Study | null} study
   */
  function update(condition, study) {
    const bed = condition?.bed;
    const faults = Object.entries((isLive() && bed?.faults) || {})
      .map(([where, fault]) => `${channel(where)} is ${faultName(fault)}.`)
      .join(" ");
    const details = (bed ?? study)?.warnings ?? [];
    const messages = (bed ?? study)?.warning_messages ?? details;
    // Limited coverage stands above the traces.
    fillOnChange(warnings, [faults, details], () => [
      faults && h("li", {}, faults),
      ...details.map(
        (text, at) => !isAboutCoverage(text) && h("li", {}, explained(messages[at], text)),
      ),
    ]);
    show(figures, bed || warnings.childElementCount);
    for (const part of [now, burden, settings]) show(part, bed);
    if (!condition || !bed) return;
    /** @param {Api.Burden} part */
    const share = (part) =>
      burdenText(part) + (isLive() ? ` in ${duration(part.scored_s)} scored` : "");
    /** @type {[string, string][]} */
    const burdens = [
      ["Burden 5 min", share(bed.burden_5min)],
      ["Burden 1 h", share(bed.burden_1h)],
    ];
    /** @type {[string, string | 0 | null][]} */
    const about = [
      [SOURCES[bed.source] ?? "From", bed.source_name],
      ["Signal", bed.rate_hz && `${bed.channels.length} channels, ${+bed.rate_hz.toFixed(2)} Hz`],
      ["Dropped", bed.dropped_samples && `${bed.dropped_samples} samples`],
    ];
    const technical = bed.detail !== bed.message && bed.detail;
    setText(scoreValue, condition.score);
    setText(threshold, `threshold ${score(bed.threshold)}`);
    setText(quality, qualityText(condition));
    fillOnChange(burden, burdens, () => facts(burdens));
    fillOnChange(source, [about, technical], () =>
      facts([...about, ["State", technical && explained(bed.message, technical)]]),
    );
    fillOnChange(links, bed.name, () => [
      h("a.button", { href: path`#/history/${bed.name}` }, "History"),
      h("a.button", { href: path`#/remove/${bed.name}` }, "Remove bed"),
    ]);
    choices.update(bed);
  }
  return { figures, settings, update };
}
