// A study's seconds as times on its own clock, and back.

import { elapsed } from "../common/format.js";

const DAY_S = 86_400;
const TYPED = /^(?:(\d{4}-\d\d-\d\d)[ T]+)?(\d+):([0-5]\d)(?::([0-5]\d))?(\.\d+)?$/;

/** A file with no date has no clock, and its times count from its start. */
export class StudyClock {
  /** @param {Pick<Api.Study, "start_time" | "utc_offset_s">} [study] */
  constructor(study) {
    const start = study?.start_time;
    this.isDated = Boolean(start);
    /** Second 0, in seconds since 1970 on the study's wall clock. */
    this.origin_s = start ? Date.parse(start) / 1000 + study.utc_offset_s : 0;
  }

  /** @param {number} at_s */
  #iso = (at_s) => new Date(Math.round((this.origin_s + at_s) * 1000)).toISOString();

  /** @param {number} at_s */
  time = (at_s) => (this.isDated ? this.#iso(at_s).slice(11, 19) : elapsed(at_s));

  /** @param {number} at_s */
  date = (at_s) => (this.isDated ? this.#iso(at_s).slice(0, 10) : "");

  /**
   * To a tenth of a second.
   * @param {number} at_s
   */
  exact = (at_s) => this.time(at_s + 0.05) + this.#iso(at_s + 0.05).slice(19, 21);

  /**
   * Read a typed time. Of the days on which the study has that time, take the one nearest `near_s`.
   * @param {string} text
   * @param {number} near_s
   * @param {number} duration_s
   */
  parse(text, near_s, duration_s) {
    const [, date, first, second, third, fraction = 0] = TYPED.exec(text.trim()) ?? [];
    if (!first || (this.isDated && +first > 23)) {
      throw new Error(`Write the time as ${this.time(near_s)}.`);
    }
    const hasHours = this.isDated || third;
    const typed_s = (+first * 60 + +second) * (hasHours ? 60 : 1) + +(third ?? 0) + +fraction;
    /** @param {string} day */
    const on = (day) => Date.parse(day) / 1000 + typed_s - this.origin_s;
    const days_s = date ? [0] : [0, -DAY_S, DAY_S];
    const readings = this.isDated
      ? days_s.map((shift_s) => on(date ?? this.date(near_s)) + shift_s)
      : [typed_s];
    const [found] = readings
      .filter((at_s) => at_s > -1 && at_s <= duration_s)
      .sort((a, b) => Math.abs(a - near_s) - Math.abs(b - near_s));
    if (found !== undefined) return Math.max(0, found);
    const [start, end] = [0, duration_s].map((s) => `${this.date(s)} ${this.time(s)}`.trim());
    throw new Error(`The study runs from ${start} to ${end}.`);
  }
}
