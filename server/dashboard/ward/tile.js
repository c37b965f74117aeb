// One bed on the ward view.

import { path } from "../common/api.js";
import { fillOnChange, h, setAttribute, setText, show } from "../common/dom.js";
import { count } from "../common/format.js";
import { modelTag, sourceTags } from "../common/marks.js";
import { isAboutCoverage } from "../common/words.js";
import { burdenText, qualityText } from "../live/condition.js";
import { newPatientOffer } from "../studies/new-patient.js";
import { readout } from "./readout.js";

/** @import { Condition } from "../live/condition.js" */
/** @import { Sparkline } from "./sparklines.js" */

/**
 * @param {string} name
 * @param {Sparkline} sparkline
 */
export function tile(name, sparkline) {
  const status = readout();
  const label = h("bdi.study-label.hint");
  const tags = h("span.tags");
  const coverage = h("p.coverage");
  const offer = newPatientOffer();
  /**
   * @param {string} title
   * @param {string} className
   */
  const figure = (title, className) => {
    const value = h(`dd.${className}`);
    return { value, element: h("div", {}, h("dt", {}, title), value) };
  };
  const figures = {
    score: figure("Score", "score"),
    quality: figure("Signal", "quality"),
    recent: figure("Burden 5 min", "burden"),
    hour: figure("Burden 1 h", "burden"),
  };
  const element = h(
    "li.tile",
    { "data-bed": name },
    h(
      "div.head",
      {},
      h("h2", {}, h("a.name", { href: path`#/bed/${name}`, title: name }, name)),
      tags,
      h(
        "a.remove",
        { href: path`#/remove/${name}`, "aria-label": `Remove ${name}`, title: "Remove" },
        "×",
      ),
    ),
    label,
    status.element,
    coverage,
    offer.element,
    sparkline.element,
    h(
      "dl",
      {},
      Object.values(figures).map((part) => part.element),
    ),
  );

  /** @param {Condition} condition */
  function update(condition) {
    const { bed, quality } = condition;
    setAttribute(element, "data-tone", condition.tone);
    setAttribute(element, "data-blind", Boolean(condition.blindness));
    const limit = bed.warnings.find(isAboutCoverage);
    const notes = bed.warnings.length - (limit ? 1 : 0);
    const { simulated, replayed } = bed;
    fillOnChange(tags, [simulated, replayed, notes, bed.own_model], () => [
      ...sourceTags({ simulated, replayed }),
      modelTag(bed),
      notes && h("span.tag.warning", {}, count(notes, "note")),
    ]);
    setText(label, bed.study_label ?? "");
    show(coverage, limit);
    setText(coverage, limit ?? "");
    offer.update(bed);
    status.update(condition);
    setText(figures.score.value, condition.score);
    setText(figures.quality.value, qualityText(condition));
    setAttribute(figures.quality.value, "style", `--share: ${quality ?? 0}`);
    setText(figures.recent.value, burdenText(bed.burden_5min));
    setText(figures.hour.value, burdenText(bed.burden_1h));
    sparkline.update(condition);
  }
  return { element, update, dispose: sparkline.dispose };
}
