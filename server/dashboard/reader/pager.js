// Which page of EEG is shown: the live one, or any of the study's.

import { get, path, query } from "../common/api.js";
import { EegPage } from "../eeg/page.js";
import { settings } from "../eeg/settings.js";
import { Tape } from "../eeg/tape.js";
import { followSignal } from "../live/signal.js";
import { changed, state } from "../live/state.js";

/** @import { OpenStudy } from "./study.js" */

// Filters need some signal before the page to settle.
const LEAD_IN_S = 5;
const MOST_FETCHED_S = 60;
const BEFORE_EVENT_S = 2;

export class Pager {
  isLive = false;
  /** The start of the recorded page on the screen; NaN before the first. */
  start_s = NaN;
  /** The unbroken stretch that has been paged through. */
  paged = { onset_s: 0, end_s: 0 };
  /** @type {Api.Span[]} */
  unscored = [];
  /**
   * A replayed source's own labels, which only its live stream gives.
   * @type {Api.Span[]}
   */
  marked = [];
  /**
   * Why the page could not be fetched.
   * @type {unknown}
   */
  error = null;
  pagesPerS = 1;
  #wanted_s = 0;
  #stale = false;
  #loading = false;
  #playing = 0;
  #covered_s = 0;
  #liveTape = new Tape();
  #study;
  #onChange;

  /**
   * @param {OpenStudy} study
   * @param {() => void} onChange
   * @param {AbortSignal} signal
   */
  constructor(study, onChange, signal) {
    this.#study = study;
    this.#onChange = onChange;
    this.page = new EegPage(signal);
    signal.addEventListener("abort", () => clearTimeout(this.#playing));
    let offset_s = 0;
    const address = () => {
      const { bed } = this;
      if (!bed) return null;
      const asked = query({ montage: settings.montage, ecg: true });
      // The stream runs on the bed's clock, and is opened again when that moves against the study's.
      offset_s = bed.study_offset_s ?? 0;
      return { bed, url: path`/v1/beds/${bed.name}/signal` + asked, version: offset_s };
    };
    this.isFresh = followSignal(
      address,
      {
        reset: () => {
          this.#liveTape.clear();
          if (this.isLive) this.page.turnTo(0);
        },
        traces: (message) => {
          const traces = { ...message, start_s: message.start_s + offset_s };
          const isFirst = !this.#liveTape.blocks.length;
          if (this.isLive) this.page.sweep(traces);
          else this.#liveTape.add(traces);
          if (isFirst) onChange();
        },
        trend: ({ marked }) => {
          this.marked = marked.map((part) => ({
            onset_s: part.onset_s + offset_s,
            end_s: part.end_s + offset_s,
          }));
        },
      },
      signal,
    );
  }

  /** The bed that has this study, if one does. */
  get bed() {
    return [...state.beds.values()].find((bed) => bed.study === this.#study.id);
  }

  get end_s() {
    return Math.max(this.#study.duration_s, this.#liveTape.end_s);
  }

  /** @returns {Api.Span} */
  get shown() {
    const onset_s = this.isLive ? this.end_s - settings.page_s : this.start_s;
    return { onset_s, end_s: onset_s + settings.page_s };
  }

  get isPlaying() {
    return this.#playing !== 0;
  }

  get #last_s() {
    // A live study's last page is a full one, and a file's shows its last sample.
    const round = this.#study.facts?.state === "recording" ? Math.floor : Math.ceil;
    return Math.max(0, round(this.end_s - settings.page_s));
  }

  goLive() {
    if (!this.bed) return;
    this.play(false);
    Object.assign(this, { isLive: true, error: null });
    this.page.tape = this.#liveTape;
    this.page.sweep();
    this.#onChange();
  }

  /** @param {number} by_s */
  step(by_s) {
    if (this.isLive && by_s > 0) return;
    this.turnTo((this.isLive ? this.#last_s : this.#wanted_s) + by_s);
  }

  /** @param {number} onset_s */
  turnToEvent(onset_s) {
    this.play(false);
    this.turnTo(Math.floor(onset_s - BEFORE_EVENT_S));
  }

  /** @param {number} start_s */
  async turnTo(start_s) {
    this.isLive = false;
    this.#wanted_s = Math.max(0, Math.min(Math.round(start_s), this.#last_s));
    this.#stale = true;
    if (this.#loading) return;
    this.#loading = true;
    while (this.#stale && !this.isLive) {
      this.#stale = false;
      await this.#load(this.#wanted_s);
    }
    this.#loading = false;
  }

  /** Show the same place with new settings. */
  reload() {
    this.#liveTape.refilter();
    // The live stream takes up a new montage at the next change of state.
    changed();
    if (this.isLive) this.page.sweep();
    else this.turnTo(this.#wanted_s);
  }

  /** @param {boolean} playing */
  play(playing) {
    clearTimeout(this.#playing);
    const turn = () => {
      // No page is skipped: a slow server slows the play.
      if (this.#loading) return this.play(true);
      const isOver = this.#wanted_s >= this.#last_s || Boolean(this.error);
      if (!isOver) this.step(settings.page_s);
      this.play(!isOver);
    };
    this.#playing = playing && !this.isLive ? setTimeout(turn, 1000 / this.pagesPerS) : 0;
    this.#onChange();
  }

  /** @param {number} start_s */
  async #load(start_s) {
    const { page_s, montage } = settings;
    const { url } = this.#study;
    const lead_s = Math.min(LEAD_IN_S, MOST_FETCHED_S - page_s);
    const end_s = start_s + page_s;
    const tape = new Tape();
    let error = null;
    try {
      if (end_s > this.#covered_s) {
        const known_s = this.#study.duration_s;
        this.unscored = /** @type {Api.Coverage} */ (await get(`${url}/coverage`)).unscored;
        this.#covered_s = known_s - LEAD_IN_S;
      }
      const asked = { start_s: start_s - lead_s, duration_s: lead_s + page_s, montage, ecg: true };
      if (this.#study.hasHadEeg) tape.add(await get(`${url}/traces`, asked));
    } catch (failure) {
      error = failure;
    }
    if (this.isLive) return;
    // A server that keeps no EEG can still be frozen, on what this screen has received.
    const isHeld = !tape.hasSamples(start_s, end_s) && this.#liveTape.hasSamples(start_s, end_s);
    this.page.tape = isHeld ? this.#liveTape.copy() : tape;
    Object.assign(this, { start_s, error: isHeld ? null : error });
    const { paged } = this;
    if (!this.error) {
      const joins = start_s <= paged.end_s && end_s >= paged.onset_s;
      this.paged = {
        onset_s: joins ? Math.min(paged.onset_s, start_s) : start_s,
        end_s: Math.min(joins ? Math.max(paged.end_s, end_s) : end_s, this.end_s),
      };
    }
    this.page.turnTo(start_s);
    this.#onChange();
  }
}
