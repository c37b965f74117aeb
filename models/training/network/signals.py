"""Random signals and scalp fields, from which artefacts and simulated seizures are made."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.random import Generator
from scipy import fft

from detector.arrays import Doubles
from models.datasets.scalp import distances

# Above the model's rate, so that the engine's own filter still shapes the band's edge.
RATE_HZ = 96
_TOP_HARMONIC_HZ = 40

Choice = TypeVar("Choice")


def pick(rng: Generator, choices: Sequence[Choice], weights: Sequence[float] = ()) -> Choice:
    if not len(weights):
        return choices[int(rng.integers(len(choices)))]
    running = np.cumsum(weights)
    return choices[int(np.searchsorted(running, rng.random() * running[-1], "right"))]


class Signals:
    """Makes ``samples`` at `RATE_HZ`, for electrodes at ``places`` ``(electrodes, 2)``."""

    def __init__(self, places: Doubles, samples: int, rng: Generator) -> None:
        self.places, self.samples, self.rng = places, samples, rng
        self.count = len(places)
        self.time_s = np.arange(samples) / RATE_HZ

    def noise(self, low_hz: float, high_hz: float, rows: int = 1) -> Doubles:
        """Give ``(rows, samples)`` of band-limited noise with a standard deviation of 1."""
        length = fft.next_fast_len(self.samples, real=True)
        hz = fft.rfftfreq(length, 1 / RATE_HZ)
        band = np.flatnonzero((hz >= low_hz) & (hz <= max(high_hz, low_hz + 2 * hz[1])))
        spectrum = np.zeros((rows, len(hz)), np.complex64)
        spectrum[:, band] = self.rng.standard_normal((rows, 2 * len(band)), np.float32).view("c8")
        noise = fft.irfft(spectrum, length)[:, : self.samples]
        return np.asarray(noise / (noise.std() + 1e-9))

    def waxing(self, depth: float, top_hz: float = 1) -> Doubles:
        """Give a factor that wanders around 1."""
        return np.exp(depth * self.noise(0.05, top_hz))

    def phase(self, hz: float | Doubles, jitter: float, top_hz: float = 1) -> Doubles:
        pace_hz = hz * (1 + jitter * self.noise(0.05, top_hz)[0])
        return np.asarray(2 * np.pi * (np.cumsum(pace_hz) / RATE_HZ + self.rng.random()))

    def beats(self, hz: float, jitter: float) -> Doubles:
        """Give 1 at the start of each cycle, and 0 elsewhere."""
        cycle = self.phase(hz, jitter) // (2 * np.pi)
        return np.asarray(np.diff(cycle, prepend=cycle[0]) > 0, float)

    def wave(self, phase: Doubles, hz: float) -> Doubles:
        """Give a wave of a random shape, from a sine to a spike, with a standard deviation of 1."""
        count, fall = int(np.clip(_TOP_HARMONIC_HZ // hz, 1, 8)), self.rng.uniform(0, 0.75)
        shifts = self.rng.uniform(0, 2 * np.pi, 1 if self.rng.random() < 0.5 else count)
        orders = np.arange(count)
        wave = fall**orders @ np.cos((orders[:, None] + 1) * phase + shifts[:, None])
        return np.asarray(wave / wave.std())

    def field(self, centre: Sequence[float] | Doubles, width: float | Doubles) -> Doubles:
        """Say how strongly each electrode picks up a source, as a column."""
        apart = np.linalg.norm(self.places - centre, axis=1, keepdims=True)
        return np.asarray(np.exp(-np.square(apart / width)))

    def temples(self, width: float = 0.6) -> Doubles:
        left, right = self.rng.uniform(0.2, 1, 2)
        return np.asarray(left * self.field((-1, 0.2), width) + right * self.field((1, 0.2), width))

    def each(self) -> Doubles:
        """Give each electrode a random share from 0 to 1, as a column."""
        return self.rng.random((self.count, 1))

    def smooth_fields(self, sources: int, reach: float) -> Doubles:
        """Give ``(electrodes, sources)`` of random weights that are alike for near electrodes."""
        alike = np.exp(-distances(self.places, self.places) / reach) + 1e-4 * np.eye(self.count)
        return np.linalg.cholesky(alike) @ self.rng.standard_normal((self.count, sources))
