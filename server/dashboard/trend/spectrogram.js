// Drawing one side's power over time and frequency.

/** @import { Surface } from "../common/canvas.js" */
/** @import { Range } from "./scores.js" */
/** @import { Series } from "./series.js" */

export const [LOW_DB, HIGH_DB] = [-10, 30];
// Brightness rises with power, and there is no red, which belongs to alarms.
const STOPS = [
  [12, 14, 40],
  [44, 52, 122],
  [36, 118, 146],
  [70, 182, 130],
  [236, 244, 190],
];
export const GRADIENT = `linear-gradient(to right, ${STOPS.map((rgb) => `rgb(${rgb})`)})`;

const PALETTE = Array.from({ length: 256 }, (_, byte) => {
  const share = Math.max(0, Math.min((byte / 2 - 40 - LOW_DB) / (HIGH_DB - LOW_DB), 0.9999));
  const place = share * (STOPS.length - 1);
  const [below, above] = STOPS.slice(Math.floor(place));
  return [...below.map((value, at) => value + (above[at] - value) * (place % 1)), 255];
});

/**
 * `side` is 0 for the left and 1 for the right.
 * @param {Surface} surface
 * @param {Series} series
 * @param {Range} range
 * @param {number} side
 */
export function drawSpectrogram(surface, series, { from_s, to_s }, side) {
  const { pen, width, height } = surface;
  const { frequenciesHz } = series;
  const bins = frequenciesHz.length;
  if (!bins) return;
  const image = new ImageData(width, bins);
  series.columns(from_s, to_s, width).forEach((epoch, x) => {
    for (let bin = 0; epoch?.spectrum && bin < bins; bin++) {
      image.data.set(
        PALETTE[epoch.spectrum[side * bins + bin]],
        4 * ((bins - 1 - bin) * width + x),
      );
    }
  });
  const picture = Object.assign(document.createElement("canvas"), { width, height: bins });
  picture.getContext("2d")?.putImageData(image, 0, 0);
  pen.drawImage(picture, 0, 0, width, height);
}
