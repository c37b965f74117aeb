// A run of scored epochs, with the seizures among them.

import { decodeBase64 } from "../common/api.js";

export class Series {
  /** Each is `{from_s, to_s, score, spectrum}`, oldest first. A null score was not scored. */
  epochs = [];
  seizures = [];
  marked = [];
  frequenciesHz = [];

  /** Take a trend or a timeline. Its epochs replace any held from their start on. */
  add({ epoch_s, end_s, scores, spectra, frequencies_hz = [], seizures = [], marked }) {
    const bytes = spectra && decodeBase64(spectra);
    const size = 2 * frequencies_hz.length;
    const added = end_s.map((to_s, at) => ({
      from_s: to_s - epoch_s,
      to_s,
      score: scores[at],
      spectrum: bytes && bytes.subarray(at * size, (at + 1) * size),
    }));
    this.epochs = this.epochs.filter(({ to_s }) => !(to_s >= end_s[0])).concat(added);
    Object.assign(this, { seizures, marked, frequenciesHz: frequencies_hz });
    return this;
  }

  forget(before_s) {
    this.epochs = this.epochs.filter(({ to_s }) => to_s > before_s);
  }

  /** For each of `count` columns, give its highest-scoring epoch, so that no peak is lost. */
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
