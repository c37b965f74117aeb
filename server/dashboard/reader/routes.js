// The three ways into the reader: a bed, an alarm and a study.

import { get, path } from "../common/api.js";
import { emptyState, fill, h, problemLine, showProblem } from "../common/dom.js";
import { bedName } from "../common/words.js";
import { isLive, on, state, watch } from "../live/state.js";
import { alarmFacts } from "./alarm.js";
import { reader } from "./view.js";

/** @type {(id: string, signal: AbortSignal) => Element} */
export const studyView = (id, signal) => reader(id, {}, signal);

/**
 * Give a function that shows what `make` makes, and starts afresh only when the key changes.
 * @param {HTMLElement} holder
 * @param {AbortSignal} signal
 */
function swapper(holder, signal) {
  let leaving = new AbortController();
  let shown = "";
  signal.addEventListener("abort", () => leaving.abort());
  /** @type {(key: string, make: (signal: AbortSignal) => Element) => void} */
  return (key, make) => {
    if (key === shown || signal.aborted) return;
    shown = key;
    leaving.abort();
    leaving = new AbortController();
    fill(holder, make(leaving.signal));
  };
}

/**
 * It follows the bed from one patient's study to the next.
 * @param {string} name
 * @param {AbortSignal} signal
 */
export function bedView(name, signal) {
  const holder = h("div.holder");
  const swap = swapper(holder, signal);
  watch(() => {
    const bed = state.beds.get(name);
    const id = bed?.study;
    if (id) swap(id, (inner) => reader(id, { live: true }, inner));
    else if (isLive()) {
      const why = bed ? "Its replay's study was deleted." : "It was removed, or never added.";
      const studies = h("a", { href: "#/studies" }, "See the studies");
      swap(why, () => emptyState("This bed is not being monitored", why, " ", studies));
    }
  }, signal);
  return holder;
}

/**
 * @param {string} id
 * @param {AbortSignal} signal
 */
export function alarmView(id, signal) {
  const holder = h("div.holder");
  const swap = swapper(holder, signal);
  /** @type {Api.Alarm} */
  let alarm;

  /** @param {AbortSignal} inner */
  function withoutStudy(inner) {
    const part = alarmFacts(alarm);
    watch(() => part.update(alarm, false), inner);
    const title = h("h1.name", {}, bedName(alarm));
    const why = h("p.hint", {}, "This alarm belongs to no study, so there is no EEG to show.");
    return h("div.narrow.stack", {}, title, why, h("div.panel", {}, part.element));
  }

  /** @param {Api.Alarm} next */
  function update(next) {
    alarm = next;
    const { study } = alarm;
    if (study) swap(study, (inner) => reader(study, { alarm: () => alarm }, inner));
    else swap("no study", withoutStudy);
  }

  /** @param {Error & { status?: number }} error */
  function fail(error) {
    // A restored backup may not hold this alarm.
    if (alarm && error.status !== 404) return;
    const problem = problemLine();
    showProblem(problem, error);
    swap(error.message, () => problem);
  }
  const load = () =>
    /** @type {Promise<Api.Alarm>} */ (get(path`/v1/alarms/${id}`)).then(update, fail);
  on("alarm", (changed) => changed.id === id && update(changed), signal);
  on("restored", load, signal);
  load();
  return holder;
}
