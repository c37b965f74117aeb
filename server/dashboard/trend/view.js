// A study's trends: zoomed from all of it to minutes, with a click that goes to the EEG.

import { get } from "../common/api.js";
import { button, h, select, setAttribute, setText, show } from "../common/dom.js";
import { duration } from "../common/format.js";
import { recall, remember } from "../common/storage.js";
import { settings } from "../eeg/settings.js";
import { comparisonRows } from "../learn/rows.js";
import { TrendChart } from "./chart.js";
import * as rows from "./rows.js";
import { drawSpans, hatch } from "./scores.js";
import { GRADIENT, HIGH_DB, LOW_DB } from "./spectrogram.js";

/** @import { Learning } from "../learn/learning.js" */
/** @import { Pager } from "../reader/pager.js" */
/** @import { OpenStudy } from "../reader/study.js" */

const WINDOWS_S = [120, 300, 900, 3600, 4 * 3600, 12 * 3600, 24 * 3600, 72 * 3600, Infinity];
const MOST_POINTS = 2000;
const WHEEL_PAUSE_MS = 250;
const BRIEF_KEY = "score-only.1";

/**
 * @param {OpenStudy} study
 * @param {Pager} pager
 * @param {Learning} learning
 * @param {AbortSignal} signal
 */
export function studyTrends(study, pager, learning, signal) {
  const chart = new TrendChart(signal);
  let window_s = Infinity;
  let range = { from_s: 0, to_s: 1 };
  /** @type {Api.StudyTrend | null} */
  let trend = null;
  let [fetched, drawn, followed_s, wheeledAt] = ["", "", NaN, 0];
  let fetching = false;
  let isPanned = false;

  /** @type {(kind: string, title: string, ends: string[], paint: rows.Painter) => HTMLElement} */
  const plot = (kind, title, ends, paint) =>
    chart.addRow(kind, title, ends, (surface) =>
      trend ? paint(surface, trend, range) : hatch(surface.pen, 0, surface.width, surface.height),
    );
  /** @type {(title: string, layers: () => [string, Api.Span[]][]) => HTMLElement} */
  const lane = (title, layers) =>
    chart.addRow("lane", title, [], (surface) => {
      for (const [ink, spans] of layers()) drawSpans(surface, spans, range, ink, 0, surface.height);
    });
  /** @param {(event: Api.StudyEvent) => boolean} test */
  const events = (test) => study.events.filter(test).map(study.spanOf);

  plot("score", "Score", ["1", "0"], rows.drawScore);
  lane("Events", () => [
    ["edge", events((event) => event.verdict === "false")],
    ["seizure", events((event) => event.verdict !== "false")],
  ]);
  const marked = lane("Marked", () => [["marked", pager.page.marked]]);
  lane("Read", () => [["accent", study.reviewed]]);
  const showComparison = comparisonRows(chart, learning, () => range);
  plot("spectrum", "Left", ["25 Hz", "1"], rows.drawSpectrogram(0));
  plot("spectrum", "Right", ["25 Hz", "1"], rows.drawSpectrogram(1));
  plot("aeeg", "aEEG", ["1 mV", "0"], rows.drawAeeg);
  plot("asymmetry", "Asymmetry", ["L", "R"], rows.drawAsymmetry);
  plot("rhythm", "Rhythmicity", ["1", "0"], rows.drawRhythmicity);
  chart.addRow("axis", "", [], (surface) => rows.drawAxis(surface, range, study.clock));
  const cursor = h("div.cursor");
  const glass = h("div.glass", {}, cursor);
  chart.element.append(glass);

  /** @param {MouseEvent} event */
  function timeAt({ clientX }) {
    const { left, width } = glass.getBoundingClientRect();
    return range.from_s + ((clientX - left) / width) * (range.to_s - range.from_s);
  }
  /** @type {(from_s: number) => void} */
  function moveTo(from_s) {
    const size_s = Math.min(window_s, Math.max(study.duration_s, 1));
    from_s = Math.max(0, Math.min(from_s, study.duration_s - size_s));
    range = { from_s, to_s: from_s + size_s };
  }
  /** @type {(next_s: number, about_s?: number) => void} */
  function setWindow(next_s, about_s = pager.shown.onset_s || 0) {
    const across = (about_s - range.from_s) / (range.to_s - range.from_s);
    window_s = next_s;
    windows.value = String(window_s);
    const share = across >= 0 && across <= 1 ? across : 0.5;
    moveTo(window_s === Infinity ? 0 : about_s - share * window_s);
    update();
  }
  /** @type {(by: number, about_s?: number) => void} -1 zooms in, and 1 out. */
  function zoom(by, about_s) {
    const useful = WINDOWS_S.filter((s) => s < study.duration_s || s === Infinity);
    const at = useful.findIndex((s) => s >= window_s);
    setWindow(useful[at + by] ?? window_s, about_s);
  }
  /** @param {number} by */
  function pan(by) {
    moveTo(range.from_s + (by * (range.to_s - range.from_s)) / 2);
    isPanned = true;
    update();
  }

  glass.addEventListener("click", (event) => pager.turnTo(timeAt(event) - settings.page_s / 2));
  glass.addEventListener("pointermove", (event) => (glass.title = study.clock.time(timeAt(event))));
  glass.addEventListener("wheel", (event) => {
    // A plain wheel scrolls the page. A pinch on a touchpad comes with Ctrl too.
    if (!event.deltaY || !event.ctrlKey) return;
    event.preventDefault();
    if (event.timeStamp - wheeledAt < WHEEL_PAUSE_MS) return;
    wheeledAt = event.timeStamp;
    zoom(Math.sign(event.deltaY), timeAt(event));
  });

  const windows = select(
    WINDOWS_S.map((s) => [s, s === Infinity ? "Whole study" : duration(s)]),
    window_s,
    { "aria-label": "Length of the trend", onchange: ({ target }) => setWindow(+target.value) },
  );
  const pans = [button("‹", () => pan(-1)), button("›", () => pan(1))];
  [pans[0].ariaLabel, pans[1].ariaLabel] = ["Trends before", "Trends after"];
  let isBrief = recall(BRIEF_KEY) === true;
  const brief = button("", () => {
    isBrief = !isBrief;
    remember(BRIEF_KEY, isBrief);
    update();
  });
  const legend = h(
    "div.legend",
    {},
    h("span.zoom", {}, pans[0], windows, pans[1], brief),
    h("span", {}, h("i.key.dashed"), "Threshold"),
    h("span", {}, h("i.key.hatched"), "Not scored"),
    h("span", { "data-side": "left" }, "Left"),
    h("span", { "data-side": "right" }, "Right"),
    h("span", {}, `−${-LOW_DB}`, h("i.key", { style: `background: ${GRADIENT}` }), `${HIGH_DB} dB`),
  );

  async function fetchTrend() {
    const points = Math.min(glass.clientWidth, MOST_POINTS);
    const size_s = range.to_s - range.from_s;
    // A long study is fetched again only when it has grown or moved by a point.
    const grain_s = Math.max(1, size_s / points);
    const ends_s = [range.from_s, range.to_s, Math.min(range.to_s, study.duration_s)];
    const key = String([points, ...ends_s.map((at_s) => Math.floor(at_s / grain_s))]);
    if (fetching || key === fetched || !points || !study.isReadable) return;
    fetching = true;
    const asked = { start_s: range.from_s, duration_s: size_s, points };
    /** @type {Promise<Api.StudyTrend>} */
    const answer = get(`${study.url}/trend`, asked);
    const found = await answer.catch(() => null);
    fetching = false;
    if (!found || signal.aborted) return;
    [trend, fetched] = [found, key];
    update();
  }

  function update() {
    const { shown, isLive } = pager;
    const place_s = isLive ? Infinity : shown.onset_s;
    const hasTurned = place_s !== followed_s && !Number.isNaN(place_s);
    if (hasTurned) isPanned = false;
    followed_s = place_s;
    const isOutside = shown.onset_s < range.from_s || shown.end_s > range.to_s;
    if (isLive && !isPanned) moveTo(study.duration_s);
    else if (hasTurned && isOutside) moveTo(shown.onset_s - (range.to_s - range.from_s) / 2);
    else moveTo(range.from_s);
    const size_s = range.to_s - range.from_s;
    const [left, width] = [(shown.onset_s - range.from_s) / size_s, settings.page_s / size_s];
    show(cursor, !isLive && !Number.isNaN(left));
    setAttribute(cursor, "style", `left: ${100 * left}%; width: ${100 * width}%`);
    setAttribute(pans[0], "disabled", range.from_s <= 0);
    setAttribute(pans[1], "disabled", range.to_s >= study.duration_s);
    setAttribute(chart.element, "data-brief", isBrief);
    setText(brief, isBrief ? "All trends" : "Score only");
    show(marked, pager.page.marked.length);
    fetchTrend();
    const lanes = [study.events, study.reviewed, pager.page.marked, showComparison()];
    const key = JSON.stringify([range, fetched, lanes]);
    if (key !== drawn) chart.draw();
    drawn = key;
  }
  const element = h("div.trends", {}, chart.element, legend);
  return { element, update, zoom: (/** @type {number} */ by) => zoom(by) };
}
