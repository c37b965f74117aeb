// One bed: its state, live traces and trends.

import { h, setAttribute, setText, show } from "../common/dom.js";
import { clock } from "../common/format.js";
import { replayTag, simulatedTag } from "../common/marks.js";
import { EegPage } from "../eeg/page.js";
import { conditions } from "../live/condition.js";
import { followSignal } from "../live/signal.js";
import { isLive, state, watch } from "../live/state.js";
import { readout } from "../ward/readout.js";
import { bedPanel } from "./panel.js";
import { bedTrend } from "./trend.js";

/** @import { Condition } from "../live/condition.js" */

/**
 * @param {string} name
 * @param {AbortSignal} signal
 */
export function bedView(name, signal) {
  const status = readout();
  const simulated = simulatedTag();
  const replay = replayTag();
  const page = new EegPage(signal);
  const trend = bedTrend(signal);
  const panel = bedPanel(name);
  const [veilTitle, veilDetail] = [h("strong"), h("span")];
  const veil = h("div.veil", {}, h("p", {}, veilTitle, veilDetail));
  page.element.append(veil);
  const body = h("div.split", {}, h("div.plots", {}, page.element, trend.element), panel.element);
  const absent = h(
    "div.empty",
    {},
    h("h2", {}, "This bed is not being monitored"),
    h("p", {}, "It was removed, or never added."),
  );
  /** @type {Condition | undefined} */
  let condition;

  const isFresh = followSignal(
    name,
    {
      reset() {
        page.tape.clear();
        page.turnTo(0);
        trend.reset();
      },
      traces(message) {
        page.sweep(message);
        renderVeil();
      },
      trend(message) {
        trend.add(message);
        Object.assign(page, { seizures: message.seizures, marked: message.marked });
        const newest_s = message.end_s.at(-1);
        if (state.beds.get(name)?.source === "lsl" && message.end_time && newest_s !== undefined) {
          const originMs = Date.parse(message.end_time) - 1000 * newest_s;
          page.timeLabel = (at_s) => clock(originMs + 1000 * at_s);
        }
      },
    },
    signal,
  );

  function renderVeil() {
    if (!condition) return;
    const { bed, blindness } = condition;
    const stale = !isLive() || !isFresh() || ["signal_lost", "ended"].includes(bed.state);
    setAttribute(body, "data-stale", stale);
    show(veil, stale || blindness);
    setText(
      veilTitle,
      stale
        ? `Not live: ${blindness ?? "waiting for traces"}`
        : `${blindness}: not detecting seizures`,
    );
    setText(veilDetail, isLive() ? bed.detail : "The server is lost. These traces are old.");
  }

  watch(() => {
    condition = conditions().get(name);
    for (const part of [body, page.controls, status.element]) show(part, condition);
    show(simulated, condition?.bed.simulated);
    show(replay, condition?.bed.source === "file");
    show(absent, !condition && isLive());
    if (!condition) return;
    status.update(condition);
    page.mark(condition.seizure?.channels ?? [], isLive() ? condition.bed.faults : {});
    trend.update(condition);
    panel.update(condition, trend.series(), page.timeLabel);
    renderVeil();
  }, signal);

  return h(
    "section.bed.fit",
    {},
    h(
      "div.toolbar",
      {},
      h(
        "div.who",
        {},
        h("a.button", { href: "#/" }, "‹ Ward"),
        h("h1.name", { title: name }, name),
        simulated,
        replay,
      ),
      page.controls,
      status.element,
    ),
    body,
    absent,
  );
}
