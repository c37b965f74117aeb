// Learn from review: the button, its progress and verdict, and Use and Undo.

import { path } from "../common/api.js";
import {
  button,
  downloadLink,
  explained,
  fillOnChange,
  form,
  h,
  setAttribute,
  setText,
  show,
} from "../common/dom.js";
import { percent } from "../common/format.js";
import { progressBar } from "../upload/transfer.js";
import { heldOutFigures } from "./figures.js";

/** @import { OpenStudy } from "../reader/study.js" */
/** @import { Learning } from "./learning.js" */

const ABOUT =
  "Judge the events and add any missed seizure first. The detector then tries to adapt to this " +
  "patient. Nothing changes until you press Use.";
const ON_A_BED = "The bed changes to it at once and goes on scoring. It lasts until New patient.";
const WITHOUT_A_BED =
  "No bed is recording this study, so Use changes no alarm or event. It keeps the model with the " +
  "study, as the one for later learning to beat. Download it to score more of this patient's EEG.";
const WAITING = "A day of EEG takes up to a minute. It goes on if you leave this page.";
const CHANGED = "The review has changed since. Learn again to take that in.";

/** @param {Api.Adaptation} one */
function outcome({ state, model }) {
  if (state === "failed") return "Learning failed. Nothing has changed.";
  return model ? "A better model was found." : "No better model. Nothing has changed.";
}

/**
 * `shortcut` goes in the heading, since the panel is long: it leads here, and shows progress.
 * @param {OpenStudy} study
 * @param {Learning} learning
 * @param {HTMLElement} differences
 * @param {() => void} onChange
 */
export function learnPanel(study, learning, differences, onChange) {
  /** @type {Record<string, (shown: Api.Adaptation) => unknown>} */
  const actions = {
    learn: () => learning.start(),
    use: (shown) => learning.use(shown, true),
    undo: () => learning.inUse && learning.use(learning.inUse, false),
    discard: (shown) => learning.discard(shown),
  };
  /** @type {(value: string, label: string) => HTMLButtonElement} */
  const action = (value, label) => h("button", { value }, label);
  const [learn, use] = [action("learn", "Learn from review"), action("use", "Use")];
  const [undo, discard] = [action("undo", "Undo"), action("discard", "Discard")];
  use.classList.add("primary");
  const [ownFile, offeredFile] = [downloadLink("Download model"), downloadLink("Download model")];
  const [ownText, about, meaning] = [h("p"), h("p.hint", {}, ABOUT), h("p.hint")];
  const own = h("div.stack.own", {}, ownText, h("div.actions", {}, undo, ownFile));
  const progress = progressBar();
  const verdict = h("div.stack.verdict", { role: "status" });
  const cautions = h("ul.warnings");
  const figures = h("div.stack");
  const summary = h("summary", { onclick: toggle }, "Comparison");
  const comparison = h("details", {}, summary, h("div.stack", {}, figures, differences));
  const choices = h("div.actions", {}, use, discard, offeredFile);
  const body = form(
    act,
    own,
    progress.element,
    verdict,
    comparison,
    cautions,
    meaning,
    choices,
    about,
    learn,
  );
  const element = h(
    "section.learning",
    { tabindex: -1 },
    h("h2", {}, "This patient's model"),
    body,
  );
  // The first click of a double one may have put another button under the pointer.
  body.addEventListener("click", (event) => event.detail > 1 && event.preventDefault());
  const shortcut = button("", () => {
    element.scrollIntoView({ block: "start" });
    element.focus({ preventScroll: true });
  });

  /** @param {HTMLButtonElement | null} pressed */
  async function act(pressed) {
    if (!pressed) return;
    // The button is about to be hidden, and would take the keyboard with it.
    element.focus({ preventScroll: true });
    await actions[pressed.value](/** @type {Api.Adaptation} */ (learning.shown));
    element.scrollIntoView({ block: "nearest" });
  }

  /** @param {MouseEvent} event */
  function toggle(event) {
    event.preventDefault();
    learning.wantsComparison = !learning.isComparing;
    onChange();
  }

  /** @type {(link: HTMLElement, one: Api.Adaptation | undefined) => void} */
  function offerFile(link, one) {
    show(link, one?.model);
    setAttribute(link, "href", one && learning.url + path`/${one.id}/model.onnx`);
  }

  function update() {
    learning.follow();
    const { shown, inUse } = learning;
    const hasBed = study.facts?.state === "recording";
    const isBusy = shown?.state === "learning";
    const result = shown && !isBusy && !shown.in_use ? shown : undefined;
    const isUsable = result && !result.obstacle;
    for (const part of [element, shortcut]) show(part, study.isReadable && study.hasHadEeg);
    const idle = isUsable ? "Model ready" : "Learn";
    setText(shortcut, isBusy ? `Learning ${percent(shown.progress)}` : idle);
    show(own, inUse);
    const holder = hasBed
      ? "The bed runs this patient's own model"
      : "The study keeps its own model";
    setText(ownText, `${holder}, ${inUse?.model}. Undo goes back to ${inUse?.compared_with}.`);
    offerFile(ownFile, inUse);
    if (isBusy) progress.set("Learning", shown.progress);
    show(progress.element, isBusy);
    fillOnChange(verdict, [result?.id, result?.state], () => [
      result && h("strong", {}, outcome(result)),
      result && h("div", {}, explained(result.message, result.detail)),
    ]);
    show(comparison, shown?.comparisons.length);
    setAttribute(comparison, "open", learning.isComparing);
    fillOnChange(figures, [shown?.id, shown?.state], () => shown && heldOutFigures(shown));
    const notes = new Set([...(inUse?.warnings ?? []), ...(shown?.warnings ?? [])]);
    if (result?.model && result.obstacle) notes.add(result.obstacle);
    else if (shown?.state === "done" && shown.review_changed) notes.add(CHANGED);
    fillOnChange(cautions, [...notes], () => [...notes].map((text) => h("li", {}, text)));
    const effect = hasBed ? ON_A_BED : WITHOUT_A_BED;
    setText(meaning, isBusy ? WAITING : isUsable ? effect : "");
    show(choices, isBusy || result);
    show(use, isUsable);
    setText(discard, isBusy ? "Stop" : result?.model ? "Discard" : "Dismiss");
    offerFile(offeredFile, result);
    show(about, !shown);
    show(learn, !isBusy);
  }
  return { element, shortcut, update };
}
