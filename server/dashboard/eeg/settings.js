// Montage, page, gain and filters: one choice for all of a browser's traces, remembered.

import { field, h, select, setAttribute } from "../common/dom.js";
import { recall, remember } from "../common/storage.js";

/** @import { Tape } from "./tape.js" */

const KEY = "display.1";
const PHONE_PX = 600;
/** @type {Record<string, string>} */
const MONTAGES = {
  longitudinal: "Longitudinal",
  transverse: "Transverse",
  average: "Average",
  recorded: "As recorded",
};

export const settings = {
  montage: "longitudinal",
  page_s: innerWidth < PHONE_PX ? 5 : 10,
  rowUv: 150,
  lowCutHz: 1,
  highCutHz: 70,
  notchHz: 0,
};

/** @typedef {keyof typeof settings} Key */
/** @typedef {string | number} Value */

/** @param {Value} value */
const hertz = (value) => (value ? `${value} Hz` : "Off");
/** @type {Record<Key, { label: string, values: Value[], name(value: Value): string }>} */
const CHOICES = {
  montage: { label: "Montage", values: Object.keys(MONTAGES), name: (key) => MONTAGES[key] },
  page_s: { label: "Page", values: [5, 10, 15, 20, 30, 60], name: (s) => `${s} s` },
  rowUv: {
    label: "Gain",
    values: [20, 30, 50, 70, 100, 150, 200, 300, 500, 1000],
    name: (uv) => `${uv} µV/row`,
  },
  lowCutHz: { label: "Low cut", values: [0.1, 0.3, 0.5, 1, 1.6, 5], name: hertz },
  highCutHz: { label: "High cut", values: [15, 30, 35, 50, 70, 0], name: hertz },
  notchHz: { label: "Notch", values: [0, 50, 60], name: hertz },
};
const KEYS = /** @type {Key[]} */ (Object.keys(settings));

const stored = recall(KEY);
for (const key of KEYS) {
  if (CHOICES[key].values.includes(stored?.[key])) Object.assign(settings, { [key]: stored[key] });
}

/** @param {() => void} onChange */
export function settingsControls(onChange) {
  /** @type {(key: Key, index: number) => void} */
  function choose(key, index) {
    const value = CHOICES[key].values[index];
    if (value === undefined) return;
    menus[key].selectedIndex = index;
    Object.assign(settings, { [key]: value });
    remember(KEY, settings);
    onChange();
  }
  /** @type {(key: Key) => HTMLSelectElement} */
  const menu = (key) =>
    select(
      CHOICES[key].values.map((value) => [value, CHOICES[key].name(value)]),
      settings[key],
      { onchange: ({ target }) => choose(key, target.selectedIndex) },
    );
  const menus = Object.fromEntries(KEYS.map((key) => [key, menu(key)]));
  const fields = KEYS.map((key) => field(CHOICES[key].label, menus[key]));

  /**
   * Offer only the montages that this EEG allows, and name the one on the screen.
   * @param {Tape} tape
   */
  function update({ montage, montages }) {
    if (!montages.length) return;
    for (const option of menus.montage.options) {
      setAttribute(option, "disabled", !montages.includes(option.value));
    }
    if (!montages.includes(settings.montage)) menus.montage.value = montage;
  }
  /** @param {number} by */
  const stepGain = (by) => choose("rowUv", menus.rowUv.selectedIndex + by);
  return { element: h("div.controls.display", {}, fields), update, stepGain };
}
