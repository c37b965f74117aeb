// Keeps the browser from dimming the screen, freezing the tab or leaving the page.

export function keepAwake() {
  // Both exist on loopback and over TLS only, and a browser may refuse either.
  const stayAwake = () => document.hidden || navigator.wakeLock?.request("screen").catch(() => {});
  document.addEventListener("visibilitychange", stayAwake);
  stayAwake();
  // A tab that holds a lock is not frozen to save power.
  navigator.locks
    ?.request("monitoring", { mode: "shared" }, () => new Promise(() => {}))
    .catch(() => {});

  // A file dropped beside its target would replace the page.
  for (const type of ["dragover", "drop"]) {
    addEventListener(type, (event) => {
      if (!(event.target instanceof HTMLInputElement && event.target.type === "file"))
        event.preventDefault();
    });
  }

  // Marks that blinked out of step would add up to a faster flicker.
  addEventListener("animationstart", ({ target }) => {
    if (!(target instanceof Element)) return;
    for (const animation of target.getAnimations()) animation.startTime = 0;
  });
}
