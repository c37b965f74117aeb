// A page of EEG, negative up, with its labels and scale.

import { colour, Surface } from "../common/canvas.js";
import { fill, h } from "../common/dom.js";
import { channel, elapsed } from "../common/format.js";
import { faultOf, layOut } from "./montage.js";
import { settings } from "./settings.js";
import { Tape } from "./tape.js";

/** @typedef {ReturnType<typeof layOut>} Layout */

const ECG_ROW_UV = 1000;
const LABEL_ROOM_PX = 70;
const AXIS_PX = 22;
const ERASED_S = 0.25;
const MOST_ROWS_OF_SWING = 3;

export class EegPage {
  tape = new Tape();
  /**
   * Drawn as bars below the traces.
   * @type {Api.Span[]}
   */
  seizures = [];
  /** @type {Api.Span[]} */
  marked = [];
  timeLabel = elapsed;
  #layout = layOut(this.tape);
  #labelled = "";
  /** @type {string[]} */
  #involved = [];
  /** @type {Api.Bed["faults"]} */
  #faults = {};
  /** @type {{ origin_s: number, from_s: number, to_s: number, isLive?: boolean }[]} */
  #panes = [];
  #labels = h("div.labels");
  #surface = new Surface("traces", "EEG traces", () => this.#draw());

