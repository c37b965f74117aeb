// The speaker. A tone is a looped buffer, so it keeps time even when a hidden tab's timers don't.

const PULSE_S = 0.15;
const EDGE_S = 0.02;
const HARMONICS = [0.4, 0.2, 0.14, 0.1, 0.06];
const FIVE = [0, 0.22, 0.44, 0.95, 1.17];

/** @typedef {{ every_s: number, volume: number, pulses: [at_s: number, hz: number][] }} Tone */

// As on other monitors: ten quick pulses for the patient, three slow ones for the equipment.
/** @type {Record<"high" | "lost" | "technical", Tone>} */
const TONES = {
  high: {
    every_s: 6,
    volume: 1,
    pulses: [...FIVE, ...FIVE.map((at) => at + 2)].map((at) => [at, 880]),
  },
  lost: {
    every_s: 4,
    volume: 1,
    pulses: [
      [0, 784],
      [0.3, 523],
      [0.6, 784],
      [0.9, 523],
    ],
  },
  technical: {
    every_s: 12,
    volume: 0.6,
    pulses: [
      [0, 523],
      [0.38, 523],
      [0.76, 523],
    ],
  },
};

export class Speaker {
  #audio = new AudioContext();
  /** @type {keyof typeof TONES | null} */
  #name = null;
  /** @type {AudioBufferSourceNode | null} */
  #source = null;

  /**
   * `onChange` is called when the browser allows or blocks sound.
   * @param {() => void} onChange
   */
  constructor(onChange) {
    this.#audio.onstatechange = onChange;
    for (const gesture of ["click", "keydown"]) {
      addEventListener(gesture, () => this.blocked && this.#audio.resume(), { capture: true });
    }
  }

  get blocked() {
    return this.#audio.state !== "running";
  }

  /**
   * Repeat the tone of that name, or with null be silent.
   * @param {keyof typeof TONES | null} name
   */
  repeat(name) {
    if (name === this.#name) return;
    this.#source?.stop();
    this.#name = name;
    this.#source = name && this.#play(TONES[name], true);
  }

  test() {
    this.#play(TONES.technical, false);
  }

  /**
   * @param {Tone} tone
   * @param {boolean} loop
   */
  #play({ every_s, volume, pulses }, loop) {
    const rate = this.#audio.sampleRate;
    const buffer = this.#audio.createBuffer(1, every_s * rate, rate);
    const samples = buffer.getChannelData(0);
    for (const [at_s, hz] of pulses) {
      for (let i = 0; i < PULSE_S * rate; i++) {
        const t = i / rate;
        const wave = HARMONICS.reduce(
          (sum, a, n) => sum + a * Math.sin(2 * Math.PI * hz * (n + 1) * t),
          0,
        );
        samples[Math.round(at_s * rate) + i] =
          volume * wave * Math.min(1, t / EDGE_S, (PULSE_S - t) / EDGE_S);
      }
    }
    const source = new AudioBufferSourceNode(this.#audio, { buffer, loop });
    source.connect(this.#audio.destination);
    source.start();
    return source;
  }
}
