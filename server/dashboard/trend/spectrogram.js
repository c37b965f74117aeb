// The spectrograms' colours, by the byte that the server sends.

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

export const PALETTE = Array.from({ length: 256 }, (_, byte) => {
  const share = Math.max(0, Math.min((byte / 2 - 40 - LOW_DB) / (HIGH_DB - LOW_DB), 0.9999));
  const place = share * (STOPS.length - 1);
  const [below, above] = STOPS.slice(Math.floor(place));
  return [...below.map((value, at) => value + (above[at] - value) * (place % 1)), 255];
});
