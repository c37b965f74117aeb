// Every study, the newest first.

import { get, path, sleep } from "../common/api.js";
import {
  button,
  emptyState,
  fillOnChange,
  h,
  KeyedList,
  problemLine,
  setText,
  show,
  showProblem,
  table,
} from "../common/dom.js";
import { duration, NOTHING, percent } from "../common/format.js";
import { sourceTags } from "../common/marks.js";
import { studyName } from "../common/words.js";
import { StudyClock } from "../reader/clock.js";

const PAGE = 50;
const POLL_MS = 3000;
const HEADINGS = ["Bed or file", "Label", "Start", "Length", "State", "Events", "Read"];

/** @param {AbortSignal} signal */
export function studiesView(signal) {
  const body = h("tbody");
  /** @type {KeyedList<Api.Study>} */
  const rows = new KeyedList(body, (study) => study.id, studyRow);
  const problem = problemLine();
  const empty = emptyState("No study yet", "Add a bed, or upload a recording.");
  let pages = 1;
  const older = button("Show older", () => {
    pages++;
    load();
  });
  empty.hidden = older.hidden = true;

  async function load() {
    const asked = pages;
    /** @type {Api.StudyPage} */
    let page = { studies: [], next: null };
    const studies = [];
    try {
      for (let n = 0; n < asked && (n === 0 || page.next !== null); n++) {
        page = await get("/v1/studies", { limit: PAGE, before: page.next });
        studies.push(...page.studies);
      }
    } catch (error) {
      return showProblem(problem, error);
    }
    if (asked !== pages) return;
    showProblem(problem, null);
    rows.update(studies);
    show(older, page.next !== null);
    show(empty, !studies.length);
  }

  (async () => {
    for (; !signal.aborted; await sleep(POLL_MS)) await load();
  })();
  const upload = h("a.button", { href: "#/upload" }, "Upload a recording");
  const bar = h("div.toolbar", {}, h("h1", {}, "Studies"), h("p.summary"), upload);
  return h("section.history.studies", {}, bar, problem, table(HEADINGS, body), empty, older);
}

/** @param {Api.Study} first */
function studyRow(first) {
  const link = h("a", { href: path`#/study/${first.id}` }, h("bdi", {}, studyName(first)));
  const tags = h("span.tags");
  const cells = HEADINGS.slice(1).map((heading) => h("td", { "data-heading": heading }));
  cells[0].className = "note";
  const element = h("tr", { "data-study": first.id }, h("td.who", {}, link, tags), cells);

  /** @param {Api.Study} study */
  function update(study) {
    const { state, duration_s, event_count, unreviewed_count } = study;
    const clock = new StudyClock(study);
    const hasResult = state === "recording" || state === "done";
    const states = {
      recording: "Recording",
      scoring: `Scoring ${percent(study.progress)}`,
      done: study.bed ? "Ended" : "Scored",
      failed: "NOT scored",
    };
    const open = unreviewed_count ? ` (${unreviewed_count} to review)` : "";
    const read = duration_s ? Math.floor((100 * study.reviewed_s) / duration_s + 1e-6) : 0;
    const texts = [
      study.label,
      clock.isDated ? `${clock.date(0)} ${clock.time(0)}` : NOTHING,
      hasResult ? duration(duration_s) : NOTHING,
      states[state],
      hasResult ? `${event_count}${open}` : NOTHING,
      hasResult ? `${read}%` : NOTHING,
    ];
    for (const [at, cell] of cells.entries()) setText(cell, texts[at]);
    fillOnChange(tags, [study.limited_coverage, study.replayed], () => sourceTags(study));
  }
  return { element, update };
}
