// Marking an alarm true or false, and its note.

import { request } from "../common/api.js";
import { field, form, h, setAttribute, setText, show } from "../common/dom.js";
import { verdictName } from "../common/words.js";

/** @param {string} url */
export function verdictForm(url) {
  /** @type {Pick<Api.Alarm, "verdict" | "note">} */
  let saved = { verdict: null, note: "" };
  const status = h("p.hint", { role: "status" });
  const note = h("textarea", { rows: 3, maxlength: 2000, oninput: describe });
  const choices = /** @type {const} */ (["true", "false"]).map((value) =>
    h("button", { value }, verdictName(value)),
  );
  const verdicts = h("div.actions.verdicts", {}, choices);

  function describe() {
    const verdict = saved.verdict
      ? `Saved as: ${verdictName(saved.verdict)}. Press it again to take it back.`
      : "";
    setText(
      status,
      note.value === saved.note
        ? verdict || (saved.note && "Note saved.")
        : "The note is not saved yet.",
    );
  }

  /** @param {Api.Alarm} alarm */
  function update(alarm) {
    // A change from another screen must not wipe what is being typed.
    if (note.value === saved.note) note.value = alarm.note;
    saved = alarm;
    show(verdicts, alarm.kind === "seizure");
    for (const choice of choices)
      setAttribute(choice, "aria-pressed", String(choice.value === alarm.verdict));
    describe();
  }

  /** @param {HTMLButtonElement | null} pressed */
  async function save(pressed) {
    const value = pressed?.value;
    const verdict = !value ? saved.verdict : value === saved.verdict ? null : value;
    update(await request("PUT", `${url}/review`, { verdict, note: note.value }));
  }

  const element = h(
    "section",
    {},
    h("h2", {}, "Review"),
    form(save, verdicts, field("Note", note), h("button", {}, "Save note"), status),
  );
  return { element, update };
}