  /** @param {AbortSignal} signal */
  constructor(signal) {
    this.element = h("div.eeg", {}, this.#labels, this.#surface.element);
    signal.addEventListener("abort", () => this.#surface.dispose());
    this.#relabel();
  }

  /**
   * Mark the channels that drove an alarm, and those at fault.
   * @param {string[]} involved
   * @param {Api.Bed["faults"]} faults
   */
  mark(involved, faults = {}) {
    [this.#involved, this.#faults] = [involved, faults];
    // The times and the seizures on the axis may have changed too.
    if (this.#relabel()) this.#draw();
    else this.#axis(this.#surface.height - AXIS_PX, this.#surface.width / settings.page_s);
  }

  /**
   * Show the page that starts there.
   * @param {number} start_s
   */
  turnTo(start_s) {
    this.#panes = [{ origin_s: start_s, from_s: start_s, to_s: start_s + settings.page_s }];
    this.#relabel();
    this.#draw();
  }

  /**
   * Write live traces over the last page, left to right. Scrolling them would flicker.
   * With no traces, it shows the tape as it stands.
   * @param {Api.Traces} [traces]
   */
  sweep(traces) {
    const joined = traces && this.tape.add(traces);
    const { end_s } = this.tape;
    const origin_s = Math.floor(end_s / settings.page_s) * settings.page_s;
    const samePage = joined && this.#panes[0]?.origin_s === origin_s;
    this.#panes = [
      { origin_s, from_s: origin_s, to_s: end_s, isLive: true },
      {
        origin_s: origin_s - settings.page_s,
        from_s: end_s - settings.page_s + ERASED_S,
        to_s: origin_s,
      },
    ];
    if (this.#relabel() || !samePage || !traces) this.#draw();
    else this.#draw(traces.start_s - origin_s - 0.05, end_s - origin_s + ERASED_S + 0.05);
  }

  /**
   * Give the peak-to-peak size, as shown, of the trace nearest a height from 0 at the top to 1.
   * @param {number} y
   * @param {Api.Span} span
   */
  swingAt(y, { onset_s, end_s }) {
    const { rows, height } = this.#layout;
    /** @param {Layout["rows"][number]} row */
    const distance = (row) => Math.abs(row.top + 0.5 - y * height);
    const [row] = rows.filter(({ index }) => index >= 0).sort((a, b) => distance(a) - distance(b));
    const samples = row ? this.tape.samples(row.index, onset_s, end_s) : [];
    if (!samples.length) return null;
    const unit = this.tape.units[row.index].replace("uV", "µV");
    return { name: row.name, size: Math.max(...samples) - Math.min(...samples), unit };
  }

  /**
   * The gain is for EEG. The ECG has its own, and a channel that is no voltage is fitted to its row.
   * @param {number} index
   */
  #perRow(index) {
    const { tape } = this;
    if (tape.units[index] === "uV") return index === tape.ecgRow ? ECG_ROW_UV : settings.rowUv;
    return 2 * Math.max(1e-9, ...tape.samples(index, -Infinity, Infinity).map(Math.abs));
  }

  /** Say whether anything changed. */
  #relabel() {
    const { channels, montage, units } = this.tape;
    const key = JSON.stringify([channels, montage, this.#involved, this.#faults]);
    if (key === this.#labelled) return false;
    this.#labelled = key;
    this.#layout = layOut(this.tape);
    const { chains, rows, height } = this.#layout;
    /** @type {(top: number, size: number) => string} */
    const place = (top, size) => `top: ${(100 * top) / height}%; height: ${(100 * size) / height}%`;
    /** @param {Layout["rows"][number]} row */
    const label = ({ name, side, top, index }) => {
      const fault = index < 0 && channels.length ? "absent" : faultOf(name, this.#faults);
      const involved = this.#involved.includes(name);
      return h(
        "div.label",
        {
          "data-channel": name,
          "data-side": side,
          "data-involved": involved,
          "data-fault": fault,
          style: place(top, 1),
        },
        h("span", { title: name }, channel(name.replace(/^EEG /, ""))),
        side === "ecg" && h("i", {}, "1 mV"),
        index >= 0 && side !== "ecg" && units[index] !== "uV" && h("i", {}, units[index]),
        involved && h("b", { role: "img", "aria-label": "drove the alarm" }, "◆"),
        fault && h("small", {}, fault.replace("_", " ")),
      );
    };
    /** @param {Layout["chains"][number]} chain */
    const bracket = ({ side, title, top, channels: names }) =>
      h("div.chain", { "data-side": side, style: place(top, names.length) }, title);
    fill(
      this.#labels,
      chains.map(bracket),
      rows.map(label),
      rows.some(({ name }) => this.#involved.includes(name)) &&
        h("small.key-line", {}, "◆ drove alarm"),
    );
    return true;
  }

  /** Redraw between two offsets into the page; a sweep changes only a sliver of it. */
  #draw(left_s = 0, right_s = settings.page_s) {
    const surface = this.#surface;
    const { pen, width } = surface;
    const height = surface.height - AXIS_PX;
    if (width <= 0 || height <= 0) return;
    const perS = width / settings.page_s;
    const rowPx = height / this.#layout.height;
    const left = Math.floor(left_s * perS);

    pen.save();
    pen.beginPath();
    pen.rect(left, 0, Math.ceil(right_s * perS) - left, height);
    pen.clip();
    surface.box("screen", 0, 0, width, height);
    for (const { name, top } of this.#layout.rows) {
      if (this.#involved.includes(name)) surface.box("involved", 0, top * rowPx, width, rowPx);
    }
    for (let fifth = 1; fifth < 5 * settings.page_s; fifth++) {
      if (fifth % 5 && perS < 50) continue;
      surface.box(fifth % 5 ? "grid-fine" : "grid", Math.round((fifth * perS) / 5), 0, 1, height);
    }
    for (const pane of this.#panes) {
      /** @param {number} at_s */
      const x = (at_s) => (at_s - pane.origin_s) * perS;
      const from_s = Math.max(pane.from_s, pane.origin_s + left_s - 0.05);
      const to_s = Math.min(pane.to_s, pane.origin_s + right_s + 0.05);
      for (const row of this.#layout.rows) this.#trace(row, from_s, to_s, x, rowPx);
      if (pane.isLive) surface.box("muted", Math.round(x(pane.to_s)) + 1, 0, 1, height);
    }
    this.#scale(width - 14, height - 6, rowPx);
    pen.restore();
    this.#axis(height, perS);
  }

  /**
   * @param {Layout["rows"][number]} row
   * @param {number} from_s
   * @param {number} to_s
   * @param {(at_s: number) => number} x
   * @param {number} rowPx
   */
  #trace({ index, side, top }, from_s, to_s, x, rowPx) {
    if (index < 0) return;
    const { pen } = this.#surface;
    const { blocks, rateHz } = this.tape;
    const rowUv = this.#perRow(index);
    let drawing = false;
    pen.beginPath();
    for (const { start_s, shown, joined } of blocks) {
      const samples = shown[index];
      const stop = Math.min(samples.length, (to_s - start_s) * rateHz);
      drawing &&= joined;
      for (let i = Math.max(0, Math.ceil((from_s - start_s) * rateHz)); i < stop; i++) {
        // A canvas counts downwards, so this puts negative up.
        const swing = Math.max(
          -MOST_ROWS_OF_SWING,
          Math.min(samples[i] / rowUv, MOST_ROWS_OF_SWING),
        );
        const [px, py] = [x(start_s + i / rateHz), (top + 0.5 + swing) * rowPx];
        if (drawing) pen.lineTo(px, py);
        else pen.moveTo(px, py);
        drawing = !Number.isNaN(swing);
      }
    }
    Object.assign(pen, { strokeStyle: colour(side), lineWidth: 1, lineJoin: "bevel" });
    pen.stroke();
  }

  /** @type {(x: number, bottom: number, rowPx: number) => void} */
  #scale(x, bottom, rowPx) {
    const surface = this.#surface;
    const middle = bottom - rowPx / 2;
    surface.box("shade", x - 74, middle - 18, 84, 36);
    surface.box("text", x, bottom - rowPx, 2, rowPx);
    for (const y of [bottom - rowPx, bottom]) surface.box("text", x - 3, y, 8, 1);
    surface.text("text", `${settings.rowUv} µV`, x - 7, middle - 2, "right");
    surface.text("muted", "negative up", x - 7, middle + 12, "right");
  }

  /** @type {(top: number, perS: number) => void} */
  #axis(top, perS) {
    const surface = this.#surface;
    const every_s = [1, 2, 5, 10].find((s) => s * perS >= LABEL_ROOM_PX) ?? 20;
    surface.box("screen", 0, top, surface.width, AXIS_PX);
    for (const { origin_s, from_s, to_s } of this.#panes) {
      for (const [name, spans, y] of /** @type {const} */ ([
        ["seizure", this.seizures, 0],
        ["marked", this.marked, 4],
      ])) {
        for (const { onset_s, end_s } of spans) {
          const [a, b] = [Math.max(onset_s, from_s), Math.min(end_s, to_s)];
          if (b >= a)
            surface.box(name, (a - origin_s) * perS, top + y, Math.max(3, (b - a) * perS), 3);
        }
      }
      for (let offset_s = 0; offset_s < settings.page_s; offset_s += every_s) {
        const at_s = origin_s + offset_s;
        if (at_s < from_s || at_s > to_s || (at_s < 0 && this.#panes.length > 1)) continue;
        surface.text("muted", this.timeLabel(at_s), offset_s * perS + 3, top + AXIS_PX - 3);
      }
    }
  }
}
