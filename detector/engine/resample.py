"""Causal resampling of whole epochs, from any rate.

Each epoch is a fixed linear function of its own window, so the filter has no state that a bad
sample could spoil, and no result depends on how the samples arrived.
"""

import math
from functools import lru_cache
from itertools import groupby

import numpy as np

from detector.arrays import Floats

# A Kaiser-windowed sinc, this many samples of the lower rate long. It passes 0.38 of that rate
# and is 70 dB down at 0.55 of it. It delays the signal by half its length: 0.19 s at 64 Hz.
_SPAN = 24
_CUTOFF = 0.45
_KAISER_BETA = 7.0
# Epochs that fall between samples are aligned to this step, which bounds the matrices needed.
_ALIGN_S = 1 / 4096
_BLOCK = 32


class Resampler:
    """Band-limits windows from an :class:`EpochRing` and gives their epochs at another rate."""

    def __init__(self, rate_hz: float, to_rate_hz: float, epoch_s: float) -> None:
        self._rates_hz = rate_hz, to_rate_hz
        self._samples = round(to_rate_hz * epoch_s)
        self._same = rate_hz == to_rate_hz
        self.history = 0 if self._same else math.ceil(_SPAN * max(1, rate_hz / to_rate_hz)) + 1

    def __call__(self, windows: Floats, overruns: list[float]) -> Floats:
        """Map ``(epochs, channels, window)`` to ``(epochs, channels, samples)``."""
        if self._same:
            return windows[..., -self._samples :]
        steps = [round(overrun / self._rates_hz[0] / _ALIGN_S) for overrun in overruns]
        epochs = np.empty((*windows.shape[:-1], self._samples), np.float32)
        start = 0
        for step, alike in groupby(steps):
            span = slice(start, start := start + len(list(alike)))
            for taken, given, matrix in _bands(
                *self._rates_hz, windows.shape[-1], self._samples, step
            ):
                np.matmul(windows[span, :, taken], matrix, out=epochs[span, :, given])
        return epochs


@lru_cache(maxsize=128)
def _bands(
    rate_hz: float, to_rate_hz: float, width: int, samples: int, steps: int
) -> list[tuple[slice, slice, Floats]]:
    """Cut the filter's matrix, which is mostly zeros, into blocks with their rows and columns."""
    weights, bands = _weights(rate_hz, to_rate_hz, width, samples, steps), []
    for first in range(0, samples, _BLOCK):
        columns = slice(first, first + _BLOCK)
        used = np.flatnonzero(weights[:, columns].any(axis=1))
        rows = slice(int(used[0]), int(used[-1]) + 1)
        bands.append((rows, columns, weights[rows, columns].copy()))
    return bands


def _weights(rate_hz: float, to_rate_hz: float, width: int, samples: int, steps: int) -> Floats:
    """The filter as a ``(width, samples)`` matrix; times count back from the epoch's end."""
    lower_hz = min(rate_hz, to_rate_hz)
    half_s = _SPAN / lower_hz / 2
    taken_s = np.arange(-width, 0) / rate_hz + steps * _ALIGN_S
    wanted_s = np.arange(-samples, 0) / to_rate_hz - half_s
    apart = (taken_s[:, None] - wanted_s) / half_s
    taper = np.i0(_KAISER_BETA * np.sqrt(np.maximum(0, 1 - apart**2))) * (np.abs(apart) < 1)
    weights = np.sinc(_CUTOFF * _SPAN * apart) * taper
    return np.asarray(weights / weights.sum(axis=0), np.float32)
