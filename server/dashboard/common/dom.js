// Building and updating elements. Strings only ever become text, never markup.

import { messageOf } from "./api.js";

/** @typedef {Node | string | false | 0 | null | undefined} Child */
/** @typedef {Child | Child[]} Children */
/** @typedef {[value: string | number, label: string]} Choice */

/**
 * The element that a tag such as "p.hint" makes.
 * @template {string} Tag
 * @typedef {Tag extends `${infer Name}.${string}` ? ElementOf<Name>
 *   : Tag extends keyof HTMLElementTagNameMap ? HTMLElementTagNameMap[Tag] : HTMLElement} ElementOf
 */

/**
 * @template Target
 * @typedef {{
 *   onclick?: (event: MouseEvent) => void,
 *   onchange?: (event: { target: Target }) => void,
 *   oninput?: (event: { target: Target }) => void,
 *   [name: string]: unknown,
 * }} Attributes
 */

/**
 * @template Item
 * @typedef {{ element: Element, update(item: Item, place: number): void, dispose?(): void }} Part
 */

/**
 * Make an element. `tag` may carry classes, as in "p.hint"; "onclick" and the like listen.
 * @template {string} Tag
 * @param {Tag} tag
 * @param {Attributes<ElementOf<Tag>>} attributes
 * @param {...Children} children
 */
export function h(tag, attributes = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const element = document.createElement(name);
  element.classList.add(...classes);
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on"))
      element.addEventListener(key.slice(2), /** @type {EventListener} */ (value));
    else setAttribute(element, key, value);
  }
  fill(element, ...children);
  return /** @type {ElementOf<Tag>} */ (element);
}

/**
 * Find an element that must be there.
 * @param {string} selector
 * @param {ParentNode} within
 */
export function find(selector, within = document) {
  const element = within.querySelector(selector);
  if (!(element instanceof HTMLElement)) throw new Error(`The page has no ${selector}.`);
  return element;
}

/**
 * Replace an element's children, leaving out those that are false, null or empty.
 * @param {Element} element
 * @param {...Children} children
 */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat().flatMap((child) => child || []));
}

/** @type {WeakMap<Element, string>} */
const filledFrom = new WeakMap();

/**
 * Fill an element only if what it is made from has changed, so that a click, a selection or an
 * open "Details" in it outlasts a heartbeat.
 * @param {Element} element
 * @param {unknown} source
 * @param {() => Children} make
 */
export function fillOnChange(element, source, make) {
  const key = JSON.stringify(source ?? null);
  if (filledFrom.get(element) === key) return;
  filledFrom.set(element, key);
  fill(element, make());
}

/**
 * Like setAttribute, this writes only what has changed, so that a quiet ward costs no layout.
 * @param {Element} element
 * @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * @param {Element} element
 * @param {string} name
 * @param {unknown} value
 */
export function setAttribute(element, name, value) {
  if (value === false || value == null) return element.removeAttribute(name);
  const text = value === true ? "" : String(value);
  if (element.getAttribute(name) !== text) element.setAttribute(name, text);
}

/**
 * @param {Element} element
 * @param {unknown} shown
 */
export const show = (element, shown) => setAttribute(element, "hidden", !shown);

/**
 * Keeps one part of the page for each item, in the items' order.
 * @template Item
 */
export class KeyedList {
  /** @type {Map<string, Part<Item>>} */
  parts = new Map();

  /**
   * @param {Element} parent
   * @param {(item: Item) => string} keyOf
   * @param {(item: Item) => Part<Item>} makePart
   */
  constructor(parent, keyOf, makePart) {
    this.parent = parent;
    this.keyOf = keyOf;
    this.makePart = makePart;
  }

