// The controls below the traces: paging, autoplay, going to a time, and the way back to live.

import { button, form, h, select, setAttribute, setText, show } from "../common/dom.js";
import { span } from "../common/format.js";
import { settings } from "../eeg/settings.js";

/** @import { Pager } from "./pager.js" */
/** @import { OpenStudy } from "./study.js" */

const PAGES_PER_S = [0.5, 1, 2, 4];

/**
 * @param {OpenStudy} study
 * @param {Pager} pager
 */
export function transport(study, pager) {
  const position = h("output.position", { "aria-live": "off" });
  const date = h("small");
  const play = button("Play", () => pager.play(!pager.isPlaying), ".play");
  const speed = select(
    PAGES_PER_S.map((rate) => [rate, `${rate} page/s`]),
    pager.pagesPerS,
    { "aria-label": "Speed of play", onchange: ({ target }) => (pager.pagesPerS = +target.value) },
  );
  const earlier = button("Earlier", () => pager.step(-settings.page_s));
  const later = button("Later", () => pager.step(settings.page_s));
  const freeze = button("Freeze", () => pager.step(0));
  const live = button("Back to live", () => pager.goLive(), ".primary");
  const time = h("input", { "aria-label": "Go to", placeholder: "Go to time", size: 9 });
  const goTo = form(() => {
    const near_s = Math.max(0, pager.shown.onset_s);
    pager.turnTo(Math.ceil(study.clock.parse(time.value, near_s, pager.end_s) - 0.001));
    time.value = "";
    time.blur();
  }, time);
  const place = h("span.place", {}, position, date);

  function update() {
    const { isLive, shown } = pager;
    const isRecorded = !isLive && !Number.isNaN(shown.onset_s);
    setText(position, isRecorded ? span(shown, study.clock.time) : "");
    setText(date, isRecorded ? study.clock.date(shown.onset_s) : "");
    setText(play, pager.isPlaying ? "Pause" : "Play");
    for (const control of [later, play, speed]) setAttribute(control, "disabled", isLive);
    show(freeze, isLive);
    show(live, !isLive && pager.bed?.state !== undefined && pager.bed.state !== "ended");
  }
  const element = h("div.pager", {}, earlier, later, play, speed, place, goTo, freeze, live);
  return { element, update, askTime: () => time.focus() };
}
