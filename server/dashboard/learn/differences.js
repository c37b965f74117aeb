// The events on which the two models differ: their list, and a verdict on a new one.

import { button, fillOnChange, h, setAttribute, setText, show } from "../common/dom.js";
import { count, duration } from "../common/format.js";
import { eventName, verdictName } from "../common/words.js";
import { LEAST_RULED_S } from "../reader/review.js";
import { overlap } from "./learning.js";

/** @import { Pager } from "../reader/pager.js" */
/** @import { Review } from "../reader/review.js" */
/** @import { OpenStudy } from "../reader/study.js" */
/** @import { Difference, Learning } from "./learning.js" */

const MOST_LISTED = 200;

/** @param {Difference} difference */
export const isNew = ({ isGained, event }) => isGained && !event;

/**
 * `list` goes in the panel, and `question` under the traces, so that a phone shows it with them.
 * @param {OpenStudy} study
 * @param {Pager} pager
 * @param {Review} review
 * @param {Learning} learning
 */
export function differences(study, pager, review, learning) {
  const summary = h("p");
  const rows = h("div.events");
  const next = button("Review the new events", openNext);
  const list = h("div.stack.differences", {}, summary, rows, next);
  const asking = h("span");
  const verdicts = /** @type {const} */ (["true", "false"]).map((verdict) =>
    button(verdictName(verdict), () => judge(verdict)),
  );
  const skip = button("Next new", openNext);
  const question = h("div.question", { hidden: true }, asking, verdicts, skip);
  /** @type {Api.Span | null} */
  let opened = null;

  /** @param {Difference} difference */
  function open({ span, event }) {
    opened = span;
    if (event) review.open(event);
    else review.openStretch(span);
    for (const part of [question, pager.page.element]) part.scrollIntoView({ block: "nearest" });
  }

  function openNext() {
    const fresh = learning.differences.filter(isNew);
    const found = fresh.find(({ span }) => span.onset_s > (opened?.onset_s ?? -1)) ?? fresh[0];
    if (found) open(found);
  }

  /** @param {"true" | "false"} verdict */
  async function judge(verdict) {
    if (!opened || question.ariaBusy) return;
    question.ariaBusy = "true";
    // The ruler may have been drawn again, to correct the times.
    const { ruled } = review;
    const isRuled = ruled && ruled.end_s - ruled.onset_s >= LEAST_RULED_S && overlap(ruled, opened);
    const { onset_s, end_s } = isRuled ? ruled : opened;
    review.rule(null);
    await review.create({ onset_s, end_s, verdict });
    question.ariaBusy = null;
  }

  /** @param {Difference} difference */
  function row(difference) {
    const { span, isGained, event } = difference;
    const about = `${isGained ? "gained" : "dropped"}, ${duration(span.end_s - span.onset_s)}`;
    const parts = [
      h("strong", {}, study.clock.time(span.onset_s)),
      h("small", {}, about),
      h("span", {}, event ? eventName(event) : isGained && "New"),
    ];
    const element = button(parts, () => open(difference), ".event");
    element.dataset.kind = isNew(difference) ? "new" : (event?.verdict ?? "open");
    return element;
  }

  function update() {
    const found = learning.differences;
    const fresh = found.filter(isNew);
    const gained = found.filter((one) => one.isGained).length;
    show(list, learning.trend);
    setText(
      summary,
      `Taught everything, it would gain ${count(gained, "event")} in this study and drop ` +
        `${found.length - gained}.${fresh.length ? ` New to review: ${fresh.length}.` : ""}`,
    );
    const listed = found.slice(0, MOST_LISTED);
    const kinds = listed.map(({ span, event }) => [span, event?.id, event?.verdict]);
    fillOnChange(rows, kinds, () => listed.map(row));
    for (const [at, { span }] of listed.entries()) {
      setAttribute(rows.children[at], "aria-current", span === opened && "true");
    }
    show(next, fresh.length);
    const { shown, isLive } = pager;
    const isInSight = opened && overlap(opened, shown);
    const isOpen = fresh.some(({ span }) => span === opened);
    const others = fresh.length - Number(isOpen);
    show(question, !isLive && isInSight && (isOpen || others));
    setText(
      asking,
      isOpen ? "Only the adapted model would raise this." : `New to review: ${others}.`,
    );
    for (const choice of verdicts) show(choice, isOpen);
    show(skip, others);
  }
  return { list, question, update };
}
