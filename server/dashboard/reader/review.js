// What a reviewer does, whether by button, key or drag.

import { path, query } from "../common/api.js";
import { settings } from "../eeg/settings.js";
import { report } from "../shell/notices.js";

/** @import { Pager } from "./pager.js" */
/** @import { OpenStudy } from "./study.js" */

// A shorter drag is a click, which rules no stretch.
export const LEAST_RULED_S = 0.5;

export class Review {
  /**
   * Where the ruler lies. After a click it has no length.
   * @type {Api.Span | null}
   */
  ruled = null;
  #chosenId = "";
  #study;
  #pager;
  #onChange;

  /**
   * @param {OpenStudy} study
   * @param {Pager} pager
   * @param {() => void} onChange
   */
  constructor(study, pager, onChange) {
    this.#study = study;
    this.#pager = pager;
    this.#onChange = onChange;
  }

  get chosen() {
    return this.#study.events.find((event) => event.id === this.#chosenId);
  }

  /** @param {Api.StudyEvent} event */
  choose(event) {
    this.#chosenId = event.id;
    this.#onChange();
  }

  /** @param {Api.StudyEvent} event */
  open(event) {
    this.ruled = null;
    this.#pager.turnToEvent(event.onset_s);
    this.choose(event);
  }

  /**
   * Show a stretch that is no event, under the ruler.
   * @param {Api.Span} stretch
   */
  openStretch(stretch) {
    this.#chosenId = "";
    this.#pager.turnToEvent(stretch.onset_s);
    this.rule(stretch);
  }

  /** Open the next event with no verdict, going round to the first after the last. */
  next() {
    const { events } = this.#study;
    const after = events.findIndex((event) => event.id === this.#chosenId) + 1;
    const found = [...events.slice(after), ...events].find((event) => !event.verdict);
    if (found) this.open(found);
  }

  /** @param {Api.Span | null} ruled */
  rule(ruled) {
    this.ruled = ruled;
    this.#onChange();
  }

  /**
   * The verdict that it has already is taken back.
   * @param {"true" | "false"} verdict
   */
  judge(verdict) {
    return this.edit({ verdict: this.chosen?.verdict === verdict ? null : verdict });
  }

  /** @param {Partial<Api.EventChange>} change */
  async edit(change, event = this.chosen) {
    if (event) await this.#save("PATCH", path`/events/${event.id}`, change);
  }

  async remove() {
    if (this.chosen) await this.#save("DELETE", path`/events/${this.chosen.id}`);
  }

  /** Add a seizure over the ruled stretch, or from a click on, or in the middle of the page. */
  async add() {
    const { ruled } = this;
    const { isLive, shown, end_s: last_s } = this.#pager;
    if (isLive) return;
    const isHere = ruled && ruled.end_s >= shown.onset_s && ruled.onset_s <= shown.end_s;
    const onset_s = isHere ? ruled.onset_s : shown.onset_s + settings.page_s / 5;
    const isStretch = isHere && ruled.end_s - onset_s >= LEAST_RULED_S;
    const end_s = isStretch ? ruled.end_s : onset_s + settings.page_s / 2;
    this.ruled = null;
    await this.create({ onset_s, end_s: Math.min(end_s, last_s) });
  }

  /** Mark the present moment, wherever the reader is. */
  async mark() {
    if (this.#study.facts?.state === "recording") await this.create({});
  }

  /** @param {Partial<Api.Span>} part With no times, all of the study so far. */
  markRead(part) {
    return this.#save("POST", "/reviewed", part);
  }

  /** @param {Api.Span} part */
  markUnread({ onset_s, end_s }) {
    return this.#save("DELETE", `/reviewed${query({ onset_s, end_s })}`);
  }

  /** @param {Partial<Api.NewEvent>} fields */
  async create(fields) {
    const event = await this.#save("POST", "/events", fields);
    if (event) this.choose(/** @type {Api.StudyEvent} */ (event));
  }

  /**
   * @param {string} method
   * @param {string} tail
   * @param {object} [body]
   */
  #save(method, tail, body) {
    return this.#study
      .change(method, tail, body)
      .catch((error) => report("review", "The change was NOT saved.", error));
  }
}
