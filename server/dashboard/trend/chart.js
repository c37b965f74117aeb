// Labelled rows on one time axis.

import { Surface } from "../common/canvas.js";
import { h } from "../common/dom.js";

export class TrendChart {
  element = h("div.trend");
  /** @type {(() => void)[]} */
  #painters = [];
  #signal;

  /** @param {AbortSignal} signal */
  constructor(signal) {
    this.#signal = signal;
  }

  /**
   * @param {string} kind Its class, which sets its height.
   * @param {string} title
   * @param {string[]} ends Its scale, from the top down.
   * @param {(surface: Surface) => void} draw
   */
  addRow(kind, title, ends, draw) {
    const paint = () => surface.clear() && draw(surface);
    /** @type {Surface} */
    const surface = new Surface(kind, `${title || "Time"} trend`, paint);
    const scale = ends.map((end) => h("small", {}, end));
    const heading = h("div.title", {}, title, h("span.ends", {}, scale));
    const row = h("div.row", { "data-row": kind }, heading, surface.element);
    this.#painters.push(paint);
    this.#signal.addEventListener("abort", () => surface.dispose());
    this.element.append(row);
    return row;
  }

  draw() {
    for (const paint of this.#painters) paint();
  }
}
