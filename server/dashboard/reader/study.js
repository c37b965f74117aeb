// The study that the reader has open. The server pushes only alarms, so the rest is polled.

import { get, path, query, Refusal, request } from "../common/api.js";
import { on } from "../live/state.js";
import { screenName } from "../shell/name.js";
import { StudyClock } from "./clock.js";

const POLL_MS = { scoring: 400, recording: 2000, done: 10_000, failed: 60_000 };

export class OpenStudy {
  /** @type {Api.Study | null} */
  facts = null;
  /** @type {Api.StudyEvent[]} */
  events = [];
  /** @type {Api.ReviewedSpan[]} */
  reviewed = [];
  /**
   * Why the last refresh failed.
   * @type {unknown}
   */
  error = null;
  clock = new StudyClock();
  #asked = 0;
  #timer = 0;
  #signal;
  #onChange;

  /**
   * @param {string} id
   * @param {() => void} onChange
   * @param {AbortSignal} signal
   */
  constructor(id, onChange, signal) {
    this.id = id;
    this.url = path`/v1/studies/${id}`;
    this.#signal = signal;
    this.#onChange = onChange;
    on("alarm", (alarm) => alarm.study === id && this.refresh(), signal);
    on("saved", () => this.refresh(), signal);
    on("restored", () => this.refresh(), signal);
    this.refresh();
  }

  get duration_s() {
    return this.facts?.duration_s ?? 0;
  }

  get hasHadEeg() {
    return this.facts?.channels.length !== 0;
  }

  get isReadable() {
    return this.facts?.state === "recording" || this.facts?.state === "done";
  }

  /**
   * A seizure that goes on reaches to the study's end.
   * @param {Pick<Api.StudyEvent, "onset_s" | "end_s">} event
   */
  spanOf = ({ onset_s, end_s }) => ({
    onset_s,
    end_s: end_s ?? Math.max(onset_s, this.duration_s),
  });

  async refresh() {
    if (this.#signal.aborted) return;
    const mine = ++this.#asked;
    clearTimeout(this.#timer);
    const found = await this.#fetch().catch((error) =>
      error instanceof Refusal && error.status === 404 ? { error, facts: null } : { error },
    );
    // An answer from before a change would seem to undo it.
    if (mine !== this.#asked || this.#signal.aborted) return;
    Object.assign(this, found);
    this.clock = new StudyClock(this.facts ?? undefined);
    this.#timer = setTimeout(() => this.refresh(), POLL_MS[this.facts?.state ?? "recording"]);
    this.#onChange();
  }

  async #fetch() {
    /** @type {Api.Study} */
    const facts = await get(this.url);
    if (facts.state === "scoring" || facts.state === "failed") return { facts, error: null };
    /** @type {[Api.EventList, Api.ReviewedList]} */
    const [{ events }, { reviewed }] = await Promise.all([
      /** @type {Promise<Api.EventList>} */ (get(`${this.url}/events`)),
      /** @type {Promise<Api.ReviewedList>} */ (get(`${this.url}/reviewed`)),
    ]);
    return { facts, events, reviewed, error: null };
  }

  /**
   * Change an event or a reviewed span in the screen's name, and show the result.
   * @template [Answer=unknown]
   * @param {string} method
   * @param {string} tail What follows the study's address.
   * @param {object} [body]
   * @returns {Promise<Answer>}
   */
  async change(method, tail, body) {
    const by = method === "DELETE" ? "" : query({ by: screenName() });
    try {
      return await request(method, this.url + tail + by, body);
    } finally {
      await this.refresh();
    }
  }
}
