// Choosing a bed's sensitivity and model.

import { path, request } from "../common/api.js";
import { SENSITIVITIES, modelSelect } from "../common/choices.js";
import { button, field, fill, form, h, select, show } from "../common/dom.js";

export function bedSettings(name) {
  const element = h("div");
  let shownFor = null;

  /** A change made on another screen shows here too. */
  function update(bed) {
    const key = JSON.stringify([bed.sensitivity, bed.model]);
    if (key === shownFor) return;
    shownFor = key;
    const hadFocus = element.contains(document.activeElement);
    fill(element, settingsForm(name, bed));
    if (hadFocus) element.querySelector("select").focus();
  }
  return { element, update };
}

function settingsForm(name, bed) {
  const controls = {
    sensitivity: select(SENSITIVITIES, bed.sensitivity),
    model: modelSelect(bed.model).element,
  };
  const changes = () =>
    Object.entries(controls)
      .map(([key, control]) => [key, control.value || null])
      .filter(([key, value]) => value !== bed[key]);
  const render = () => {
    show(pending, changes().length);
    pending.scrollIntoView({ block: "nearest" });
  };
  const undo = () => {
    for (const [key, control] of Object.entries(controls)) control.value = bed[key] ?? "";
    controls.sensitivity.focus();
    render();
  };
  // Arrow keys change a select at each step, and each change would blind the bed for a moment.
  const pending = h(
    "div.stack",
    { hidden: true },
    h("p.hint", {}, "Not applied yet. The bed will warm up again for a few seconds."),
    h("div.actions", {}, h("button.primary", {}, "Apply"), button("Undo", undo)),
  );
  const apply = () => request("PATCH", path`/v1/beds/${name}`, Object.fromEntries(changes()));
  const element = form(
    apply,
    field("Sensitivity", controls.sensitivity),
    field("Model", controls.model),
    pending,
  );
  element.addEventListener("change", render);
  return element;
}
