// A study's events: the list, and the editor of the chosen one.

import { path } from "../common/api.js";
import {
  button,
  facts,
  field,
  fillOnChange,
  form,
  h,
  KeyedList,
  setAttribute,
  setText,
  show,
} from "../common/dom.js";
import { channels, dateAndClock, duration, score } from "../common/format.js";
import { eventName, verdictName } from "../common/words.js";
import { saveSoon } from "./drafts.js";
import { verdictForm } from "./verdict.js";

/** @import { Pager } from "./pager.js" */
/** @import { Review } from "./review.js" */
/** @import { OpenStudy } from "./study.js" */

/** @type {Record<string, string>} */
const SIDES = { left: "left", right: "right", both: "both sides" };

/**
 * @param {OpenStudy} study
 * @param {Pager} pager
 * @param {Review} review
 */
export function eventList(study, pager, review) {
  const summary = h("p.summary", { role: "status" });
  const next = button("Next unreviewed", () => review.next());
  const add = button("Add seizure", () => review.add());
  const list = h("div.events");
  /** @type {KeyedList<Api.StudyEvent>} */
  const rows = new KeyedList(list, (event) => event.id, row);

  /** @param {Api.StudyEvent} event */
  function row(event) {
    const [time, about, verdict] = [h("strong"), h("small"), h("span")];
    const element = button([time, about, verdict], () => review.open(event), ".event");
    /** @param {Api.StudyEvent} latest */
    function update(latest) {
      event = latest;
      const { onset_s, end_s, side } = event;
      const length = end_s === null ? "going on" : end_s > onset_s && duration(end_s - onset_s);
      const day = study.duration_s > 86_400 && study.clock.date(onset_s).slice(5);
      const isChosen = event === review.chosen;
      setText(time, study.clock.time(onset_s));
      setText(about, [day, length, side && SIDES[side]].filter(Boolean).join(", "));
      setText(verdict, eventName(event));
      setAttribute(element, "data-kind", event.verdict ?? "open");
      if (isChosen && !element.ariaCurrent) list.scrollTop = element.offsetTop - 40;
      setAttribute(element, "aria-current", isChosen && "true");
    }
    return { element, update };
  }

  function update() {
    const { events } = study;
    const open = events.filter((event) => !event.verdict).length;
    const found = events.filter((event) => event.origin === "detector").length;
    const seizures = found ? `${found} seizure${found > 1 ? "s" : ""}` : "No seizure";
    const scored = duration(study.facts?.scored_s ?? 0);
    setText(
      summary,
      `${seizures} detected in ${scored} scored${open ? `; ${open} to review` : ""}`,
    );
    setAttribute(next, "disabled", !open);
    setAttribute(add, "disabled", pager.isLive);
    rows.update(events);
  }
  const actions = h("div.actions", {}, next, add);
  return { element: h("section", {}, h("h2", {}, "Events"), summary, list, actions), update };
}

/**
 * @param {OpenStudy} study
 * @param {Pager} pager
 * @param {Review} review
 */
export function eventEditor(study, pager, review) {
  const heading = h("h2");
  const verdict = verdictForm(
    (value) => review.judge(value),
    (url, note) => saveSoon("PATCH", url, { note }),
  );
  const ends = [timeField("onset_s", "Onset"), timeField("end_s", "End")];
  const original = h("dl.facts");
  const history = h("ul.edits");
  const restore = button("Restore the detector's times", () =>
    review.edit({ onset_s: null, end_s: null }),
  );
  const remove = button("Delete this event", () => review.remove());
  const element = h(
    "section.editor",
    {},
    heading,
    verdict.element,
    ends.map((end) => end.element),
    original,
    history,
    restore,
    remove,
  );

  /**
   * @param {keyof Api.Span} key
   * @param {string} label
   */
  function timeField(key, label) {
    const input = h("input", { autocomplete: "off", placeholder: "going on" });
    const at = () => (review.chosen ? study.spanOf(review.chosen)[key] : 0);
    const toCursor = button("To cursor", () => review.edit({ [key]: review.ruled?.[key] }));
    const view = button("Show", () => pager.turnToEvent(at()));
    toCursor.ariaLabel = `${label} to cursor`;
    view.ariaLabel = `Show ${label.toLowerCase()}`;
    let shown = "";
    const save = () => review.edit({ [key]: study.clock.parse(input.value, at(), pager.end_s) });
    const line = form(save, h("div.time", {}, field(label, input), view, toCursor));
    input.addEventListener("change", () => line.requestSubmit());
    /** @param {Api.StudyEvent} event */
    function update(event) {
      const text = event[key] === null ? "" : study.clock.exact(at());
      if (shown !== event.id + text) input.value = text;
      shown = event.id + text;
      setAttribute(toCursor, "disabled", !review.ruled || pager.isLive);
    }
    return { element: line, update };
  }

  /** @param {Api.Edit} edit */
  function describe({ time, by, changes }) {
    const parts = Object.entries(changes).map(([key, value]) => {
      if (key === "verdict") return verdictName(/** @type {Api.Alarm["verdict"]} */ (value));
      const name = key.replace("_s", "");
      if (key === "note") return name;
      return typeof value === "number" ? `${name} ${study.clock.exact(value)}` : `${name} restored`;
    });
    const who = h("small", {}, `${dateAndClock(time)} · `, h("bdi", {}, by ?? "no name"));
    return h("li", {}, who, parts.join(", ") || "marked");
  }

  function update() {
    const event = review.chosen;
    show(element, event);
    if (!event) return;
    const { clock } = study;
    const found = event.original;
    setText(heading, `${found ? "Detected" : "Added"} at ${clock.time(event.onset_s)}`);
    verdict.update({ ...event, url: study.url + path`/events/${event.id}` });
    for (const end of ends) end.update(event);
    fillOnChange(history, event.history, () => event.history.map(describe));
    fillOnChange(original, [found, event.interrupted], () => {
      if (!found) return [];
      const end = found.end_s === null ? "going on" : clock.time(found.end_s);
      return facts([
        ["Detector", `${clock.time(found.onset_s)} – ${end}`],
        ["Alarm", `${clock.time(found.alarm_s)}, confidence ${score(found.confidence)}`],
        ["Channels", channels(found.channels)],
        ["Cut short", event.interrupted && "Monitoring stopped before its end."],
      ]);
    });
    show(restore, found && (found.onset_s !== event.onset_s || found.end_s !== event.end_s));
    show(remove, !found);
  }
  return { element, update };
}
