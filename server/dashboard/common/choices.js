// The settings that beds and uploads have in common.

import { get } from "./api.js";
import { field, h, namedChoices, select, setChoices } from "./dom.js";

/** @import { Choice } from "./dom.js" */

/** @type {Choice[]} */
export const SENSITIVITIES = [
  ["low", "Low: fewer false alarms"],
  ["standard", "Standard"],
  ["high", "High: fewer misses"],
];

/** @param {string | null} chosen */
export function modelSelect(chosen) {
  /**
   * @param {string[]} names
   * @param {string} standard
   * @returns {Choice[]}
   */
  const choices = (names, standard) => [
    ["", standard],
    // A bed whose model has gone must still show what it asks for.
    ...namedChoices(new Set(chosen ? [...names, chosen] : names)),
  ];
  const element = select(choices([], "Default"), chosen ?? "", { name: "model" });
  const list = () =>
    /** @type {Promise<Api.ModelList>} */ (get("/v1/models")).then(
      (found) => setChoices(element, choices(found.models, `Default (${found.default})`)),
      () => {}, // The loss of the server has a banner of its own.
    );
  list();
  return { element, list };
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
