"""Make a training excerpt look as if another person, device or night had produced it.

Seizures and background get the same treatment, so none of it tells the label. Signals are
``(channels, samples)`` in microvolts.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator
from scipy import fft
from scipy.signal import windows

from detector.arrays import Doubles, Flags

_ARTEFACT_CHANCE = 0.4
_TEMPORAL = {"F7", "F8", "T7", "T8"}
_FRONTAL = {"FP1", "FP2"}


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def other_device(signal: Doubles, rate_hz: float, rng: Generator) -> Doubles:
    """Tilt the spectrum, and apply a high-pass filter of up to 1.6 Hz."""
    length = fft.next_fast_len(signal.shape[1], real=True)
    hz = fft.rfftfreq(length, 1 / rate_hz)
    tilt = (np.maximum(hz, 0.5) / 6) ** rng.normal(0, 0.15)
    response = tilt * hz / np.hypot(hz, log_uniform(rng, 0.05, 1.6))
    return fft.irfft(fft.rfft(signal, length) * response, length)[:, : signal.shape[1]]


def other_gain(signal: Doubles, gain: float, rng: Generator) -> Doubles:
    """Scale each channel a little differently, and add the noise of a coarser converter."""
    gains = gain * np.exp(rng.normal(0, 0.12, (len(signal), 1)))
    return signal * gains + rng.standard_normal(signal.shape, np.float32) * rng.uniform(0, 2)


def add_artefacts(signal: Doubles, rate_hz: float, channels: Sequence[str], rng: Generator) -> None:
    """Add, in place and to some excerpts only, bursts of what a night on a ward brings."""
    if rng.random() > _ARTEFACT_CHANCE:
        return
    total = signal.shape[1]
    for _ in range(1 + rng.poisson(total / rate_hz / 60)):
        length = min(total, round(rng.uniform(3, 25) * rate_hz))
        start = rng.integers(total - length + 1)
        burst = _Burst(channels, length, rate_hz, rng).any_kind()
        signal[:, start : start + length] += burst * windows.tukey(length, 0.3)


class _Burst:
    """One artefact. Sizes are in microvolts and frequencies in Hz."""

    def __init__(self, channels: Sequence[str], length: int, rate_hz: float, rng: Generator):
        self._channels, self._length, self._rate_hz, self._rng = channels, length, rate_hz, rng
        self._count = len(channels)
        self._reach = rng.random((self._count, 1)) ** 2

    def any_kind(self) -> Doubles:
        kinds: list[Callable[[], Doubles]]
        kinds = [self._muscle, self._chewing, self._movement, self._blinks, self._sleep]
        return kinds[self._rng.integers(len(kinds))]()

    def _muscle(self) -> Doubles:
        where = 0.4 * self._reach + self._near(_TEMPORAL) * self._rng.random((self._count, 1))
        waxing = np.exp(0.5 * self._noise(1, 0.05, 1))
        return self._noise(self._count, 14, 29) * where * waxing * log_uniform(self._rng, 5, 50)

    def _chewing(self) -> Doubles:
        pace_hz = self._rng.uniform(0.9, 1.9) * (1 + 0.15 * self._noise(1, 0.05, 1))
        jaw = np.sin(2 * np.pi * np.cumsum(pace_hz) / self._rate_hz)
        bites = self._noise(self._count, 12, 29) * np.maximum(0, jaw) ** 3
        tongue = self._rng.random() * jaw * self._rng.standard_normal((self._count, 1))
        where = 0.3 * self._reach + self._near(_TEMPORAL)
        return np.asarray((bites + tongue) * where * log_uniform(self._rng, 15, 90))

    def _movement(self) -> Doubles:
        swings = self._noise(self._count, 0.2, log_uniform(self._rng, 1, 4))
        jerks = np.exp(0.7 * self._noise(1, 0.05, 1.5))
        return swings * jerks * self._reach * log_uniform(self._rng, 30, 200)

    def _blinks(self) -> Doubles:
        rng = self._rng
        starts = rng.random(self._length) < log_uniform(rng, 0.5, 2.5) / self._rate_hz
        lid = windows.hann(round(rng.uniform(0.2, 0.45) * self._rate_hz))
        train = np.convolve(starts * rng.uniform(0.5, 1, self._length), lid)[: self._length]
        where = self._near(_FRONTAL) + 0.12 * rng.standard_normal((self._count, 1))
        return np.asarray(train * where * log_uniform(rng, 60, 250))

    def _sleep(self) -> Doubles:
        rng = self._rng
        waves = self._noise(4, 0.4, log_uniform(rng, 1.5, 3)) * log_uniform(rng, 10, 35)
        spindles = self._noise(2, 12, 14) * np.maximum(0, self._noise(1, 0.1, 0.5))
        sources = np.concatenate([waves, spindles * log_uniform(rng, 3, 12)])
        return rng.standard_normal((self._count, len(sources))) @ sources

    def _near(self, electrodes: set[str]) -> Flags:
        return np.array([[bool(electrodes & {*name.split("-")})] for name in self._channels])

    def _noise(self, rows: int, low_hz: float, high_hz: float) -> Doubles:
        """Band-limited noise with a standard deviation of 1."""
        length = fft.next_fast_len(self._length, real=True)
        hz = fft.rfftfreq(length, 1 / self._rate_hz)
        band = np.flatnonzero((hz >= low_hz) & (hz <= high_hz))
        spectrum = np.zeros((rows, len(hz)), complex)
        spectrum[:, band] = self._rng.standard_normal((rows, len(band), 2)) @ [1, 1j]
        noise = fft.irfft(spectrum, length)[:, : self._length]
        return np.asarray(noise / (noise.std() + 1e-12))
