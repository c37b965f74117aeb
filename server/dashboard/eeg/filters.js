// Display filters. They are causal, like an EEG machine's, and never touch what is scored.

const NOTCH_Q = 8;

/**
 * Give a function that filters one channel's successive blocks. A frequency of 0 is off.
 * @param {{ lowCutHz: number, highCutHz: number, notchHz: number }} settings
 * @param {number} rateHz
 * @returns {(block: Float64Array) => Float64Array}
 */
export function channelFilter({ lowCutHz, highCutHz, notchHz }, rateHz) {
  /** @param {number} hz */
  const usable = (hz) => hz > 0 && hz < 0.49 * rateHz;
  /** @param {number} hz */
  const turn = (hz) => (2 * Math.PI * hz) / rateHz;
  const stages = [
    highPass(turn(lowCutHz)),
    usable(highCutHz) && lowPass(turn(highCutHz)),
    usable(notchHz) && notch(turn(notchHz)),
  ].filter((stage) => stage !== false);
  const memory = new Float64Array(2 * stages.length);
  // Starting from the signal's own level, an amplifier's offset makes no step.
  let level = NaN;

  return (block) =>
    block.map((sample) => {
      if (Number.isNaN(sample) || Number.isNaN(level)) {
        level = sample;
        memory.fill(0);
        return sample - level;
      }
      let value = sample - level;
      for (let n = 0; n < stages.length; n++) {
        const { b0, b1, b2, a1, a2 } = stages[n];
        const out = b0 * value + memory[2 * n];
        memory[2 * n] = b1 * value - a1 * out + memory[2 * n + 1];
        memory[2 * n + 1] = b2 * value - a2 * out;
        value = out;
      }
      return value;
    });
}

/**
 * First order, so that it matches the time constant of an EEG machine's low-cut filter.
 * @param {number} angle
 */
function highPass(angle) {
  const k = Math.tan(angle / 2);
  return { b0: 1 / (1 + k), b1: -1 / (1 + k), b2: 0, a1: (k - 1) / (1 + k), a2: 0 };
}

/** @param {number} angle */
function lowPass(angle) {
  const side = (1 - Math.cos(angle)) / 2;
  return secondOrder(angle, Math.SQRT1_2, side, 2 * side);
}

/** @param {number} angle */
const notch = (angle) => secondOrder(angle, NOTCH_Q, 1, -2 * Math.cos(angle));

/**
 * @param {number} angle
 * @param {number} q
 * @param {number} side
 * @param {number} middle
 */
function secondOrder(angle, q, side, middle) {
  const damping = Math.sin(angle) / (2 * q);
  const a0 = 1 + damping;
  const [a1, a2] = [(-2 * Math.cos(angle)) / a0, (1 - damping) / a0];
  return { b0: side / a0, b1: middle / a0, b2: side / a0, a1, a2 };
}
