// A run of scored epochs, with the seizures among them.

import { decodeBase64 } from "../common/api.js";

/** @typedef {{ from_s: number, to_s: number, score: number | null, spectrum?: Uint8Array }} Epoch */

export class Series {
  /**
   * Oldest first. A null score was not scored.
   * @type {Epoch[]}
   */
  epochs = [];
  /** @type {Api.Span[]} */
  seizures = [];
  /** @type {Api.Span[]} */
  marked = [];
  /** @type {number[]} */
  frequenciesHz = [];

  /**
   * Take a trend or a timeline. Its epochs replace any held from their start on.
   * @param {Pick<Api.Trend, "epoch_s" | "end_s" | "scores" | "marked"> & Partial<Api.Trend>} trend
   */
  add({ epoch_s, end_s, scores, spectra, frequencies_hz = [], seizures = [], marked }) {
    const bytes = spectra ? decodeBase64(spectra) : null;
    const size = 2 * frequencies_hz.length;
    const added = end_s.map((to_s, at) => ({
      from_s: to_s - epoch_s,
      to_s,
      score: scores[at],
      spectrum: bytes?.subarray(at * size, (at + 1) * size),
    }));
    this.epochs = this.epochs.filter(({ to_s }) => !(to_s >= end_s[0])).concat(added);
    Object.assign(this, { seizures, marked, frequenciesHz: frequencies_hz });
    return this;
  }

  /** @param {number} before_s */
  forget(before_s) {
    this.epochs = this.epochs.filter(({ to_s }) => to_s > before_s);
  }

  /**
   * For each of `count` columns, give its highest-scoring epoch, so that no peak is lost.
   * @type {(from_s: number, to_s: number, count: number) => (Epoch | null)[]}
   */
  columns(from_s, to_s, count) {
    const columns = new Array(count).fill(null);
    const perS = count / (to_s - from_s);
    for (const epoch of this.epochs) {
      const first = Math.round((epoch.from_s - from_s) * perS);
      const stop = Math.min(count, Math.max(first + 1, Math.round((epoch.to_s - from_s) * perS)));
      for (let x = Math.max(0, first); x < stop; x++) {
        if (!columns[x] || (epoch.score ?? -1) > (columns[x].score ?? -1)) columns[x] = epoch;
      }
    }
    return columns;
  }
}
