// Labelled rows on one time axis: score, seizures and, for a bed, spectrograms.

import { Surface } from "../common/canvas.js";
import { h, show } from "../common/dom.js";
import { score } from "../common/format.js";
import { drawScores, drawSpans } from "./scores.js";
import { drawSpectrogram, GRADIENT, HIGH_DB, LOW_DB } from "./spectrogram.js";

/** @import { ScoreView } from "./scores.js" */
/** @import { Series } from "./series.js" */

/**
 * @typedef {object} Axis
 * @property {number} zero_s The time that ticks count from.
 * @property {(offset_s: number) => string} tickLabel
 * @property {boolean} hasMarks Whether to show the row of marked seizures.
 * @property {Api.Span} [cursor] The stretch that the traces show.
 */
/** @typedef {ScoreView & Axis} View */

const TICKS_S = [5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 43200];
const TICK_ROOM_PX = 90;

export class TrendChart {
  element = h("div.trend");
  /** @type {{ surface: Surface, paint(): void }[]} */
  #rows = [];
  /** @type {Series | null} */
  #series = null;
  /** @type {View | null} */
  #view = null;

  /**
   * @param {{ spectra: boolean }} options
   * @param {AbortSignal} signal
   */
  constructor({ spectra }, signal) {
    this.#addRow("score", "Score", ["1", "0"], (surface, series, view) => {
      drawScores(surface, series, view);
      if (view.cursor) drawSpans(surface, [view.cursor], view, "cursor", 0, surface.height);
    });
    this.#addRow("lane", "Detected", [], (surface, series, view) =>
      drawSpans(surface, series.seizures, view, "seizure", 0, surface.height),
    );
    this.marked = this.#addRow("lane", "Marked", [], (surface, series, view) =>
      drawSpans(surface, series.marked, view, "marked", 0, surface.height),
    );
    for (const [side, name] of spectra ? ["Left", "Right"].entries() : []) {
      this.#addRow("spectrum", name, ["25 Hz", "1"], (surface, series, view) =>
        drawSpectrogram(surface, series, view, side),
      );
    }
    this.#addRow("axis", "", [], (surface, _, view) => drawAxis(surface, view));
    this.threshold = h("span");
    this.legend = h(
      "div.legend",
      {},
      h("span", {}, h("i.key.dashed"), this.threshold),
      h("span", {}, h("i.key.hatched"), "Not scored"),
      spectra &&
        h(
          "span",
          {},
          `${LOW_DB}`.replace("-", "−"),
          h("i.key", { style: `background: ${GRADIENT}` }),
          `${HIGH_DB} dB`,
        ),
    );
    signal.addEventListener("abort", () => {
      for (const { surface } of this.#rows) surface.dispose();
    });
  }

  /**
   * @param {Series} series
   * @param {View} view
   */
  draw(series, view) {
    [this.#series, this.#view] = [series, view];
    show(this.marked, view.hasMarks);
    this.threshold.textContent = `Threshold ${score(view.threshold)}`;
    for (const { paint } of this.#rows) paint();
  }

  /**
   * @param {string} kind
   * @param {string} title
   * @param {string[]} ends
   * @param {(surface: Surface, series: Series, view: View) => void} draw
   */
  #addRow(kind, title, ends, draw) {
    const paint = () => {
      if (this.#series && this.#view && surface.clear()) draw(surface, this.#series, this.#view);
    };
    const surface = new Surface(kind, `${title || "Time"} trend`, paint);
    const scale = h(
      "span.ends",
      {},
      ends.map((end) => h("small", {}, end)),
    );
    const row = h("div.row", {}, h("div.title", {}, title, scale), surface.element);
    this.#rows.push({ surface, paint });
    this.element.append(row);
    return row;
  }
}

/**
 * @param {Surface} surface
 * @param {View} view
 */
function drawAxis(surface, { from_s, to_s, zero_s, tickLabel }) {
  const perS = surface.width / (to_s - from_s);
  const step_s = TICKS_S.find((s) => s * perS >= TICK_ROOM_PX) ?? Math.max(...TICKS_S);
  for (let n = Math.ceil((from_s - zero_s) / step_s - 1e-6); zero_s + n * step_s <= to_s; n++) {
    const x = Math.min(Math.round((zero_s + n * step_s - from_s) * perS), surface.width - 1);
    const align = x < 30 ? "left" : x > surface.width - 30 ? "right" : "center";
    surface.box("muted", x, 0, 1, 3);
    surface.text("muted", tickLabel(n * step_s), x, 15, align);
  }
}
