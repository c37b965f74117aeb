// Paging through recorded EEG: an alarm's clip, or an upload.

import { get, messageOf } from "../common/api.js";
import { button, h, problemLine, setAttribute, setText } from "../common/dom.js";
import { span } from "../common/format.js";
import { EegPage, PAGE_S } from "./page.js";

// Filters need some signal before the page to settle.
const LEAD_IN_S = 5;
const BEFORE_EVENT_S = 2;
/** @type {Record<string, number>} */
const KEYS = { ArrowLeft: -1, ArrowRight: 1, PageUp: -PAGE_S, PageDown: PAGE_S };

export class EegReader {
  /**
   * Called with the page's start whenever it turns.
   * @type {(start_s: number) => void}
   */
  onTurn = () => {};
  #wanted_s = 0;
  #loading = false;
  #position = h("output.position");
  #problem = problemLine();
  #slider = h("input", {
    type: "range",
    "aria-label": "Position in the recording",
    oninput: ({ target }) => this.turnTo(Number(target.value)),
  });

  /**
   * @param {string} url
   * @param {AbortSignal} signal
   */
  constructor(url, signal) {
    this.url = url;
    this.page = new EegPage(signal);
    /** @param {number} by_s */
    const step = (by_s) => this.turnTo(this.#wanted_s + by_s);
    this.page.element.tabIndex = 0;
    this.page.element.role = "group";
    this.page.element.ariaLabel =
      "Recorded EEG. Arrow keys move a second; Page Up and Page Down, a page.";
    this.page.element.addEventListener("keydown", (event) => {
      if (!(event.key in KEYS) || event.altKey) return;
      event.preventDefault();
      step(KEYS[event.key]);
    });
    this.element = h(
      "div.reader",
      {},
      this.page.controls,
      this.#problem,
      this.page.element,
      h(
        "div.pager",
        {},
        button("Earlier", () => step(-PAGE_S)),
        this.#slider,
        this.#position,
        h("span.tag.plain", {}, "Recorded"),
        button("Later", () => step(PAGE_S)),
      ),
    );
  }

  /**
   * Say how far the recording reaches. A clip grows while its seizure lasts.
   * @param {Api.Clip} range
   */
  setRange({ start_s, end_s }) {
    const min = Math.floor(start_s);
    Object.assign(this.#slider, { min, max: Math.max(min, Math.ceil(end_s - PAGE_S)) });
    if (this.#position.textContent) this.turnTo(this.#wanted_s);
  }

  /** @param {number} onset_s */
  turnToEvent(onset_s) {
    this.turnTo(onset_s - BEFORE_EVENT_S);
  }

  /** @param {number} start_s */
  async turnTo(start_s) {
    // The slider keeps its value in range.
    this.#slider.value = String(Math.round(start_s));
    this.#wanted_s = Number(this.#slider.value);
    if (this.#loading) return;
    this.#loading = true;
    let shown_s = NaN;
    while (shown_s !== this.#wanted_s) {
      shown_s = this.#wanted_s;
      await this.#load(shown_s);
    }
    this.#loading = false;
  }

  /** @param {number} start_s */
  async #load(start_s) {
    /** @type {Api.Traces | null} */
    let traces = null;
    try {
      traces = await get(this.url, {
        start_s: start_s - LEAD_IN_S,
        duration_s: LEAD_IN_S + PAGE_S,
      });
      setText(this.#problem, "");
    } catch (error) {
      setText(this.#problem, messageOf(error));
    }
    this.page.tape.clear();
    if (traces) this.page.tape.add(traces);
    this.page.turnTo(start_s);
    setText(
      this.#position,
      span({ onset_s: start_s, end_s: start_s + PAGE_S }, this.page.timeLabel),
    );
    setAttribute(this.#slider, "aria-valuetext", this.#position.textContent);
    this.onTurn(start_s);
  }
}
