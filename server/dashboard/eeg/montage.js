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

/**
 * Lay out the double banana, then any other channels. `top` and `height` count rows.
 * @param {string[]} channels
 */
export function layOut(channels) {
  const others = channels.filter((name) => !BANANA.has(name));
  let height = GAP_ROWS;
  const chains = [...CHAINS, { side: "middle", title: "Other", channels: others }]
    .filter((chain) => chain.channels.length)
    .map((chain) => {
      const top = height;
      height += chain.channels.length + GAP_ROWS;
      return { ...chain, top };
    });
  const rows = chains.flatMap(({ side, top, channels: names }) =>
    names.map((name, at) => ({ name, side, top: top + at, index: channels.indexOf(name) })),
  );
  return { chains, rows, height };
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
