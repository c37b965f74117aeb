// Shows the view that the address names. The page never reloads, so alarms and sound go on.

import { fill, find, setAttribute } from "../common/dom.js";

/** @typedef {{ section: string, view(argument: string, signal: AbortSignal): Element }} Route */

/**
 * A view's signal aborts on leaving it. An unknown name shows the route named "".
 * @param {Map<string, Route>} routes
 */
export function startRouter(routes) {
  const main = find("main");
  let leaving = new AbortController();

  function go() {
    const [name, argument] = parse(location.hash);
    const { section, view } = routes.get(name) ?? /** @type {Route} */ (routes.get(""));
    leaving.abort();
    leaving = new AbortController();
    fill(main, view(argument, leaving.signal));
    main.scrollTop = 0;
    for (const link of document.querySelectorAll("nav a")) {
      setAttribute(link, "aria-current", link.textContent === section && "page");
    }
  }

  addEventListener("hashchange", () => {
    go();
    const first = main.querySelector("[data-focus]");
    (first instanceof HTMLElement ? first : main).focus({ preventScroll: true });
  });
  find("#skip").addEventListener("click", () => main.focus());
  go();
}

/** @param {string} hash */
function parse(hash) {
  const [, name = "", ...rest] = hash.split("/");
  try {
    return [name, decodeURIComponent(rest.join("/"))];
  } catch {
    return ["", ""];
  }
}
