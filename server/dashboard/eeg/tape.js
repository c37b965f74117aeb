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
const KEPT_S = 20;

export class Tape {
  /** @type {string[]} */
  channels = [];
  rateHz = 0;
  /** @type {Block[]} */
  blocks = [];
  /** @type {ReturnType<typeof channelFilter>[]} */
  #filters = [];

  get end_s() {
    return this.blocks.at(-1)?.end_s ?? 0;
  }

  clear() {
    this.blocks = [];
  }

  /**
   * Take a traces message, and say whether it follows on from the last.
   * @param {Api.Traces} traces
   */
  add(traces) {
    const { channels, rate_hz, start_s } = traces;
    const step_s = start_s - this.end_s;
    const sameLayout = rate_hz === this.rateHz && String(channels) === String(this.channels);
    if (!sameLayout || step_s < -1) this.clear();
    Object.assign(this, { channels, rateHz: rate_hz });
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
