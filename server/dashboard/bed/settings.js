// Choosing a bed's sensitivity and model.

import { path, request } from "../common/api.js";
import { modelSelect, OWN_MODEL, SENSITIVITIES } from "../common/choices.js";
import { button, field, fill, find, form, h, select, show } from "../common/dom.js";

export function bedSettings() {
  const element = h("div");
  let shownFor = "";

  /**
   * A change made on another screen shows here too.
   * @param {Api.Bed} bed
   */
  function update(bed) {
    const key = JSON.stringify([bed.sensitivity, bed.model, bed.own_model]);
    if (key === shownFor) return;
    shownFor = key;
    const hadFocus = element.contains(document.activeElement);
    fill(element, settingsForm(bed));
    if (hadFocus) find("select", element).focus();
  }
  return { element, update };
}

/** @param {Api.Bed} bed */
function settingsForm(bed) {
  const now = { sensitivity: bed.sensitivity, model: bed.own_model ? OWN_MODEL : bed.model };
  const model = modelSelect(now.model);
  const controls = {
    sensitivity: select(SENSITIVITIES, bed.sensitivity),
    model: model.element,
  };
  const keys = /** @type {const} */ (["sensitivity", "model"]);
  const changes = () =>
    keys
      .filter((key) => controls[key].value !== (now[key] ?? ""))
      .map((key) => [key, controls[key].value || null]);
  const render = () => {
    show(pending, changes().length);
    pending.scrollIntoView({ block: "nearest" });
  };
  const undo = () => {
    for (const key of keys) controls[key].value = now[key] ?? "";
    model.warn();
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
  const apply = () => request("PATCH", path`/v1/beds/${bed.name}`, Object.fromEntries(changes()));
  const element = form(
    apply,
    field("Sensitivity", controls.sensitivity),
    field("Model", controls.model),
    model.cautions,
    pending,
  );
  element.addEventListener("change", render);
  return element;
}
