// A run of scored epochs, with the seizures among them.

/** @typedef {{ from_s: number, to_s: number, score: number | null }} Epoch */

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

  /**
   * Its epochs replace any held from their start on.
   * @param {Api.Trend} trend
   */
  add({ epoch_s, end_s, scores, seizures, marked }) {
    const added = end_s.map((to_s, at) => ({
      from_s: to_s - epoch_s,
      to_s,
      score: scores[at],
    }));
    this.epochs = this.epochs.filter(({ to_s }) => !(to_s >= end_s[0])).concat(added);
    Object.assign(this, { seizures, marked });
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
