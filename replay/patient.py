"""A simulated patient: endless referential 10-20 EEG, the same for the same seed.

It serves demos and tests. No model is trained on it and no quality figure rests on it.
"""

import math
from collections.abc import Iterator

import numpy as np

from detector.arrays import Doubles, Floats
from detector.labels import Span
from detector.sources.chunk import Chunk
from detector.sources.live import Layout

ELECTRODES = (
    *("Fp1", "Fp2"),
    *("F7", "F3", "Fz", "F4", "F8"),
    *("T7", "C3", "Cz", "C4", "T8"),
    *("P7", "P3", "Pz", "P4", "P8"),
    *("O1", "O2"),
)
# Their places seen from above, nose up, with the ring through Fp1, T7 and O1 at radius 1.
_XY = np.array(
    [
        *((-0.31, 0.95), (0.31, 0.95)),
        *((-0.81, 0.59), (-0.4, 0.52), (0, 0.5), (0.4, 0.52), (0.81, 0.59)),
        *((-1, 0), (-0.5, 0), (0, 0), (0.5, 0), (1, 0)),
        *((-0.81, -0.59), (-0.4, -0.52), (0, -0.5), (0.4, -0.52), (0.81, -0.59)),
        *((-0.31, -0.95), (0.31, -0.95)),
    ]
)
_APART = np.linalg.norm(_XY[:, None] - _XY, axis=-1)
_BLOCK_S = 4
_POSTICTAL_S = 90.0
# Each seeded stream of random numbers has one use.
_PERSON, _NOISE, _BLINKS = range(3)


def _field(electrode: str, width: float) -> Doubles:
    """How strongly each electrode picks up a source under one of them."""
    return np.asarray(np.exp(-((_APART[ELECTRODES.index(electrode)] / width) ** 2)))


def _ramp(x: Doubles) -> Doubles:
    """Rise smoothly from 0 to 1 as ``x`` does."""
    x = np.clip(x, 0, 1)
    return x * x * (3 - 2 * x)


