// A bed's figures, beside its traces.

import { path } from "../common/api.js";
import { facts, fill, h, setText } from "../common/dom.js";
import { channel, duration, score, span } from "../common/format.js";
import { faultName } from "../common/words.js";
import { burdenText, qualityText } from "../live/condition.js";
import { isLive } from "../live/state.js";
import { bedSettings } from "./settings.js";

/** @import { Children } from "../common/dom.js" */
/** @import { Condition } from "../live/condition.js" */
/** @import { Series } from "../trend/series.js" */

/** @type {Record<string, string>} */
const SOURCES = { lsl: "LSL stream", file: "Replay of" };
const MOST_LISTED = 4;

/** @param {string} name */
export function bedPanel(name) {
  const [scoreValue, threshold, quality] = [h("dd.score"), h("dd.hint"), h("dd.quality")];
  const burden = h("dl.facts");
  const source = h("dl.facts");
  const warnings = h("ul.warnings");
  const settings = bedSettings(name);
  const element = h(
    "aside.panel",
    { "aria-label": "Figures and settings" },
    h(
      "section",
      {},
      h(
        "dl.figures",
        {},
        h("div", {}, h("dt", {}, "Score"), scoreValue, threshold),
        h("div", {}, h("dt", {}, "Signal"), quality, h("dd.hint", {}, "usable")),
      ),
      warnings,
    ),
    h("section", {}, h("h2", {}, "Seizure burden"), burden),
    h("section", {}, h("h2", {}, "Detection"), settings.element),
    h(
      "section",
      {},
      h("h2", {}, "Source"),
      source,
      h(
        "div.actions",
        {},
        h("a.button", { href: path`#/history/${name}` }, "History"),
        h("a.button", { href: path`#/remove/${name}` }, "Remove bed"),
      ),
    ),
  );

  /**
   * @param {Condition} condition
   * @param {Series} series
   * @param {(at_s: number) => string} timeLabel
   */
  function update(condition, series, timeLabel) {
    const { bed } = condition;
    const faults = Object.entries(bed.faults).map(
      ([where, fault]) => `${channel(where)} is ${faultName(fault)}.`,
    );
    /** @type {(part: Api.Burden) => Children} */
    const share = (part) => [
      burdenText(part),
      isLive() && h("small", {}, ` in ${duration(part.scored_s)} scored`),
    ];
    /** @param {Api.Span[]} spans */
    const list = (spans) =>
      spans
        .slice(-MOST_LISTED)
        .map((part) => span(part, timeLabel))
        .join("\n");
    setText(scoreValue, condition.score);
    setText(threshold, `threshold ${score(bed.threshold)}`);
    setText(quality, qualityText(condition));
    fill(
      warnings,
      [isLive() && faults.join(" "), ...bed.warnings]
        .filter(Boolean)
        .map((text) => h("li", {}, text)),
    );
    fill(
      burden,
      facts([
        ["5 min", share(bed.burden_5min)],
        ["1 h", share(bed.burden_1h)],
        ["Detected", list(series.seizures)],
        ["Marked", list(series.marked)],
      ]),
    );
    fill(
      source,
      facts([
        [SOURCES[bed.source] ?? "From", bed.source_name],
        ["Signal", bed.rate_hz && `${bed.channels.length} channels, ${+bed.rate_hz.toFixed(2)} Hz`],
        ["Dropped", bed.dropped_samples && `${bed.dropped_samples} samples`],
      ]),
    );
    settings.update(bed);
  }
  return { element, update };
}
