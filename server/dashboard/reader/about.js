// The panel's parts about the whole study: what has been read, and its facts.

import { path, request } from "../common/api.js";
import {
  button,
  downloadLink,
  facts,
  field,
  fillOnChange,
  form,
  h,
  setAttribute,
  setText,
  show,
} from "../common/dom.js";
import { duration, span } from "../common/format.js";

/** @import { Pager } from "./pager.js" */
/** @import { Review } from "./review.js" */
/** @import { OpenStudy } from "./study.js" */

/**
 * @param {OpenStudy} study
 * @param {Pager} pager
 * @param {Review} review
 */
export function readSpans(study, pager, review) {
  const total = h("p");
  const paged = button("", () => review.markRead(pager.paged));
  const list = h("ul.spans");
  const element = h(
    "section",
    {},
    h("h2", {}, "Read by a person"),
    total,
    list,
    paged,
    button("Mark the whole study as read", () => review.markRead({})),
    h("p.hint", {}, "Read means that it holds no seizure but its events."),
  );
  /** @param {Api.ReviewedSpan} part */
  const row = (part) =>
    h(
      "li",
      {},
      h("span", {}, span(part, study.clock.time), h("small", {}, part.by ?? "no name")),
      button("Take back", () => review.markUnread(part)),
    );

  function update() {
    setText(total, `${duration(study.facts?.reviewed_s ?? 0)} of ${duration(study.duration_s)}`);
    show(paged, !pager.isLive && pager.paged.end_s > 0);
    setText(paged, `Mark ${span(pager.paged, study.clock.time)} as read`);
    fillOnChange(list, study.reviewed, () => study.reviewed.map(row));
  }
  return { element, update };
}

/**
 * @param {OpenStudy} study
 * @param {Pager} pager
 */
export function studyFacts(study, pager) {
  const label = h("input", { maxlength: 200, autocomplete: "off" });
  const naming = form(
    async () => {
      await request("PATCH", study.url, { label: label.value.trim() });
      await study.refresh();
    },
    field("Label", label),
  );
  label.addEventListener("change", () => naming.requestSubmit());
  const list = h("dl.facts");
  const newPatient = h("a.button", {}, "New patient");
  const remove = h("a.button", { href: path`#/delete/${study.id}` }, "Delete study");
  const edf = downloadLink("Annotated EDF+", `${study.url}/annotated.edf`);
  const tsv = downloadLink("Events TSV", `${study.url}/events.tsv`);
  const element = h(
    "section",
    {},
    h("h2", {}, "Study"),
    naming,
    list,
    h("div.actions", {}, tsv, edf),
    h("div.actions", {}, newPatient, remove),
  );
  let shownLabel = "";

  function update() {
    if (!study.facts) return;
    const { clock } = study;
    const { duration_s, scored_s, models, time_zone, state, bed, marked } = study.facts;
    if (study.facts.label !== shownLabel) label.value = shownLabel = study.facts.label;
    const marks = [...marked, ...pager.marked].slice(-4);
    /** @type {[string, string][]} */
    const pairs = [
      ["Start", clock.isDated ? `${clock.date(0)} ${clock.time(0)} ${time_zone}` : "Not given"],
      ["Length", duration(duration_s)],
      ["Not scored", duration(duration_s - scored_s)],
      [
        "Scored by",
        [...new Set(models.map((use) => `${use.name}, ${use.sensitivity}`))].join("\n"),
      ],
      ["Marked", marks.map((part) => span(part, clock.time)).join("\n")],
    ];
    fillOnChange(list, pairs, () => facts(pairs));
    show(edf, study.hasHadEeg);
    show(newPatient, state === "recording");
    show(remove, state !== "recording");
    setAttribute(newPatient, "href", bed && path`#/new-patient/${bed}`);
  }
  return { element, update };
}