class SimulatedPatient:
    """Awake EEG with alpha, blinks and muscle; and, with ``seizures``, one every few minutes.

    The first seizure starts after 20 to 26 s and is over within the first minute. Any stretch
    can be made without those before it.
    """

    duration_s = math.inf

    def __init__(self, seed: int = 0, *, seizures: bool = True, rate_hz: int = 256) -> None:
        self.layout = Layout(ELECTRODES, float(rate_hz))
        self.warnings: list[str] = []
        self._seed, self._has_seizures, self._block = seed, seizures, _BLOCK_S * rate_hz
        person = np.random.default_rng([seed, _PERSON])
        self._first_s = float(person.integers(20, 27))
        self._length_s = float(person.integers(29, 34))
        self._every_s = float(person.integers(240, 360))
        self._focus = str(person.choice(["T7", "T8", "F7", "F8"]))
        self._onset_hz = person.uniform(6, 7.5)
        self._wobble = person.uniform(0, 2 * np.pi, (2, len(ELECTRODES), 1))
        self._ictal_gain = person.uniform(0.7, 1.2, (len(ELECTRODES), 1))
        self._spectra = self._make_spectra(alpha_hz=person.uniform(9, 11))
        # Neighbouring electrodes share much of their signal.
        self._blur = np.linalg.cholesky(np.exp(-_APART / 0.9))

    def marked(self, start_s: float, stop_s: float) -> list[Span]:
        """Give the seizures that overlap a finite stretch of time."""
        if not self._has_seizures:
            return []
        first = max(0, math.floor((start_s - self._first_s - self._length_s) / self._every_s) + 1)
        stop = math.ceil((stop_s - self._first_s) / self._every_s)
        onsets_s = (self._first_s + number * self._every_s for number in range(first, stop))
        return [(onset_s, onset_s + self._length_s) for onset_s in onsets_s]

    def chunks(self, start_s: float = 0) -> Iterator[Chunk]:
        index, skip = divmod(round(start_s * self.layout.rate_hz), self._block)
        fading = self._noise(index)[:, self._block :]
        while True:
            rising = self._noise(index + 1)
            yield Chunk(self._mix(index, fading + rising[:, : self._block])[:, skip:])
            index, skip, fading = index + 1, 0, rising[:, self._block :].copy()

    def _make_spectra(self, alpha_hz: float) -> Floats:
        """Spectra of unit power: background, muscle and slowing by electrode, then 3 alphas."""
        hz = np.fft.rfftfreq(2 * self._block, 1 / self.layout.rate_hz)
        passband = hz / np.hypot(hz, 0.5) / np.sqrt(1 + (hz / 70) ** 8)
        shapes = np.array(
            [
                passband / (1 + (hz / 1.5) ** 1.8) ** 0.5,
                passband * hz**2 / (hz**2 + 30**2),
                np.exp(-(((hz - 1.4) / 0.9) ** 2)) * passband,
                np.exp(-(((hz - alpha_hz) / 0.7) ** 2)),
            ]
        )
        shapes *= self._block / np.linalg.norm(shapes, axis=1, keepdims=True)
        return np.repeat(shapes, [*[len(ELECTRODES)] * 3, 3], axis=0).astype(np.float32)

    def _noise(self, index: int) -> Floats:
        """Two blocks of coloured noise, tapered so that overlapping ones add to steady power."""
        random = np.random.default_rng([self._seed, _NOISE, index])
        rows, bins = self._spectra.shape
        white = random.standard_normal((rows, 2 * bins), np.float32).view(np.complex64)
        taper = np.sin(np.linspace(0, np.pi, 2 * self._block, endpoint=False, dtype=np.float32))
        return np.asarray(np.fft.irfft(white * self._spectra) * taper, np.float32)

    def _mix(self, index: int, noise: Floats) -> Floats:
        time_s = (index * self._block + np.arange(self._block)) / self.layout.rate_hz
        background, muscle, slowing, alphas = np.split(noise, np.arange(1, 4) * len(ELECTRODES))
        ictal: Doubles = np.zeros(self._block)
        after: Doubles = np.zeros(self._block)
        eeg = np.zeros(background.shape)
        for onset_s, end_s in self.marked(time_s[0] - _POSTICTAL_S, time_s[-1]):
            ictal = _ramp((time_s - onset_s) / 3) * _ramp(end_s - time_s)
            after = _ramp(time_s - end_s + 1) * (1 - _ramp((time_s - end_s) / _POSTICTAL_S))
            if ictal.any():
                eeg += self._discharge(
                    time_s - onset_s, self._blur @ slowing, self._blur @ background
                )
            eeg += 22 * after * (0.5 + _field(self._focus, 1))[:, None] * (self._blur @ slowing)

        awake = np.clip(1 - ictal - after, 0, 1)
        eeg += 19 * (1 - 0.5 * after) * (self._blur @ background)
        waxing = 0.75 + 0.25 * np.sin(time_s / 2.3 + self._wobble[0, 0])
        for electrode, own in zip(("O1", "O2"), alphas[1:], strict=True):
            eeg += np.outer(_field(electrode, 0.7), 11 * awake * waxing * (alphas[0] + 0.6 * own))
        temples = 0.4 + _field("T7", 0.6) + _field("T8", 0.6)
        eeg += np.outer(temples, 2.5 + 7 * ictal) * muscle
        eeg += np.outer(_field("Fp1", 0.5) + _field("Fp2", 0.5), awake * self._blinks(index))
        return eeg.astype(np.float32)

    def _blinks(self, index: int) -> Doubles:
        random = np.random.default_rng([self._seed, _BLINKS, index])
        if random.random() > 0.7:
            return np.zeros(self._block)
        since_s = np.arange(self._block) / self.layout.rate_hz - random.uniform(0, _BLOCK_S - 1)
        # The lid closes faster than it opens.
        lid = np.maximum(since_s, 0) / 0.11
        return np.asarray(random.uniform(80, 140) * lid**3 * np.exp(3 * (1 - lid)))

    def _discharge(self, since_s: Doubles, slow: Doubles, broad: Doubles) -> Doubles:
        """A focal theta rhythm that grows, spreads, sharpens and slows to spike and wave.

        The noises ``slow`` and ``broad`` keep any two of its waves from being alike.
        """
        progress = np.clip(since_s / self._length_s, 0, 1)
        slowing_hz = self._onset_hz - 2.5
        cycles = self._length_s * progress * (self._onset_hz - slowing_hz * progress / 2)
        cycles += 0.2 * np.sin(1.7 * since_s) + 0.08 * np.sin(4.3 * since_s)
        distance = _APART[ELECTRODES.index(self._focus)][:, None]
        # The wave travels, so neighbours differ in phase and a bipolar pair does not cancel it.
        phase = 2 * np.pi * cycles - 2.2 * distance + 0.45 * slow
        sharpness = 0.3 + 0.35 * progress
        wave = sum(sharpness**k * np.cos((k + 1) * phase + 0.7 * k) for k in range(5))
        recruited = _ramp((since_s - 4.5 * distance) / 4) * _ramp(self._length_s - since_s)
        size_uv = (60 + 110 * _ramp(2 * progress)) * self._ictal_gain * np.exp(-0.45 * distance)
        waxing = 1 + 0.2 * np.sin(2.1 * since_s + self._wobble[1])
        return np.asarray(-size_uv * recruited * (waxing * wave + 0.45 * broad))
