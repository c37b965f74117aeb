// The top of the reader: whose EEG this is, the bed's present state, and what to beware of.

import { path } from "../common/api.js";
import {
  button,
  downloadLink,
  explained,
  fillOnChange,
  h,
  setAttribute,
  setText,
  show,
} from "../common/dom.js";
import { modelTag, sourceTags } from "../common/marks.js";
import { isAboutCoverage, studyName } from "../common/words.js";
import { newPatientOffer } from "../studies/new-patient.js";
import { readout } from "../ward/readout.js";

/** @import { Condition } from "../live/condition.js" */
/** @import { Review } from "./review.js" */
/** @import { OpenStudy } from "./study.js" */

/**
 * @param {OpenStudy} study
 * @param {Review} review
 * @param {[href: string, text: string]} back
 */
export function heading(study, review, [href, text]) {
  const title = h("h1.name");
  const label = h("bdi.study-label.hint");
  const tags = h("span.tags");
  const status = readout();
  const mark = button("Mark event", () => review.mark(), ".primary");
  const offer = newPatientOffer();
  const cautions = h("ul.warnings");
  const toBed = h("a.button", {}, "Go to the bed");
  const zip = downloadLink("Export", `${study.url}/export`);
  const handover = h(
    "span.handover",
    {},
    h("a.button", { href: `${study.url}/report`, target: "_blank" }, "Report"),
    zip,
  );
  const who = h("div.who", {}, h("a.button", { href }, text), title, label, tags);
  const bar = h("div.toolbar", {}, who, toBed, handover, mark, status.element);

  /** @param {Condition | undefined} condition */
  function update(condition) {
    const { facts } = study;
    const bed = condition?.bed;
    const name = facts ? studyName(facts) : (bed?.name ?? "");
    setText(title, name);
    setAttribute(title, "title", name);
    setText(label, facts?.label ?? "");
    const source = bed ?? facts;
    const kinds = source && [source.simulated, source.replayed, source.limited_coverage];
    fillOnChange(
      tags,
      [kinds, source?.own_model],
      () => source && [...sourceTags(source), modelTag(source)],
    );
    show(handover, study.isReadable);
    show(zip, study.hasHadEeg);
    show(mark, facts?.state === "recording");
    show(toBed, !bed && facts?.bed && facts.source === "lsl");
    setAttribute(toBed, "href", facts?.bed && path`#/bed/${facts.bed}`);
    show(status.element, condition);
    if (condition) status.update(condition);
    offer.update(bed);
    const coverage = source?.warnings.find(isAboutCoverage);
    const unkept = facts?.state !== "failed" && facts?.detail;
    fillOnChange(cautions, [coverage, unkept], () => [
      coverage && h("li", {}, coverage),
      facts && unkept && h("li", {}, explained(facts.message, facts.detail)),
    ]);
  }
  /** @param {HTMLElement} extra */
  const addButton = (extra) => handover.prepend(extra);
  return { element: h("div.heading", {}, bar, offer.element, cautions), addButton, update };
}
