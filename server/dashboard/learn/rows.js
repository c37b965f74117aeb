// The two models among the study's trends: each one's score, and the events that it would raise.

import { show } from "../common/dom.js";
import { drawScore } from "../trend/rows.js";
import { drawSpans } from "../trend/scores.js";
import { isNew } from "./differences.js";

/** @import { TrendChart } from "../trend/chart.js" */
/** @import { Range } from "../trend/scores.js" */
/** @import { Learning } from "./learning.js" */

/**
 * Give a point for each pixel, with the highest score that touches it.
 * @param {Api.ModelTrend} trend
 * @param {number} step_s
 * @param {Range} range
 * @param {number} width
 */
function byPixel({ scores, thresholds }, step_s, { from_s, to_s }, width) {
  const pixel_s = (to_s - from_s) / width;
  const highest = Array.from({ length: width }, (_, x) => {
    let best = Math.floor((from_s + x * pixel_s) / step_s);
    for (let at = best + 1; at * step_s < from_s + (x + 1) * pixel_s; at++) {
      if ((scores[at] ?? -1) > (scores[best] ?? -1)) best = at;
    }
    return best;
  });
  return {
    start_s: from_s,
    step_s: pixel_s,
    scores: highest.map((at) => scores[at] ?? null),
    thresholds: highest.map((at) => thresholds[at] ?? null),
    unscored_s: highest.map((at) => (scores[at] === null ? pixel_s : 0)),
  };
}

/**
 * Add the rows. The function that it gives shows or hides them, and says what they depend on.
 * @param {TrendChart} chart
 * @param {Learning} learning
 * @param {() => Range} range
 */
export function comparisonRows(chart, learning, range) {
  const models = /** @type {const} */ ([
    ["before", "Before"],
    ["adapted", "Adapted"],
  ]);
  const rows = models.flatMap(([which, title]) => {
    const score = chart.addRow("model", title, ["1", "0"], (surface) => {
      const { trend } = learning;
      if (!trend) return;
      drawScore(surface, byPixel(trend[which], trend.step_s, range(), surface.width), range());
    });
    const events = chart.addRow("lane", "would raise", [], (surface) => {
      const all = learning.trend?.[which].events ?? [];
      const fresh = learning.differences.filter(isNew).map(({ span }) => span);
      drawSpans(surface, all, range(), "seizure", 0, surface.height);
      if (which === "adapted") drawSpans(surface, fresh, range(), "link", 0, surface.height);
    });
    score.dataset.model = events.dataset.model = which;
    return [score, events];
  });
  return () => {
    for (const row of rows) show(row, learning.trend);
    return learning.trend && learning.shown?.id;
  };
}
