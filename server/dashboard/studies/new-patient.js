// Starting a new patient on a bed, and offering to after a long gap.

import { path, request } from "../common/api.js";
import { modelSelect } from "../common/choices.js";
import { button, field, form, h, setAttribute, show } from "../common/dom.js";
import { state } from "../live/state.js";
import { report } from "../shell/notices.js";

/**
 * @param {string} name
 * @param {AbortSignal} signal
 */
export function newPatientView(name, signal) {
  const label = h("input", { maxlength: 200, autocomplete: "off", "data-focus": true });
  const back = path`#/bed/${name}`;
  async function start() {
    await request("POST", path`/v1/beds/${name}/studies`, { label: label.value.trim() });
    // Until the next heartbeat, the bed would still show the last patient.
    /** @type {Api.BedList} */
    const { beds } = await request("GET", "/v1/beds");
    for (const bed of beds) if (bed.name === name) state.beds.set(name, bed);
    if (!signal.aborted) location.replace(back);
  }
  const text =
    "The last patient's study ends, with any alarm that is going on, and stays under Studies. " +
    "The detector starts afresh on the default model, and is blind while it warms up.";
  return h(
    "section.card.narrow",
    {},
    form(
      start,
      h("h1", {}, "New patient on ", h("bdi", {}, name), "?"),
      h("p", {}, text),
      modelSelect(null).cautions,
      field("Label of the new study", label),
      h(
        "div.actions",
        {},
        h("a.button", { href: back }, "Cancel"),
        h("button.primary", {}, "Start a new study"),
      ),
    ),
  );
}

export function newPatientOffer() {
  let study = "";
  const start = h("a.button", {}, "New patient");
  const same = button("Same patient", () =>
    request("PATCH", path`/v1/studies/${study}`, { same_patient: true }).catch((error) =>
      report("same patient", "The answer was not saved.", error),
    ),
  );
  const question = h("span", {}, "There was a long gap. Is this the same patient?");
  const element = h("div.offer", {}, question, same, start);

  /** @param {Api.Bed | undefined} bed */
  function update(bed) {
    show(element, bed?.offer_new_patient);
    study = bed?.study ?? "";
    setAttribute(start, "href", bed && path`#/new-patient/${bed.name}`);
  }
  return { element, update };
}
