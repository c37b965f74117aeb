// Drawing scores over time, and the seizures beside them.

import { colour } from "../common/canvas.js";

/** @import { Surface } from "../common/canvas.js" */
/** @import { Series } from "./series.js" */

/** @typedef {{ from_s: number, to_s: number }} Range */
/** @typedef {Range & { threshold: number | null, scoring?: boolean }} ScoreView */

// The newest epoch has no score yet, and must not be hatched as if the bed were blind.
const PENDING_S = 4;
const HATCH_PX = 7;

/**
 * Draw scores from 0 to 1. Time that was not scored is hatched, never drawn as zero.
 * @param {Surface} surface
 * @param {Series} series
 * @param {ScoreView} view
 */
export function drawScores(
  surface,
  series,
  { from_s, to_s, threshold, scoring },
  height = surface.height,
) {
  const { pen, width } = surface;
  /** @param {number | null} score */
  const y = (score) => 2 + (1 - (score ?? 0)) * (height - 4);
  const scores = series.columns(from_s, to_s, width).map((epoch) => epoch?.score ?? null);
  /** @param {number} at_s */
  const x = (at_s) => ((at_s - from_s) / (to_s - from_s)) * width;
  const pendingFrom = scoring ? x(to_s - PENDING_S) - 1 : width;
  const ink = pen.createLinearGradient(0, y(threshold ?? 1) - 1, 0, y(threshold ?? 1) + 1);
  ink.addColorStop(0, colour("seizure"));
  ink.addColorStop(1, colour("calm"));

  for (let start = 0, stop = 0; start < width; start = stop) {
    const blind = scores[start] === null;
    while (stop < width && (scores[stop] === null) === blind) stop++;
    if (blind) {
      if (start < pendingFrom) hatch(pen, start, stop, height);
      continue;
    }
    pen.beginPath();
    for (let at = start; at < stop; at++) {
      const level = scores[at] === scores[at - 1] && scores[at] === scores[at + 1];
      if (!level) pen.lineTo(at + 0.5, y(scores[at]));
    }
    pen.lineTo(stop, y(scores[stop - 1]));
    Object.assign(pen, { strokeStyle: ink, fillStyle: colour("calm-wash"), lineWidth: 1.5 });
    pen.stroke();
    pen.lineTo(stop, height);
    pen.lineTo(start, height);
    pen.fill();
  }
  if (threshold == null) return;
  for (let at = 0; at < width; at += 8) surface.box("muted", at, Math.round(y(threshold)), 4, 1);
}

/**
 * @param {Surface} surface
 * @param {Api.Span[]} spans
 * @param {Range} range
 * @param {string} name
 * @param {number} top
 * @param {number} height
 */
export function drawSpans(surface, spans, { from_s, to_s }, name, top, height) {
  const perS = surface.width / (to_s - from_s);
  for (const { onset_s, end_s } of spans) {
    surface.box(
      name,
      (onset_s - from_s) * perS,
      top,
      Math.max(3, (end_s - onset_s) * perS),
      height,
    );
  }
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {number} left
 * @param {number} right
 * @param {number} height
 */
export function hatch(pen, left, right, height, ink = "grid") {
  pen.save();
  pen.beginPath();
  pen.rect(left, 0, right - left, height);
  pen.clip();
  pen.beginPath();
  for (let x = Math.floor((left - height) / HATCH_PX) * HATCH_PX; x < right; x += HATCH_PX) {
    pen.moveTo(x, height);
    pen.lineTo(x + height, 0);
  }
  Object.assign(pen, { strokeStyle: colour(ink), lineWidth: 1 });
  pen.stroke();
  pen.restore();
}
