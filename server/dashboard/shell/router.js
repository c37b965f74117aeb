// Shows the view that the address names. The page never reloads, so alarms and sound go on.

import { fill, setAttribute } from "../common/dom.js";

/** `routes` maps a name to `{section, view(argument, signal)}`; the signal aborts on leaving. */
export function startRouter(routes) {
  const main = document.querySelector("main");
  let leaving = null;

  function go() {
    const [name, argument] = parse(location.hash);
    const { section, view } = routes.get(name) ?? routes.get("");
    leaving?.abort();
    leaving = new AbortController();
    fill(main, view(argument, leaving.signal));
    main.scrollTop = 0;
    for (const link of document.querySelectorAll("nav a")) {
      setAttribute(link, "aria-current", link.textContent === section && "page");
    }
  }

  addEventListener("hashchange", () => {
    go();
    (main.querySelector("[data-focus]") ?? main).focus({ preventScroll: true });
  });
  document.querySelector("#skip").addEventListener("click", () => main.focus());
  go();
}

function parse(hash) {
  const [, name = "", ...rest] = hash.split("/");
  try {
    return [name, decodeURIComponent(rest.join("/"))];
  } catch {
    return ["", ""];
  }
}
