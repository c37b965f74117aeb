// The last stretch of a signal, as received and as filtered for display.

import { decodeBase64 } from "../common/api.js";
import { channelFilter } from "./filters.js";
import { settings } from "./settings.js";

/**
 * @typedef {object} Block
 * @property {number} start_s
 * @property {number} end_s
 * @property {boolean} joined Whether it follows the block before it without a gap.
 * @property {Float64Array[]} raw In µV, a row a channel.
 * @property {Float64Array[]} shown The same, filtered.
 */

const MISSING = -32768;
// The longest page, and time for its filters to settle.
const KEPT_S = 65;

export class Tape {
  /** @type {string[]} */
  channels = [];
  rateHz = 0;
  montage = "longitudinal";
  /** @type {string[]} */
  montages = [];
  /** @type {string[]} */
  units = [];
  /** @type {number | null} */
  ecgRow = null;
  /** @type {Block[]} */
  blocks = [];
  /** @type {ReturnType<typeof channelFilter>[]} */
  #filters = [];

  get end_s() {
    return this.blocks.at(-1)?.end_s ?? 0;
  }

  /** A copy that later traces do not reach. */
  copy() {
    return Object.assign(new Tape(), this, { blocks: [...this.blocks] });
  }

  /**
   * Give a channel's filtered samples between two times, less the missing ones.
   * @type {(index: number, from_s: number, to_s: number) => number[]}
   */
  samples(index, from_s, to_s) {
    return this.blocks.flatMap(({ start_s, shown }) => {
      const [first, stop] = [from_s, to_s].map((s) => Math.max(0, (s - start_s) * this.rateHz));
      return [...shown[index].subarray(first, stop)].filter((value) => !Number.isNaN(value));
    });
  }

  /** @type {(from_s: number, to_s: number) => boolean} */
  hasSamples(from_s, to_s) {
    return this.channels.some((_, index) => this.samples(index, from_s, to_s).length);
  }

  clear() {
    this.blocks = [];
  }

  /**
   * Take a traces message, and say whether it follows on from the last.
   * @param {Api.Traces} traces
   */
  add(traces) {
    const { channels, rate_hz, start_s, montage, montages, units, ecg_row } = traces;
    const step_s = start_s - this.end_s;
    const sameLayout = rate_hz === this.rateHz && String(channels) === String(this.channels);
    if (!sameLayout || step_s < -1) this.clear();
    Object.assign(this, { channels, rateHz: rate_hz, montage, montages, units, ecgRow: ecg_row });
    const raw = microvolts(traces);
    const joined = this.blocks.length > 0 && Math.abs(step_s) * rate_hz < 1.5;
    const block = {
      start_s,
      end_s: start_s + (raw[0]?.length ?? 0) / rate_hz,
      joined,
      raw,
      shown: raw,
    };
    this.#filter(block, !joined);
    this.blocks = [...this.blocks.filter((old) => old.end_s > block.end_s - KEPT_S), block];
    return joined;
  }

  refilter() {
    for (const [at, block] of this.blocks.entries()) this.#filter(block, at === 0 || !block.joined);
  }

  /**
   * @param {Block} block
   * @param {boolean} afresh
   */
  #filter(block, afresh) {
    if (afresh) this.#filters = this.channels.map(() => channelFilter(settings, this.rateHz));
    block.shown = block.raw.map((row, at) => this.#filters[at](row));
  }
}

/** @param {Api.Traces} traces */
function microvolts({ channels, data, offset_uv, scale_uv }) {
  const values = new Int16Array(decodeBase64(data).buffer);
  const count = values.length / channels.length;
  return channels.map((_, row) =>
    new Float64Array(values.subarray(row * count, (row + 1) * count)).map((value) =>
      value === MISSING ? NaN : offset_uv[row] + scale_uv[row] * value,
    ),
  );
}
