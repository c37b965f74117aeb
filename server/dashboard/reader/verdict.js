// The verdict and note of an event, or of an alarm that is no event.

import { button, field, h, setAttribute, setText, show } from "../common/dom.js";
import { verdictName } from "../common/words.js";
import { draftFor } from "./drafts.js";

/** @typedef {{ url: string, verdict?: Api.Alarm["verdict"], note: string }} Judged */

/**
 * @param {(verdict: "true" | "false") => void} onVerdict
 * @param {(url: string, note: string) => void} onNote
 */
export function verdictForm(onVerdict, onNote) {
  /** @type {Judged} */
  let saved = { url: "", note: "" };
  const status = h("p.hint", { role: "status" });
  const oninput = () => {
    onNote(saved.url, note.value);
    describe();
  };
  const note = h("textarea", { rows: 2, maxlength: 2000, oninput });
  const values = /** @type {const} */ (["true", "false"]);
  const choices = values.map((value) => button(verdictName(value), () => onVerdict(value)));
  const verdicts = h("div.actions", {}, choices);

  function describe() {
    const draft = draftFor(saved.url);
    const unsent = draft?.failed ? "The note is not saved yet. Trying again…" : "Saving…";
    setText(status, draft ? unsent : note.value && "Note saved.");
  }

  /** @param {Judged} next */
  function update(next, isJudged = true) {
    const draft = draftFor(next.url);
    // A change from another screen must not wipe what is being typed.
    if (next.url !== saved.url || (!draft && next.note !== saved.note)) {
      note.value = draft?.body.note ?? next.note;
    }
    saved = next;
    show(verdicts, isJudged);
    for (const [at, choice] of choices.entries()) {
      setAttribute(choice, "aria-pressed", String(values[at] === next.verdict));
    }
    describe();
  }
  return { element: h("div.stack", {}, verdicts, field("Note", note), status), update, note };
}
