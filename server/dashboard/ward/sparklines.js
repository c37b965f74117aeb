// The tiles' score trends. Heartbeats extend them, so a ward of any size needs one socket.

import { get, path, sleep } from "../common/api.js";
import { Surface } from "../common/canvas.js";
import { isLive } from "../live/state.js";
import { drawScores, drawSpans } from "../trend/scores.js";
import { Series } from "../trend/series.js";

/** @import { Condition } from "../live/condition.js" */

const WINDOW_S = 300;
const LANES_PX = 9;
// Heartbeats hold neither past scores nor marked seizures, so tiles in sight fetch those.
const REFETCH_MS = { lsl: 60_000, other: 10_000 };
const BETWEEN_FETCHES_MS = 250;

/**
 * Give a function that makes a bed's sparkline.
 * @param {AbortSignal} signal
 * @returns {(name: string) => Sparkline}
 */
export function sparklines(signal) {
  /** @type {Map<Element, Sparkline>} */
  const lines = new Map();
  const sight = new IntersectionObserver((entries) => {
    for (const { target, isIntersecting } of entries) lines.get(target)?.setInSight(isIntersecting);
  });
  signal.addEventListener("abort", () => {
    for (const line of lines.values()) line.dispose();
  });

  (async () => {
    while (!signal.aborted) {
      const due = [...lines.values()]
        .filter((line) => line.isDue())
        .sort((a, b) => a.fetchedAt - b.fetchedAt);
      const empty = due.filter((line) => line.fetchedAt === 0);
      for (const line of empty.length ? empty : due.slice(0, 1))
        if (!signal.aborted) await line.fetch();
      await sleep(BETWEEN_FETCHES_MS);
    }
  })();

  return (name) => {
    const line = new Sparkline(name, () => {
      sight.unobserve(line.element);
      lines.delete(line.element);
    });
    lines.set(line.element, line);
    sight.observe(line.element);
    return line;
  };
}

export class Sparkline {
  fetchedAt = 0;
  #series = new Series();
  #surface = new Surface("sparkline", "Score over the last 5 minutes", () => this.#draw());
  /** @type {Condition | null} */
  #condition = null;
  #inSight = false;
  element = this.#surface.element;

  /**
   * @param {string} name
   * @param {() => void} onDispose
   */
  constructor(name, onDispose) {
    this.name = name;
    this.dispose = () => {
      this.#surface.dispose();
      onDispose();
    };
  }

  /** @param {boolean} inSight */
  setInSight(inSight) {
    this.#inSight = inSight;
    this.#draw();
  }

  isDue() {
    if (!this.#inSight || !isLive() || document.hidden) return false;
    const after = this.#condition?.bed.source === "lsl" ? REFETCH_MS.lsl : REFETCH_MS.other;
    return this.fetchedAt === 0 || performance.now() - this.fetchedAt > after;
  }

  async fetch() {
    this.fetchedAt = performance.now();
    /** @type {Promise<Api.Trend>} */
    const asked = get(path`/v1/trends/${this.name}`, { duration_s: WINDOW_S });
    const trend = await asked.catch(() => null);
    if (!trend) return;
    this.#series = new Series().add(trend);
    this.#draw();
  }

  /** @param {Condition} condition */
  update(condition) {
    const before = this.#condition;
    this.#condition = condition;
    const { bed, blindness, now_s } = condition;
    if (!before || (now_s === before.now_s && blindness === before.blindness)) return;
    if (bed.time_s < before.bed.time_s || bed.study !== before.bed.study)
      this.#series = new Series();
    const series = this.#series;
    if (blindness !== before.blindness || bed.in_seizure !== before.bed.in_seizure) {
      this.fetchedAt = 0;
    } else if (!blindness) {
      const last_s = series.epochs.at(-1)?.to_s ?? before.now_s;
      // Only the stretch since the last heartbeat, and the epoch under way then, can be vouched for.
      const from_s = Math.max(last_s, before.now_s - 2);
      if (now_s > from_s) series.epochs.push({ from_s, to_s: now_s, score: bed.score });
      const latest = series.seizures.at(-1);
      if (bed.in_seizure && latest) latest.end_s = now_s;
    }
    series.forget(now_s - WINDOW_S);
    this.#draw();
  }

  #draw() {
    const surface = this.#surface;
    if (!this.#inSight || !this.#condition || !surface.clear()) return;
    const { bed, now_s, blindness } = this.#condition;
    const view = {
      from_s: now_s - WINDOW_S,
      to_s: now_s,
      threshold: bed.threshold,
      scoring: !blindness,
    };
    const height = surface.height - LANES_PX;
    drawScores(surface, this.#series, view, height);
    drawSpans(surface, this.#series.seizures, view, "seizure", height + 1, 4);
    drawSpans(surface, this.#series.marked, view, "marked", height + 6, 3);
  }
}
