// When this screen sounds, and the controls for it.

import { find, setAttribute, setText, show } from "../common/dom.js";
import { elapsed } from "../common/format.js";
import { isHigh, isUnseen, state, watch } from "../live/state.js";
import { Speaker } from "./tones.js";

const PAUSE_MS = 120_000;

export function startSound() {
  const pauseButton = find("#pause");
  const blockedNotice = find("#sound-blocked");
  const speaker = new Speaker(render);
  /** @type {ReturnType<typeof startPause> | null} */
  let pause = null;
  let urgentBefore = new Set();

  function render() {
    const unseen = [...state.alarms.values()].filter(isUnseen);
    const lost = state.link === "lost";
    const urgent = new Set(unseen.filter(isHigh).map((alarm) => alarm.id));
    const tone = urgent.size ? "high" : lost ? "lost" : unseen.length ? "technical" : null;
    if (lost) urgent.add("lost");
    // A new seizure or outage ends a pause: whoever paused the sound did not know of it.
    const news = [...urgent].some((id) => !urgentBefore.has(id));
    urgentBefore = urgent;
    if (news || (pause && pause.leftMs() <= 0)) pause = null;

    speaker.repeat(pause ? null : tone);
    show(blockedNotice, speaker.blocked);
    setAttribute(pauseButton, "data-paused", Boolean(pause));
    setAttribute(pauseButton, "title", pause && "Press to end the pause");
    setText(
      pauseButton,
      pause ? `Audio paused ${elapsed(Math.ceil(pause.leftMs() / 1000))}` : "Pause audio 2 min",
    );
  }

  pauseButton.addEventListener("click", () => {
    pause = pause ? null : startPause();
    // Unlike the interval below, a single timer is not held back for long in a hidden tab.
    if (pause) setTimeout(render, PAUSE_MS);
    render();
  });
  find("#test-sound").addEventListener("click", () => speaker.test());
  setInterval(() => pause && render(), 250);
  watch(render);
}

/** The steady clock stops during sleep and the wall clock can be set back, so use both. */
function startPause() {
  const [wall, steady] = [Date.now(), performance.now()];
  return { leftMs: () => PAUSE_MS - Math.max(Date.now() - wall, performance.now() - steady) };
}
