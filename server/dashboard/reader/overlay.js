// What lies over a recorded page: events, the handles that move their ends, and the ruler.

import { fill, h, setAttribute, setText, show } from "../common/dom.js";
import { channel } from "../common/format.js";
import { eventName } from "../common/words.js";
import { settings } from "../eeg/settings.js";

/** @import { Pager } from "./pager.js" */
/** @import { Review } from "./review.js" */
/** @import { OpenStudy } from "./study.js" */

/** @type {Record<string, number>} */
const NUDGES_S = { ArrowLeft: -0.5, ArrowRight: 0.5 };
const NUDGE_PAUSE_MS = 400;
const SHORTEST_S = 0.1;

/**
 * @param {OpenStudy} study
 * @param {Pager} pager
 * @param {Review} review
 */
export function overlay(study, pager, review) {
  const bands = h("div.bands");
  const reading = h("output");
  /** @type {Api.Span | null} The stretch that `reading` is of. */
  let measured = null;
  const ruler = h("div.ruler", {}, reading);
  const handles = [handle("onset_s", "Onset"), handle("end_s", "End")];
  const element = h("div.overlay", {}, bands, ruler, handles[0].element, handles[1].element);
  /**
   * The time that a handle has been moved to, until the server has it.
   * @type {Partial<Api.Span>}
   */
  let moved = {};
  /** @type {{ at_s: number, y: number } | null} */
  let anchor = null;

  /** @param {number} at_s */
  const share = (at_s) => (at_s - pager.start_s) / settings.page_s;
  /** @param {Api.Span} part */
  const isOnPage = (part) => share(part.end_s) >= 0 && share(part.onset_s) <= 1;
  /** @param {Api.Span} part */
  function place({ onset_s, end_s }) {
    const [left, right] = [Math.max(0, share(onset_s)), Math.min(1, share(end_s))];
    return `left: ${100 * left}%; width: ${100 * (right - left)}%`;
  }
  /** @param {PointerEvent} event */
  function timeAt({ clientX }) {
    const { left, width } = element.getBoundingClientRect();
    const across = Math.max(0, Math.min((clientX - left) / width, 1));
    return Math.min(pager.start_s + across * settings.page_s, pager.end_s);
  }

  /**
   * @param {keyof Api.Span} key
   * @param {string} label
   */
  function handle(key, label) {
    const attributes = { role: "slider", tabindex: 0, "aria-label": `${label} of the event` };
    const grip = h("div.handle", { ...attributes, "data-end": key }, h("span", {}, label));
    let pause = 0;
    /** @param {number} to_s */
    function move(to_s) {
      if (!review.chosen) return;
      const { onset_s, end_s } = study.spanOf(review.chosen);
      const [least, most] =
        key === "onset_s" ? [0, end_s - SHORTEST_S] : [onset_s + SHORTEST_S, pager.end_s];
      moved = { [key]: Math.round(10 * Math.max(least, Math.min(to_s, most))) / 10 };
      update();
    }
    async function save(event = review.chosen, change = moved) {
      if (change[key] !== undefined) await review.edit(change, event);
      if (moved === change) moved = {};
      update();
    }
    grip.addEventListener("pointerdown", (event) => {
      event.stopPropagation();
      grip.setPointerCapture(event.pointerId);
    });
    grip.addEventListener("pointermove", (event) => {
      if (grip.hasPointerCapture(event.pointerId)) move(timeAt(event));
    });
    grip.addEventListener("pointerup", () => {
      // Otherwise the arrow keys would go on moving the event, and not the page.
      grip.blur();
      save();
    });
    grip.addEventListener("pointercancel", () => {
      moved = {};
      update();
    });
    grip.addEventListener("keydown", (event) => {
      if (!(event.key in NUDGES_S) || !review.chosen) return;
      event.preventDefault();
      move((moved[key] ?? study.spanOf(review.chosen)[key]) + NUDGES_S[event.key]);
      clearTimeout(pause);
      pause = setTimeout(save, NUDGE_PAUSE_MS, review.chosen, moved);
    });
    return { element: grip, key };
  }

  /** @param {PointerEvent} event */
  function measure(event) {
    if (!anchor) return;
    const ends_s = [anchor.at_s, timeAt(event)];
    const ruled = { onset_s: Math.min(...ends_s), end_s: Math.max(...ends_s) };
    const length_s = ruled.end_s - ruled.onset_s;
    const swing = pager.page.swingAt(anchor.y, ruled);
    const parts = [
      `${length_s.toFixed(2)} s`,
      length_s < 2 && `${(1 / length_s).toFixed(1)} Hz`,
      swing && `${channel(swing.name)} ${swing.size.toFixed(0)} ${swing.unit}`,
    ];
    const text = parts.filter(Boolean).join(" · ");
    setText(reading, length_s < 0.02 ? study.clock.exact(ruled.onset_s) : text);
    setAttribute(reading, "style", `top: max(24px, ${100 * anchor.y}% - 48px)`);
    setAttribute(ruler, "data-late", share(ruled.onset_s) > 0.5);
    measured = ruled;
    review.rule(ruled);
  }
  element.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    const { top, height } = element.getBoundingClientRect();
    element.setPointerCapture(event.pointerId);
    anchor = { at_s: timeAt(event), y: (event.clientY - top) / height };
    const at_s = anchor.at_s;
    const under = study.events.find((e) => e.onset_s <= at_s && at_s <= study.spanOf(e).end_s);
    if (under && !(review.chosen && isOnPage(study.spanOf(review.chosen)))) review.choose(under);
    measure(event);
  });
  element.addEventListener("pointermove", measure);
  element.addEventListener("lostpointercapture", () => (anchor = null));

  function update() {
    show(element, !pager.isLive && !Number.isNaN(pager.start_s));
    const { chosen, ruled } = review;
    /** @param {Api.StudyEvent} event */
    const spanOf = (event) => ({ ...study.spanOf(event), ...(event === chosen && moved) });
    /** @type {(part: Api.Span, kind: string, text: string) => HTMLElement | false} */
    const band = (part, kind, text) =>
      isOnPage(part) &&
      h(
        "div.band",
        { "data-kind": kind, "data-began": share(part.onset_s) < 0, style: place(part) },
        h("span", {}, text),
      );
    const original = chosen?.original && study.spanOf(chosen.original);
    const isCorrected = chosen && JSON.stringify(original) !== JSON.stringify(spanOf(chosen));
    fill(
      bands,
      pager.unscored
        .filter((part) => share(part.end_s) > 0 && share(part.onset_s) < 1)
        .map((part) => band(part, "unscored", "Not scored")),
      study.events.map((event) => band(spanOf(event), event.verdict ?? "open", eventName(event))),
      original && isCorrected && band(original, "original", "Detector's original"),
    );
    show(reading, ruled === measured);
    show(ruler, ruled && isOnPage(ruled));
    setAttribute(ruler, "style", ruled && place(ruled));
    for (const { element: grip, key } of handles) {
      const at_s = chosen && chosen[key] !== null ? spanOf(chosen)[key] : NaN;
      show(grip, isOnPage({ onset_s: at_s, end_s: at_s }));
      if (Number.isNaN(at_s)) continue;
      setAttribute(grip, "style", `left: ${100 * share(at_s)}%`);
      setAttribute(grip, "aria-valuenow", at_s);
      setAttribute(grip, "aria-valuetext", study.clock.exact(at_s));
    }
  }
  return { element, update };
}
