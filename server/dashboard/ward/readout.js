// A bed's state in words, with its mark: the part of a tile that is read across a room.

import { fill, h, setAttribute, setText } from "../common/dom.js";
import { priorityMark } from "../common/marks.js";

/** @import { Condition } from "../live/condition.js" */

export function readout() {
  const sign = h("span.sign");
  const headline = h("strong.headline");
  const detail = h("span.detail");
  const element = h("div.readout", {}, sign, headline, detail);

  /** @param {Condition} condition */
  function update(condition) {
    const { tone } = condition;
    if (element.dataset.tone !== tone)
      fill(sign, (tone === "high" || tone === "technical") && priorityMark(tone));
    setAttribute(element, "data-tone", tone);
    setAttribute(element, "data-over", condition.over);
    setAttribute(element, "data-unseen", condition.unseen);
    setAttribute(detail, "data-troubled", condition.troubled);
    setText(headline, condition.headline);
    setText(detail, condition.detail);
  }
  return { element, update };
}
