// The tiles' score trends. Heartbeats extend them, so a ward of any size needs one socket.

import { get, path, sleep } from "../common/api.js";
import { Surface } from "../common/canvas.js";
import { isLive } from "../live/state.js";
import { drawScores, drawSpans } from "../trend/scores.js";
import { Series } from "../trend/series.js";

const WINDOW_S = 300;
const LANES_PX = 9;
// Heartbeats tell of no past and no marked seizures. Those are fetched, for tiles in sight only.
const REFETCH_MS = { lsl: 60_000, other: 10_000 };
const BETWEEN_FETCHES_MS = 250;

/** Give a function that makes a bed's sparkline. */
export function sparklines(signal) {
  const lines = new Map();
  const sight = new IntersectionObserver((entries) => {
    for (const { target, isIntersecting } of entries) lines.get(target)?.setInSight(isIntersecting);
  });
  signal.addEventListener("abort", () => lines.forEach((line) => line.dispose()));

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

class Sparkline {
  fetchedAt = 0;
  #series = new Series();
  #surface = new Surface("sparkline", "Score over the last 5 minutes", () => this.#draw());
  #condition = null;
  #inSight = false;
  element = this.#surface.element;

  constructor(name, onDispose) {
    this.name = name;
    this.dispose = () => {
      this.#surface.dispose();
      onDispose();
    };
  }

  setInSight(inSight) {
    this.#inSight = inSight;
    this.#draw();
  }

  isDue() {
    if (!this.#inSight || !isLive() || document.hidden) return false;
    const after = REFETCH_MS[this.#condition.bed.source] ?? REFETCH_MS.other;
    return this.fetchedAt === 0 || performance.now() - this.fetchedAt > after;
  }

  async fetch() {
    this.fetchedAt = performance.now();
    const trend = await get(path`/v1/trends/${this.name}`, { duration_s: WINDOW_S }).catch(
      () => null,
    );
    if (!trend) return;
    this.#series = new Series().add(trend);
    this.#draw();
  }

  update(condition) {
    const before = this.#condition;
    const { bed, blindness, now_s } = (this.#condition = condition);
    if (!before || (now_s === before.now_s && blindness === before.blindness)) return;
    if (bed.time_s < before.bed.time_s) this.#series = new Series();
    const series = this.#series;
    if (blindness !== before.blindness || bed.in_seizure !== before.bed.in_seizure) {
      this.fetchedAt = 0;
    } else if (!blindness) {
      const last_s = series.epochs.at(-1)?.to_s ?? before.now_s;
      // Only the stretch since the last heartbeat, and the epoch under way then, can be vouched for.
      const from_s = Math.max(last_s, before.now_s - 2);
      if (now_s > from_s) series.epochs.push({ from_s, to_s: now_s, score: bed.score });
      if (bed.in_seizure && series.seizures.length) series.seizures.at(-1).end_s = now_s;
    }
    series.forget(now_s - WINDOW_S);
    this.#draw();
  }

  #draw() {
    const surface = this.#surface;
    if (!this.#inSight || !surface.clear()) return;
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
