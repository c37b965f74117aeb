// Building and updating elements. Strings only ever become text, never markup.

/** Make an element. `tag` may carry classes, as in "p.hint"; "onclick" and the like listen. */
export function h(tag, attributes = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const element = document.createElement(name);
  element.classList.add(...classes);
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    else setAttribute(element, key, value);
  }
  fill(element, ...children);
  return element;
}

/** Replace an element's children, leaving out those that are false, null or empty. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat().filter(Boolean));
}

// These two write only what has changed, so that a quiet ward costs no layout.
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function setAttribute(element, name, value) {
  if (value === false || value == null) return element.removeAttribute(name);
  const text = value === true ? "" : String(value);
  if (element.getAttribute(name) !== text) element.setAttribute(name, text);
}

export const show = (element, shown) => setAttribute(element, "hidden", !shown);

/** Keeps one part, `{element, update(item, place)}`, for each item, in the items' order. */
export class KeyedList {
  parts = new Map();

  constructor(parent, keyOf, makePart) {
    Object.assign(this, { parent, keyOf, makePart });
  }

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
      if (!this.parts.has(key)) this.parts.set(key, this.makePart(item));
      const part = this.parts.get(key);
      part.update(item, place);
      if (part.element === next) next = next.nextElementSibling;
      else this.parent.insertBefore(part.element, next);
    }
    // Moving an element takes the keyboard away from it.
    if (focused !== document.activeElement) focused?.focus({ preventScroll: true });
  }
}

/** Make a select from `[value, label]` pairs. */
export function select(choices, chosen, attributes = {}) {
  const element = h("select", attributes);
  setChoices(element, choices, chosen);
  return element;
}

export function setChoices(element, choices, chosen = element.value) {
  fill(
    element,
    choices.map(([value, label]) => new Option(label, value)),
  );
  if (choices.some(([value]) => String(value) === String(chosen))) element.value = chosen;
}

let fieldCount = 0;

export function field(label, control) {
  control.id = `field-${++fieldCount}`;
  return h("div.field", {}, h("label", { for: control.id }, label), control);
}

export const button = (label, onclick, classes = "") =>
  h(`button${classes}`, { type: "button", onclick }, label);

export const downloadLink = (label, href) => h("a.button", { href, download: true }, label);

/** A line for a refusal. It takes no room while it is empty. */
export const problemLine = () => h("p.problem", { role: "alert" });

/** Make a description list's children from `[term, description]` pairs, less the empty ones. */
export const facts = (pairs) =>
  pairs
    .filter(([, value]) => value)
    .flatMap(([term, value]) => [h("dt", {}, term), h("dd", {}, value)]);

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

/** Make a form whose `action` runs once at a time, and whose failure is shown below it. */
export function form(action, ...children) {
  const problem = problemLine();
  const element = h("form", {}, ...children, problem);
  element.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (element.ariaBusy) return;
    element.ariaBusy = "true";
    setText(problem, "");
    try {
      await action(event.submitter);
    } catch (error) {
      setText(problem, error.message);
    } finally {
      element.ariaBusy = null;
    }
  });
  return element;
}
