// What has been learnt from the open study's review, and what a person does with it.

import { get, path, request } from "../common/api.js";

/** @import { OpenStudy } from "../reader/study.js" */

/**
 * An event that only one of the two models would raise, with the study's event there, if any.
 * @typedef {{ span: Api.Span, isGained: boolean, event?: Api.StudyEvent }} Difference
 */

const POLL_MS = 500;

/** @type {(one: Api.Span, other: Api.Span) => boolean} */
export const overlap = (one, other) => one.onset_s < other.end_s && other.onset_s < one.end_s;

export class Learning {
  /**
   * Newest first.
   * @type {Api.Adaptation[]}
   */
  all = [];
  /**
   * Whether the comparison is open; null leaves it open only while a model is on offer.
   * @type {boolean | null}
   */
  wantsComparison = null;
  /** @type {{ id: string, trend: Api.AdaptationTrend } | null} */
  #fetched = null;
  /** @type {Api.Study | null} */
  #followed = null;
  #asked = 0;
  #timer = 0;
  #study;
  #onChange;
  #signal;

  /**
   * @param {OpenStudy} study
   * @param {() => void} onChange
   * @param {AbortSignal} signal
   */
  constructor(study, onChange, signal) {
    this.url = `${study.url}/adaptations`;
    this.#study = study;
    this.#onChange = onChange;
    this.#signal = signal;
  }

  get inUse() {
    return this.all.find((one) => one.in_use);
  }

  /** The one to show: the newest, unless Undo has gone back past it. */
  get shown() {
    const offered = this.all.find((one) => !one.in_use && !one.obstacle);
    return this.all[0]?.state === "learning" ? this.all[0] : (offered ?? this.all.at(0));
  }

  get isComparing() {
    const { shown } = this;
    return Boolean(shown?.comparisons.length) && (this.wantsComparison ?? !shown?.in_use);
  }

  /** Both models' scores and events, while the comparison is open. */
  get trend() {
    return this.isComparing && this.#fetched?.id === this.shown?.id ? this.#fetched?.trend : null;
  }

  /** @returns {Difference[]} By onset. */
  get differences() {
    if (!this.trend) return [];
    const { before, adapted } = this.trend;
    const { events, spanOf } = this.#study;
    /** @type {(own: Api.ModelTrend, other: Api.ModelTrend) => Difference[]} */
    const only = (own, other) =>
      own.events
        .filter((span) => !other.events.some((same) => overlap(span, same)))
        .map((span) => ({
          span,
          isGained: own === adapted,
          event: events.find((event) => overlap(span, spanOf(event))),
        }));
    const found = [...only(adapted, before), ...only(before, adapted)];
    return found.sort((one, other) => one.span.onset_s - other.span.onset_s);
  }

  /** Ask again whenever the study has been, since a change to its review bears on the result. */
  follow() {
    if (this.#followed === this.#study.facts || !this.#study.isReadable) return;
    this.#followed = this.#study.facts;
    this.#refresh();
  }

  start() {
    return this.#change("POST", "");
  }

  /** @type {(one: Api.Adaptation, in_use: boolean) => Promise<void>} */
  use = (one, in_use) => this.#change("PATCH", path`/${one.id}`, { in_use });

  /** @param {Api.Adaptation} one */
  discard(one) {
    return this.#change("DELETE", path`/${one.id}`);
  }

  /**
   * @param {string} method
   * @param {string} tail
   * @param {object} [body]
   */
  async #change(method, tail, body) {
    try {
      await request(method, this.url + tail, body);
      this.wantsComparison = null;
    } finally {
      await this.#refresh();
    }
  }

  async #refresh() {
    if (this.#signal.aborted) return;
    const mine = ++this.#asked;
    clearTimeout(this.#timer);
    /** @type {Promise<Api.AdaptationList>} */
    const answer = get(this.url);
    // The study's own refresh reports a lost server or a deleted study.
    const found = await answer.catch(() => null);
    if (mine !== this.#asked || !found) return;
    const hasChanged = JSON.stringify(found.adaptations) !== JSON.stringify(this.all);
    this.all = found.adaptations;
    if (hasChanged) this.#onChange();
    const { shown } = this;
    if (shown?.state === "learning") this.#timer = setTimeout(() => this.#refresh(), POLL_MS);
    if (shown?.model && shown.id !== this.#fetched?.id) await this.#fetchTrend(shown.id);
  }

  /** @param {string} id */
  async #fetchTrend(id) {
    /** @type {Promise<Api.AdaptationTrend>} */
    const answer = get(this.url + path`/${id}/trend`);
    const trend = await answer.catch(() => null);
    if (!trend) return;
    this.#fetched = { id, trend };
    this.#onChange();
  }
}
