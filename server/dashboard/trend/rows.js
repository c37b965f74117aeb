// Drawing each of a study's trends. What is not known is hatched, never drawn as zero.

import { decodeBase64 } from "../common/api.js";
import { colour } from "../common/canvas.js";
import { hatch } from "./scores.js";
import { PALETTE } from "./spectrogram.js";

/** @import { Surface } from "../common/canvas.js" */
/** @import { Range } from "./scores.js" */

/** @typedef {(surface: Surface, trend: Api.StudyTrend, range: Range) => void} Painter */
/** @typedef {Pick<Api.StudyTrend, "start_s" | "step_s" | "scores" | "thresholds" | "unscored_s">} Scores */

const SIDES = /** @type {const} */ (["left", "right"]);
const TICKS_S = [2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 10800, 21600, 43200, 86400];
const TICK_ROOM_PX = 100;

/**
 * Give each point's left edge and width, in whole pixels.
 * @param {Surface} surface
 * @param {Scores} trend
 * @param {Range} range
 */
function columns({ width }, { start_s, step_s, scores }, { from_s, to_s }) {
  /** @param {number} at */
  const x = (at) => Math.round(((start_s + at * step_s - from_s) / (to_s - from_s)) * width);
  return scores.map((_, at) => ({ at, x: x(at), size: Math.max(1, x(at + 1) - x(at)) }));
}

/**
 * Hatch the whole row, wipe where `isKnown`, and give the columns.
 * @param {Surface} surface
 * @param {Scores} trend
 * @param {Range} range
 * @param {(at: number) => boolean} isKnown
 */
function ground(surface, trend, range, isKnown) {
  const all = columns(surface, trend, range);
  hatch(surface.pen, 0, surface.width, surface.height, "edge");
  for (const { at, x, size } of all) {
    if (isKnown(at)) surface.pen.clearRect(x, 0, size, surface.height);
  }
  return all;
}

/** @type {(surface: Surface, trend: Scores, range: Range) => void} */
export function drawScore(surface, trend, range) {
  const { scores, thresholds, unscored_s } = trend;
  const { height } = surface;
  /** @param {number} score */
  const y = (score) => Math.round((1 - score) * (height - 2));
  for (const { at, x, size } of ground(surface, trend, range, (at) => !unscored_s[at])) {
    const [score, threshold] = [scores[at], thresholds[at]];
    // One pixel of hatching can hardly be seen, and a short gap must show in a long study.
    if (unscored_s[at]) surface.box("muted", x, 0, size, 3);
    if (score === null) continue;
    const isHigh = threshold !== null && score >= threshold;
    surface.box(isHigh ? "seizure" : "calm", x, y(score), size, height);
    for (let dash = x; threshold !== null && dash < x + size; dash++) {
      if (dash % 8 < 4) surface.box("muted", dash, y(threshold), 1, 1);
    }
  }
}

/** @type {(side: number) => Painter} `side` is 0 for the left and 1 for the right. */
export const drawSpectrogram = (side) => (surface, trend, range) => {
  const bytes = decodeBase64(trend.spectra);
  const bins = trend.frequencies_hz.length;
  const all = ground(surface, trend, range, () => false);
  if (!bins || !all.length) return;
  const image = new ImageData(all.length, bins);
  for (const { at } of all) {
    const spectrum = bytes.subarray((2 * at + side) * bins, (2 * at + side + 1) * bins);
    if (!spectrum.some(Boolean)) continue;
    for (const [bin, byte] of spectrum.entries()) {
      image.data.set(PALETTE[byte], 4 * ((bins - 1 - bin) * all.length + at));
    }
  }
  const size = { width: all.length, height: bins };
  const picture = Object.assign(document.createElement("canvas"), size);
  picture.getContext("2d")?.putImageData(image, 0, 0);
  const [first, last] = [all[0], all[all.length - 1]];
  surface.pen.imageSmoothingEnabled = false;
  surface.pen.drawImage(picture, first.x, 0, last.x + last.size - first.x, surface.height);
};

/** @type {Painter} Linear to 10 µV, then logarithmic. The usual 100 µV would clip a child's EEG. */
export function drawAeeg(surface, trend, range) {
  const { pen, width, height } = surface;
  /** @param {number} uv */
  const y = (uv) => height * (1 - Math.min(1, (uv < 10 ? uv / 10 : Math.log10(uv)) / 3));
  const isKnown = (/** @type {number} */ at) =>
    SIDES.some((side) => trend[side].aeeg_upper_uv[at] !== null);
  const all = ground(surface, trend, range, isKnown);
  for (const uv of [10, 100]) surface.box("edge", 0, Math.round(y(uv)), width, 1);
  pen.globalAlpha = 0.65;
  for (const side of SIDES) {
    for (const { at, x, size } of all) {
      const [lower, upper] = [trend[side].aeeg_lower_uv[at], trend[side].aeeg_upper_uv[at]];
      if (lower === null || upper === null) continue;
      surface.box(side, x, Math.min(y(upper), height - 1), size, Math.max(1, y(lower) - y(upper)));
    }
  }
  pen.globalAlpha = 1;
}

/** @type {Painter} More power on the left goes up. */
export function drawAsymmetry(surface, trend, range) {
  const middle = surface.height / 2;
  const { asymmetry } = trend;
  const all = ground(surface, trend, range, (at) => asymmetry[at] !== null);
  surface.box("grid", 0, middle, surface.width, 1);
  for (const { at, x, size } of all) {
    const value = asymmetry[at];
    if (value !== null) surface.box(value < 0 ? "left" : "right", x, middle, size, value * middle);
  }
}

/** @type {Painter} */
export function drawRhythmicity(surface, trend, range) {
  const { pen, height } = surface;
  const isKnown = (/** @type {number} */ at) =>
    SIDES.some((side) => trend[side].rhythmicity[at] !== null);
  const all = ground(surface, trend, range, isKnown);
  for (const side of SIDES) {
    const values = trend[side].rhythmicity;
    pen.beginPath();
    for (const { at, x, size } of all) {
      const value = values[at];
      if (value === null) continue;
      const y = 1 + (1 - value) * (height - 2);
      if (values[at - 1] == null) pen.moveTo(x, y);
      pen.lineTo(x + size / 2, y);
    }
    Object.assign(pen, { strokeStyle: colour(side), lineWidth: 1 });
    pen.stroke();
  }
}

/**
 * Ticks fall on the clock's round times, and midnight has the date.
 * @param {Surface} surface
 * @param {Range} range
 * @param {import("../reader/clock.js").StudyClock} clock
 */
export function drawAxis(surface, { from_s, to_s }, clock) {
  const perS = surface.width / (to_s - from_s);
  const step_s = TICKS_S.find((s) => s * perS >= TICK_ROOM_PX) ?? 7 * 86_400;
  for (let n = Math.ceil((clock.origin_s + from_s) / step_s); ; n++) {
    const at_s = n * step_s - clock.origin_s;
    if (at_s > to_s) return;
    const x = Math.min(Math.round((at_s - from_s) * perS), surface.width - 1);
    const align = x < 30 ? "left" : x > surface.width - 30 ? "right" : "center";
    const time = clock.time(at_s);
    const short = clock.isDated && step_s >= 60 ? time.slice(0, 5) : time;
    surface.box("muted", x, 0, 1, 3);
    surface.text("muted", time === "00:00:00" ? clock.date(at_s) : short, x, 14, align);
  }
}
