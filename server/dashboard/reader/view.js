// The reader: one study's traces, trends and review, live if a bed is recording it.

import { bedPanel } from "../bed/panel.js";
import { h, problemLine, show, showProblem } from "../common/dom.js";
import { settings, settingsControls } from "../eeg/settings.js";
import { differences } from "../learn/differences.js";
import { Learning } from "../learn/learning.js";
import { learnPanel } from "../learn/panel.js";
import { conditions } from "../live/condition.js";
import { isLive, on } from "../live/state.js";
import { scoringState } from "../studies/scoring.js";
import { studyTrends } from "../trend/view.js";
import { readSpans, studyFacts } from "./about.js";
import { alarmFacts } from "./alarm.js";
import { eventEditor, eventList } from "./events.js";
import { heading } from "./heading.js";
import { bindKeys } from "./keys.js";
import { overlay } from "./overlay.js";
import { Pager } from "./pager.js";
import { Review } from "./review.js";
import { OpenStudy } from "./study.js";
import { transport } from "./transport.js";
import { veil } from "./veil.js";

/** @import { Condition } from "../live/condition.js" */
/** @import { Binding } from "./keys.js" */

/**
 * It opens live, or at an alarm, or else at the first event that needs a verdict.
 * @param {string} id
 * @param {{ live?: boolean, alarm?: () => Api.Alarm }} opening
 * @param {AbortSignal} signal
 */
export function reader(id, { live, alarm }, signal) {
  const study = new OpenStudy(id, render, signal);
  const pager = new Pager(study, render, signal);
  const review = new Review(study, pager, render);
  const learning = new Learning(study, render, signal);
  const { page } = pager;
  const top = heading(
    study,
    review,
    live ? ["#/", "‹ Ward"] : alarm ? ["#/review", "‹ Alarms"] : ["#/studies", "‹ Studies"],
  );
  const display = settingsControls(() => pager.reload());
  const cover = veil(pager);
  const marks = overlay(study, pager, review);
  const paging = transport(study, pager);
  const trends = studyTrends(study, pager, learning, signal);
  const compared = differences(study, pager, review, learning);
  const learn = learnPanel(study, learning, compared.list, render);
  top.addButton(learn.shortcut);
  const bed = bedPanel();
  const opener = alarm && alarmFacts(alarm());
  const scoring = scoringState();
  const problem = problemLine();
  // The panel, from top to bottom. Each part has an element, and an update for after any change.
  const parts = [
    eventList(study, pager, review),
    eventEditor(study, pager, review),
    readSpans(study, pager, review),
    learn,
    studyFacts(study, pager),
  ];
  const panel = h(
    "aside.panel",
    { "aria-label": "Review and facts" },
    bed.figures,
    parts.slice(0, 2).map((part) => part.element),
    opener?.element,
    parts.slice(2).map((part) => part.element),
    bed.settings,
  );
  const plots = [display.element, page.element, compared.question, paging.element, trends.element];
  const body = h("div.split", {}, h("div.plots", {}, plots), panel);
  const element = h("section.reader.fit", {}, top.element, problem, scoring.element, body);
  page.element.append(marks.element);
  let opened = false;

  function open() {
    opened = true;
    const { events } = study;
    const first = events.find((event) => !event.verdict) ?? events[0];
    const event = alarm ? events.find((event) => event.id === alarm().id) : first;
    if (event) review.open(event);
    else pager.turnToEvent(alarm?.().study_onset_s ?? 0);
  }

  /** @param {Condition | undefined} condition */
  function annotate(condition) {
    const { shown } = pager;
    const kept = study.events.filter((event) => event.verdict !== "false");
    const onPage = kept.find(
      (event) => event.onset_s < shown.end_s && study.spanOf(event).end_s > shown.onset_s,
    );
    const involved = pager.isLive ? condition?.seizure?.channels : onPage?.original?.channels;
    page.timeLabel = study.clock.time;
    // A seizure that goes on must reach the pen, which is ahead of the last poll.
    page.seizures = kept.map(({ onset_s, end_s }) => ({ onset_s, end_s: end_s ?? Infinity }));
    page.marked = [...(study.facts?.marked ?? []), ...pager.marked];
    page.mark(involved ?? [], pager.isLive && isLive() ? condition?.bed.faults : {});
  }

  function render() {
    if (signal.aborted) return;
    if (!opened && !live && study.isReadable) open();
    const condition = pager.bed && conditions().get(pager.bed.name);
    // The bed was removed, or took a new patient.
    if (pager.isLive && !condition && study.isReadable) pager.step(0);
    top.update(condition);
    // The loss of the server has a banner of its own.
    showProblem(problem, isLive() && (study.error ?? pager.error));
    scoring.update(study.facts);
    show(body, study.isReadable || condition);
    display.update(page.tape);
    annotate(condition);
    cover.update(condition);
    bed.update(condition, study.facts);
    opener?.update(
      /** @type {() => Api.Alarm} */ (alarm)(),
      !study.isReadable || study.events.some((event) => event.id === alarm?.().id),
    );
    for (const part of [marks, paging, trends, compared, ...parts]) part.update();
  }

  /** @type {(keys: string[], shown: string, does: string, act: Binding["act"]) => Binding} */
  const key = (keys, shown, does, act) => ({ keys, shown, does, act });
  /** @type {(keys: string[], shown: string, does: string, act: (by: number) => unknown) => Binding} */
  const pair = (keys, shown, does, act) =>
    key(keys, shown, does, (pressed) => act(pressed === keys[0] ? -1 : 1));
  const bindings = [
    pair(["ArrowLeft", "ArrowRight"], "← →", "a second", (by) => pager.step(by)),
    pair(["PageUp", "PageDown"], "PgUp PgDn", "a page", (by) => pager.step(by * settings.page_s)),
    pair(["Home", "End"], "Home End", "first and last page", (by) => pager.turnTo(by * Infinity)),
    pair(["ArrowUp", "ArrowDown"], "↑ ↓", "larger and smaller traces", display.stepGain),
    pair(["+", "-"], "+ −", "zoom the trends", trends.zoom),
    key([" "], "Space", "freeze, play or pause", () =>
      pager.isLive ? pager.step(0) : pager.play(!pager.isPlaying),
    ),
    key(["l"], "L", "back to live", () => pager.goLive()),
    key(["g"], "G", "go to a time", paging.askTime),
    key(["n"], "N", "next unreviewed event", () => review.next()),
    pair(["y", "x"], "Y X", "true seizure, false alarm", (by) =>
      review.judge(by < 0 ? "true" : "false"),
    ),
    key(["s"], "S", "add a seizure", () => review.add()),
    key(["m"], "M", "mark event, now", () => review.mark()),
    key(["Escape"], "Esc", "leave a field; clear the ruler", () => review.rule(null)),
  ];
  panel.append(bindKeys(element, bindings, signal));
  on("change", render, signal);
  on("restored", () => pager.error && pager.reload(), signal);
  if (live) pager.goLive();
  render();
  return element;
}
