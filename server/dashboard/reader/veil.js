// Says, over the traces, whenever they are not a monitored patient's present EEG.

import { h, setAttribute, setText, show } from "../common/dom.js";
import { duration } from "../common/format.js";
import { isLive } from "../live/state.js";

/** @import { Condition } from "../live/condition.js" */
/** @import { Pager } from "./pager.js" */

/** @param {Pager} pager */
export function veil(pager) {
  const [title, detail] = [h("strong"), h("span")];
  const element = h("div.veil", {}, h("p", {}, title, detail));
  const frozen = h("span.frozen");
  const eeg = pager.page.element;
  eeg.append(element, frozen);

  /** @param {Condition | undefined} condition */
  function update(condition) {
    const { shown } = pager;
    const isFrozen = !pager.isLive && condition && condition.bed.state !== "ended";
    show(frozen, isFrozen);
    setText(frozen, `Not live: ${duration(pager.end_s - shown.end_s || 0)} behind`);
    setAttribute(eeg, "data-frozen", Boolean(isFrozen));
    if (!pager.isLive || !condition) {
      const isEmpty = shown.end_s > 0 && !pager.page.tape.hasSamples(shown.onset_s, shown.end_s);
      setAttribute(eeg, "data-stale", false);
      show(element, isEmpty);
      setText(title, "No EEG to show");
      setText(
        detail,
        pager.error ? "" : "None was recorded at this time, or it is no longer kept.",
      );
      return;
    }
    const { bed, blindness } = condition;
    const stale = !isLive() || !pager.isFresh() || ["signal_lost", "ended"].includes(bed.state);
    setAttribute(eeg, "data-stale", stale);
    show(element, stale || blindness);
    setText(
      title,
      stale
        ? `Not live: ${blindness ?? "waiting for traces"}`
        : `${blindness}: not detecting seizures`,
    );
    setText(detail, isLive() ? bed.message : "The server is lost. These traces are old.");
  }
  return { update };
}
