// The settings that beds and uploads have in common.

import { get } from "./api.js";
import { field, fillOnChange, h, namedChoices, select, setChoices } from "./dom.js";

/** @import { Choice } from "./dom.js" */

/** @type {Choice[]} */
export const SENSITIVITIES = [
  ["low", "Low: fewer false alarms"],
  ["standard", "Standard"],
  ["high", "High: fewer misses"],
];

// It stands for a study's own model, and can be no file's name.
export const OWN_MODEL = "/own";

/**
 * `cautions` warns of a model that was made for one patient, as soon as it is chosen.
 * @param {string | null} chosen
 */
export function modelSelect(chosen) {
  /**
   * @param {string[]} names
   * @param {string} standard
   * @returns {Choice[]}
   */
  const choices = (names, standard) => {
    /** @type {Choice[]} */
    const own = chosen === OWN_MODEL ? [[OWN_MODEL, "This patient's own"]] : [];
    // A bed whose model has gone must still show what it asks for.
    const all = new Set(chosen && !own.length ? [...names, chosen] : names);
    return [...own, ["", standard], ...namedChoices(all)];
  };
  /** @type {Map<string, string[]>} */
  let warnings = new Map();
  const cautions = h("ul.warnings", { role: "status" });
  const warn = () => {
    const found = warnings.get(element.value) ?? [];
    fillOnChange(cautions, found, () => found.map((text) => h("li", {}, text)));
  };
  const element = select(choices([], "Default"), chosen ?? "", { name: "model", onchange: warn });
  const list = () =>
    /** @type {Promise<Api.ModelList>} */ (get("/v1/models")).then(
      (found) => {
        setChoices(element, choices(found.models, `Default (${found.default})`));
        warnings = new Map([["", found.default_warnings], ...Object.entries(found.warnings)]);
        warn();
      },
      () => {}, // The loss of the server has a banner of its own.
    );
  list();
  return { element, cautions, warn, list };
}

/** Fields for how a source is read and scored. `values()` gives those that are set, as text. */
export function scoringFields() {
  const model = modelSelect(null);
  /** @param {string} placeholder */
  const text = (placeholder) =>
    h("input", { placeholder, autocomplete: "off", spellcheck: "false" });
  const controls = {
    sensitivity: select([["", "Default"], ...SENSITIVITIES], ""),
    model: model.element,
    unit: select(
      [
        ["", "As the source says"],
        ["uV", "µV"],
        ["mV", "mV"],
        ["V", "V"],
        ["nV", "nV"],
      ],
      "",
    ),
    channel_map: text("Ch1=Fp1, Ch2=Fp2"),
    channels: text("Fp1, Fp2, F7, …"),
  };
  const reading = h(
    "details",
    {},
    h("summary", {}, "Units and channel names"),
    h(
      "div.fields",
      {},
      field("Unit", controls.unit),
      field("Channel map", controls.channel_map),
      field("Channels, in order", controls.channels),
    ),
  );
  const element = h(
    "div.stack",
    {},
    h("div.fields", {}, field("Sensitivity", controls.sensitivity), field("Model", controls.model)),
    model.cautions,
    reading,
  );
  /** @returns {Record<string, string>} */
  const values = () =>
    Object.fromEntries(
      Object.entries(controls)
        .map(([name, control]) => [name, control.value.trim()])
        .filter(([, value]) => value),
    );
  return { element, reading, values, listModels: model.list };
}
