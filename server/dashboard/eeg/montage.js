// Where each channel goes on the page.

// Each left chain lies above its right twin, so that an asymmetry stands out.
const CHAINS = [
  { side: "left", title: "Left", electrodes: "FP1 F7 T7 P7 O1" },
  { side: "right", title: "Right", electrodes: "FP2 F8 T8 P8 O2" },
  { side: "left", title: "Left", electrodes: "FP1 F3 C3 P3 O1" },
  { side: "right", title: "Right", electrodes: "FP2 F4 C4 P4 O2" },
  { side: "middle", title: "Mid", electrodes: "FZ CZ PZ" },
].map(({ electrodes, ...chain }) => {
  const names = electrodes.split(" ");
  return { ...chain, channels: names.slice(1).map((name, at) => `${names[at]}-${name}`) };
});
const BANANA = new Set(CHAINS.flatMap((chain) => chain.channels));
const GAP_ROWS = 0.4;
// With fewer of its pairs, the double banana would be mostly empty rows.
const LEAST_OF_BANANA = 8;
// Rows any taller would blow one channel's background up to look like a seizure.
const LEAST_ROWS = 7;
/** @type {Record<string, string>} */
const TITLES = { left: "Left", right: "Right", middle: "Mid" };

/**
 * Electrodes with odd numbers are on the left. An ear or mastoid reference does not count.
 * @param {string} name
 */
function sideOf(name) {
  const sides = new Set(
    name
      .toUpperCase()
      .replace(/^EEG\s*|-[AM][12]$/g, "")
      .split("-")
      .flatMap(
        (electrode) => /^(?:FP|AF|F[CT]?|CP?|TP?|PO?|O|A|M)(\d+)$/.exec(electrode)?.[1] ?? [],
      )
      .map((number) => (+number % 2 ? "left" : "right")),
  );
  return sides.size === 1 ? [...sides][0] : "middle";
}

/**
 * Split channels into runs, in their order.
 * @param {string[]} channels
 * @param {(before: string, next: string) => boolean} belong
 */
function runs(channels, belong) {
  /** @type {string[][]} */
  const found = [];
  for (const [at, name] of channels.entries()) {
    if (at && belong(channels[at - 1], name)) found[found.length - 1].push(name);
    else found.push([name]);
  }
  return found;
}

/**
 * @param {string[]} channels
 * @param {string} montage
 */
function chainsOf(channels, montage) {
  /** @param {string[]} names */
  const untitled = (names) => ({ side: "middle", title: "", channels: names });
  if (montage === "recorded") return [untitled(channels)];
  if (montage === "transverse") {
    return runs(channels, (a, b) => a.split("-")[1] === b.split("-")[0]).map(untitled);
  }
  const others = channels.filter((name) => !BANANA.has(name));
  if (channels.length - others.length >= LEAST_OF_BANANA) {
    return [...CHAINS, { ...untitled(others), title: "Other" }];
  }
  return runs(channels, (a, b) => sideOf(a) === sideOf(b)).map((names) => {
    const side = sideOf(names[0]);
    return { side, title: TITLES[side], channels: names };
  });
}

/**
 * Lay out a montage in chains, with the ECG last. `top` and `height` count rows.
 * @param {Pick<import("./tape.js").Tape, "channels" | "montage" | "ecgRow">} tape
 */
export function layOut({ channels, montage, ecgRow }) {
  const isLast = ecgRow === channels.length - 1;
  const ecg = { side: "ecg", title: "", channels: isLast ? channels.slice(-1) : [] };
  const groups = [...chainsOf(isLast ? channels.slice(0, -1) : channels, montage), ecg].filter(
    (chain) => chain.channels.length,
  );
  const filled = groups.reduce((sum, chain) => sum + chain.channels.length + GAP_ROWS, GAP_ROWS);
  const height = Math.max(filled, LEAST_ROWS);
  let next = GAP_ROWS + (height - filled) / 2;
  const chains = groups.map((chain) => {
    const top = next;
    next += chain.channels.length + GAP_ROWS;
    return { ...chain, top };
  });
  /** @type {Map<string, number>} */
  const places = new Map();
  const rows = chains.flatMap(({ top, channels: names }) =>
    names.map((name, at) => {
      // A file may record two channels under one name.
      const index = channels.indexOf(name, (places.get(name) ?? -1) + 1);
      places.set(name, index);
      return { name, side: index === ecgRow ? "ecg" : sideOf(name), top: top + at, index };
    }),
  );
  return { chains: chains.filter((chain) => chain.title), rows, height };
}

/**
 * Find what is wrong with a channel. `faults` names electrodes, or pairs as they were recorded.
 * @param {string} channel
 * @param {Api.Bed["faults"]} faults
 */
export function faultOf(channel, faults) {
  const ends = channel.split("-");
  /** @param {string} name */
  const spoils = (name) => {
    const [electrode, reference] = name.split("-");
    const isPair = BANANA.has(name) || BANANA.has(`${reference}-${electrode}`);
    return ends.includes(electrode) && (!isPair || ends.includes(reference));
  };
  return Object.entries(faults).find(([name]) => spoils(name))?.[1];
}
