// The reader's keys. They work wherever the focus is, except in a control that needs them.

import { facts, h } from "../common/dom.js";

/** @typedef {{ keys: string[], shown: string, does: string, act(key: string): unknown }} Binding */

/**
 * Listen for the keys, and give a list of them to show.
 * @param {HTMLElement} reader
 * @param {Binding[]} bindings
 * @param {AbortSignal} signal
 */
export function bindKeys(reader, bindings, signal) {
  let byPointer = false;
  reader.addEventListener("pointerdown", () => (byPointer = true));
  // A menu that was worked by mouse would otherwise keep the arrow keys.
  reader.addEventListener("change", ({ target }) => {
    if (byPointer && target instanceof HTMLSelectElement && !target.form) target.blur();
  });

  /** @param {KeyboardEvent} event */
  function onKey(event) {
    byPointer = false;
    const { target } = event;
    if (event.defaultPrevented || event.ctrlKey || event.metaKey || event.altKey) return;
    if (target instanceof HTMLElement && target.matches("input, textarea, select")) {
      if (event.key === "Escape") target.blur();
      return;
    }
    if (event.key === " " && target instanceof Element && target.matches("button, summary")) return;
    const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
    const binding = bindings.find(({ keys }) => keys.includes(key));
    if (!binding) return;
    event.preventDefault();
    // A held arrow goes on paging, but a held letter must not add or judge over and over.
    if (!event.repeat || key.length > 1) binding.act(key);
  }
  addEventListener("keydown", onKey, { signal });
  const list = h("dl.facts", {}, facts(bindings.map(({ shown, does }) => [shown, does])));
  return h("section.keys", {}, h("details", {}, h("summary", {}, "Keys"), list));
}
