"""Welch's periodogram as a matrix product, which beats an FFT when few bins are needed."""

from functools import lru_cache

import numpy as np

from detector.arrays import Doubles, Floats

# Far below any amplifier's noise, in µV². It keeps the logarithm of a flat signal finite.
POWER_FLOOR = 1e-6


def decibels(power: Floats) -> Floats:
    return np.asarray(10 * np.log10(np.maximum(power, POWER_FLOOR)), np.float32)


def welch_power(epochs: Floats, rate_hz: float, top_hz: float) -> tuple[Doubles, Floats]:
    """Give frequencies from the first bin to ``top_hz``, and the power in each, in µV².

    Segments last a second, overlap by half, lose their mean and get a Hann window.
    """
    length = min(round(rate_hz), epochs.shape[-1])
    frequencies_hz, basis = _basis(length, rate_hz, top_hz)
    starts = range(0, epochs.shape[-1] - length + 1, length - length // 2)
    total = np.zeros((*epochs.shape[:-1], basis.shape[1]), np.float32)
    for start in starts:
        parts = epochs[..., start : start + length] @ basis
        total += np.square(parts, out=parts)
    bins = len(frequencies_hz)
    return frequencies_hz, (total[..., :bins] + total[..., bins:]) / np.float32(len(starts))


@lru_cache(maxsize=32)
def _basis(length: int, rate_hz: float, top_hz: float) -> tuple[Doubles, Floats]:
    """Cosines, then sines, ``(length, 2 * bins)``, with detrending and scaling folded in."""
    bins = np.arange(1, (length + 1) // 2)
    bins = bins[bins * rate_hz / length <= top_hz]
    turns = 2 * np.pi * np.arange(length)[:, None] / length
    window = 0.5 - 0.5 * np.cos(turns)
    basis = window * np.hstack([np.cos(turns * bins), np.sin(turns * bins)])
    basis = (basis - basis.mean(axis=0)) * np.sqrt(2 / length / np.sum(window**2))
    return bins * rate_hz / length, basis.astype(np.float32)


def band_sums(frequencies_hz: Doubles | Floats, power: Floats, edges_hz: Doubles) -> Floats:
    """Add up the bins of each band; a band holds its upper edge and not its lower one."""
    inside = (frequencies_hz[:, None] > edges_hz[:-1]) & (frequencies_hz[:, None] <= edges_hz[1:])
    return power @ inside.astype(np.float32)
