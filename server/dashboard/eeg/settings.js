// Gain and filters: one choice for all of a browser's traces, remembered between visits.

import { field, h, select } from "../common/dom.js";

const KEY = "seizure-detector.display.1";
/** @param {number} value */
const hertz = (value) => (value ? `${value} Hz` : "Off");
const CHOICES = {
  rowUv: {
    label: "Gain",
    values: [20, 30, 50, 70, 100, 150, 200, 300, 500, 1000],
    name: (/** @type {number} */ uv) => `${uv} µV/row`,
  },
  lowCutHz: { label: "Low cut", values: [0.1, 0.3, 0.5, 1, 1.6, 5], name: hertz },
  highCutHz: { label: "High cut", values: [15, 30, 35, 50, 70, 0], name: hertz },
  notchHz: { label: "Notch", values: [0, 50, 60], name: hertz },
};

export const settings = { rowUv: 150, lowCutHz: 1, highCutHz: 70, notchHz: 0 };
const KEYS = /** @type {(keyof typeof settings)[]} */ (Object.keys(settings));

try {
  const stored = JSON.parse(localStorage.getItem(KEY) ?? "{}");
  for (const key of KEYS) {
    if (CHOICES[key].values.includes(stored?.[key])) settings[key] = stored[key];
  }
} catch {
  // Storage is forbidden or spoilt, and the defaults will do.
}

/** @param {() => void} onChange */
export function settingsControls(onChange) {
  const controls = KEYS.map((key) => {
    const { label, values, name } = CHOICES[key];
    /** @param {{ target: HTMLSelectElement }} event */
    const onchange = ({ target }) => {
      settings[key] = Number(target.value);
      onChange();
      try {
        localStorage.setItem(KEY, JSON.stringify(settings));
      } catch {
        // The choice then lasts until the page is closed.
      }
    };
    return field(
      label,
      select(
        values.map((value) => [value, name(value)]),
        settings[key],
        { onchange },
      ),
    );
  });
  return h("div.controls", {}, controls);
}
