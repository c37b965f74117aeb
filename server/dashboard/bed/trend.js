// A bed's scores and spectrograms over the last minutes.

import { h, select } from "../common/dom.js";
import { duration } from "../common/format.js";
import { isLive } from "../live/state.js";
import { TrendChart } from "../trend/chart.js";
import { Series } from "../trend/series.js";

/** @import { Condition } from "../live/condition.js" */

const WINDOWS_S = [120, 300, 900, 3600];
let window_s = 300;

/** @param {AbortSignal} signal */
export function bedTrend(signal) {
  const chart = new TrendChart({ spectra: true }, signal);
  let series = new Series();
  /** @type {Condition | null} */
  let condition = null;

  function draw() {
    if (!condition) return;
    const { bed, now_s, blindness } = condition;
    const to_s = Math.max(now_s, series.epochs.at(-1)?.to_s ?? 0);
    const atPresent = isLive() && bed.state !== "ended";
    chart.draw(series, {
      from_s: to_s - window_s,
      to_s,
      zero_s: to_s,
      tickLabel: (offset_s) => (offset_s ? `−${duration(-offset_s)}` : atPresent ? "now" : "end"),
      threshold: bed.threshold,
      scoring: !blindness,
      hasMarks: bed.source !== "lsl",
    });
  }

  /** @param {{ target: HTMLSelectElement }} event */
  const onchange = ({ target }) => {
    window_s = Number(target.value);
    draw();
  };
  const windows = select(
    WINDOWS_S.map((s) => [s, duration(s)]),
    window_s,
    { onchange, "aria-label": "Length of the trend" },
  );
  return {
    element: h("div.trends", {}, chart.element, chart.legend, windows),
    series: () => series,
    reset: () => (series = new Series()),
    /** @param {Api.Trend} message */
    add(message) {
      series.add(message);
      const newest_s = message.end_s.at(-1);
      if (newest_s !== undefined) series.forget(newest_s - Math.max(...WINDOWS_S));
    },
    /** @param {Condition} next */
    update(next) {
      condition = next;
      draw();
    },
  };
}
