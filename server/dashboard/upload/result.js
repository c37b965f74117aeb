// A scored recording: its timeline, its events, and their traces.

import { path } from "../common/api.js";
import { button, downloadLink, facts, h, setAttribute } from "../common/dom.js";
import { channels, count, duration, elapsed, score, span } from "../common/format.js";
import { PAGE_S } from "../eeg/page.js";
import { EegReader } from "../eeg/reader.js";
import { TrendChart } from "../trend/chart.js";
import { Series } from "../trend/series.js";

/** @import { Scored } from "./transfer.js" */

/**
 * @param {Scored} upload
 * @param {Api.Timeline} timeline
 * @param {() => void} onClose
 * @param {AbortSignal} signal
 */
export function resultView({ id, file, result }, timeline, onClose, signal) {
  const url = path`/v1/uploads/${id}`;
  const { events, duration_s } = result;
  const { marked, threshold } = timeline;
  const series = new Series().add({ ...timeline, seizures: events });
  const scored_s = timeline.scores.filter((value) => value !== null).length * timeline.epoch_s;
  const chart = new TrendChart({ spectra: false }, signal);
  const reader = new EegReader(`${url}/traces`, signal);
  /**
   * @param {Api.Span} part
   * @param {...HTMLElement} lines
   */
  const jump = (part, ...lines) =>
    button(
      [h("strong", {}, span(part)), ...lines],
      () => reader.turnToEvent(part.onset_s),
      ".event",
    );
  const eventButtons = events.map((event) =>
    jump(
      event,
      h("small", {}, `Alarm at ${elapsed(event.alarm_s)}, confidence ${score(event.confidence)}`),
      h("small", {}, channels(event.channels)),
    ),
  );

  Object.assign(reader.page, { seizures: events, marked });
  reader.onTurn = (start_s) => {
    const cursor = { onset_s: start_s, end_s: start_s + PAGE_S };
    const shown = events.find((event) => event.onset_s < cursor.end_s && event.end_s > start_s);
    reader.page.mark(shown?.channels ?? []);
    for (const [at, element] of eventButtons.entries()) {
      setAttribute(element, "aria-current", events[at] === shown && "true");
    }
    chart.draw(series, {
      from_s: 0,
      to_s: duration_s,
      zero_s: 0,
      tickLabel: elapsed,
      threshold,
      cursor,
      hasMarks: marked.length > 0,
    });
  };
  chart.element.addEventListener("click", ({ target, offsetX }) => {
    if (target instanceof HTMLCanvasElement)
      reader.turnTo((offsetX / target.clientWidth) * duration_s - PAGE_S / 2);
  });
  reader.setRange({ start_s: 0, end_s: duration_s });
  reader.turnToEvent(events[0]?.onset_s ?? 0);

  return h(
    "div.fit.result",
    {},
    h(
      "div.toolbar",
      {},
      h("h1.name", { title: file }, file),
      h(
        "p.summary",
        { role: "status" },
        `${events.length ? count(events.length, "seizure") : "No seizure"} detected in ${duration(scored_s)} scored`,
      ),
      downloadLink("Events TSV", `${url}/events.tsv`),
      downloadLink("Annotated EDF+", `${url}/annotated.edf`),
      button("Close", onClose),
    ),
    h(
      "div.split",
      {},
      h("div.plots", {}, h("div.trends", {}, chart.element, chart.legend), reader.element),
      h(
        "aside.panel",
        { "aria-label": "Events" },
        h(
          "section",
          {},
          h("h2", {}, "Recording"),
          h(
            "dl.facts",
            {},
            facts([
              ["Length", duration(duration_s)],
              ["Not scored", duration(duration_s - scored_s)],
              ["Channels", String(result.channels.length)],
              ["Model", result.model],
            ]),
          ),
          h(
            "ul.warnings",
            {},
            result.warnings.map((text) => h("li", {}, text)),
          ),
        ),
        events.length > 0 && h("section", {}, h("h2", {}, "Detected"), eventButtons),
        marked.length > 0 &&
          h(
            "section",
            {},
            h("h2", {}, "Marked in the file"),
            marked.map((part) => jump(part)),
          ),
      ),
    ),
  );
}