  /** @param {Item[]} items */
  update(items) {
    const focused = document.activeElement;
    const keys = new Set(items.map(this.keyOf));
    for (const [key, part] of this.parts) {
      if (keys.has(key)) continue;
      part.element.remove();
      part.dispose?.();
      this.parts.delete(key);
    }
    let next = this.parent.firstElementChild;
    for (const [place, item] of items.entries()) {
      const key = this.keyOf(item);
      const part = this.parts.get(key) ?? this.makePart(item);
      this.parts.set(key, part);
      part.update(item, place);
      if (part.element === next) next = next.nextElementSibling;
      else this.parent.insertBefore(part.element, next);
    }
    // Moving an element takes the keyboard away from it.
    if (focused instanceof HTMLElement && focused !== document.activeElement) {
      focused.focus({ preventScroll: true });
    }
  }
}

/** @type {(names: Iterable<string>) => Choice[]} */
export const namedChoices = (names) => [...names].map((name) => [name, name]);

/**
 * Make a select.
 * @param {Choice[]} choices
 * @param {string | number} chosen
 * @param {Attributes<HTMLSelectElement>} attributes
 */
export function select(choices, chosen, attributes = {}) {
  const element = h("select", attributes);
  setChoices(element, choices, chosen);
  return element;
}

/**
 * @param {HTMLSelectElement} element
 * @param {Choice[]} choices
 * @param {string | number} chosen
 */
export function setChoices(element, choices, chosen = element.value) {
  fill(
    element,
    choices.map(([value, label]) => new Option(label, String(value))),
  );
  if (choices.some(([value]) => String(value) === String(chosen))) element.value = String(chosen);
}

let fieldCount = 0;

/**
 * @param {string} label
 * @param {HTMLElement} control
 */
export function field(label, control) {
  control.id = `field-${++fieldCount}`;
  return h("div.field", {}, h("label", { for: control.id }, label), control);
}

/**
 * @param {Children} label
 * @param {() => void} onclick
 */
export const button = (label, onclick, classes = "") =>
  h(`button${classes}`, { type: "button", onclick }, label);

/**
 * @param {string} label
 * @param {string} [href]
 */
export const downloadLink = (label, href) => h("a.button", { href, download: true }, label);

/** A line for a refusal. It takes no room while it is empty. */
export const problemLine = () => h("div.problem", { role: "alert" });

/**
 * Plain words, with the technical text behind "Details" if that says more.
 * @param {string} message
 * @param {string} [detail]
 * @returns {Child[]}
 */
export const explained = (message, detail) => [
  message,
  detail && detail !== message && h("details.technical", {}, h("summary", {}, "Details"), detail),
];

/** @param {unknown} error */
export const explainedError = (error) => explained(messageOf(error), Object(error).detail);

/**
 * Show an error on a problem line, or with none clear it.
 * @param {Element} line
 * @param {unknown} error
 */
export const showProblem = (line, error) =>
  fillOnChange(line, error && messageOf(error), () => (error ? explainedError(error) : []));

/** @type {(title: string, ...text: Children[]) => HTMLElement} */
export const emptyState = (title, ...text) =>
  h("div.empty", {}, h("h2", {}, title), h("p", {}, ...text));

/**
 * Make a description list's children from `[term, description]` pairs, less the empty ones.
 * @param {[string, Children][]} pairs
 */
export const facts = (pairs) =>
  pairs
    .filter(([, value]) => value)
    .flatMap(([term, value]) => [h("dt", {}, term), h("dd", {}, value)]);

/**
 * @param {string[]} headings
 * @param {HTMLElement} body
 */
export const table = (headings, body) =>
  h(
    "table",
    {},
    h(
      "thead",
      {},
      h(
        "tr",
        {},
        headings.map((text) => h("th", {}, text)),
      ),
    ),
    body,
  );

/**
 * Make a form whose `action` runs once at a time, and whose failure is shown below it.
 * @param {(pressed: HTMLButtonElement | null) => unknown} action
 * @param {...Children} children
 */
export function form(action, ...children) {
  const problem = problemLine();
  const element = h("form", {}, ...children, problem);
  element.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (element.ariaBusy) return;
    element.ariaBusy = "true";
    showProblem(problem, null);
    try {
      await action(/** @type {HTMLButtonElement | null} */ (event.submitter));
    } catch (error) {
      showProblem(problem, error);
    } finally {
      element.ariaBusy = null;
    }
  });
  return element;
}
