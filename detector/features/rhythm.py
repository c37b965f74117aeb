"""How rhythmic, steady and sharp an epoch is: 22 values, on scales comparable with dB.

In order: line length and variance; relative power in 9 narrow bands; the whitened spectrum's
entropy, peak share and peak frequency; the autocorrelation peak of the signal and of its slope;
kurtosis of both; skewness of the slope; and how much the power of both varies within the epoch,
and how far the signal's falls.
"""

from functools import lru_cache

import numpy as np

from detector.arrays import Floats
from detector.features._spectrum import POWER_FLOOR, band_sums, decibels

LEVELS = (0, 1)
_EDGES_HZ = np.array([0.4, 1.5, 2.5, 3.5, 4.5, 6, 7.5, 9.5, 12, 15])
_TOP_HZ = 25.0
_PARTS = 4


def compute(epochs: Floats, rate_hz: float) -> Floats:
    signal = epochs - epochs.mean(axis=-1, keepdims=True)
    slope = np.diff(signal, prepend=signal[..., :1])
    frequencies_hz, basis, whitening, to_lags = _tables(signal.shape[-1], rate_hz)
    parts = np.square(signal @ basis)
    power = parts[..., : len(whitening)] + parts[..., len(whitening) :] + np.float32(POWER_FLOOR)
    share = power / power.sum(axis=-1, keepdims=True)
    white = power * whitening
    white /= white.sum(axis=-1, keepdims=True)

    variance, kurtosis, unsteady, lull = _moments(signal)
    slope_variance, slope_kurtosis, slope_unsteady, _ = _moments(slope)
    skew = np.vecdot(np.square(slope), slope) / slope.shape[-1] / slope_variance**1.5
    singles = [
        10 * np.vecdot(white, -np.log(white + np.float32(1e-12))),
        decibels(white.max(axis=-1)),
        decibels(np.vecdot(np.square(white), frequencies_hz) / np.vecdot(white, white)),
        _periodicity(share @ to_lags),
        _periodicity(white @ to_lags),
        kurtosis,
        slope_kurtosis,
        5 * np.abs(skew),
        unsteady,
        slope_unsteady,
        lull,
    ]
    sizes = np.stack([np.square(np.abs(slope).mean(axis=-1)), variance], axis=-1)
    bands = band_sums(frequencies_hz, share, _EDGES_HZ)
    groups = [decibels(sizes), decibels(bands), np.stack(singles, axis=-1)]
    return np.concatenate(groups, axis=-1, dtype=np.float32)


def _moments(signal: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Variance; then in dB kurtosis, and the loudest and quietest part against the whole."""
    square = np.square(signal)
    length = signal.shape[-1] // _PARTS
    parts = square[..., : _PARTS * length].reshape(*signal.shape[:-1], _PARTS, length)
    powers = parts @ np.full(length, 1 / length, np.float32) + np.float32(POWER_FLOOR)
    variance = powers.mean(axis=-1)
    kurtosis = np.vecdot(square, square) / signal.shape[-1] / np.square(variance)
    extremes = powers.max(axis=-1) / variance, powers.min(axis=-1) / variance
    return variance, decibels(kurtosis), decibels(extremes[0]), decibels(extremes[1])


def _periodicity(correlation: Floats) -> Floats:
    """The largest rise from an earlier trough: 20 for a sine wave, near 0 for a drift."""
    rise = correlation - np.minimum.accumulate(correlation, axis=-1)
    return np.asarray(10 * rise.max(axis=-1))


@lru_cache(maxsize=8)
def _tables(length: int, rate_hz: float) -> tuple[Floats, Floats, Floats, Floats]:
    """The bins, their Fourier basis, weights that undo the 1/f slope, and a map to 0.75 s of lags.

    The bins are half the usual width, which keeps the autocorrelation from wrapping round.
    """
    hz = np.fft.rfftfreq(2 * length, 1 / rate_hz)
    hz = hz[hz <= _TOP_HZ]
    turns = 2 * np.pi * np.arange(length)[:, None] / rate_hz * hz
    basis = np.hstack([np.cos(turns), np.sin(turns)])
    whitening = hz**2 / (1 + (hz / 8) ** 2)
    to_lags = np.cos(2 * np.pi * hz[:, None] * np.arange(1, 49) / 64)
    single = np.float32
    return hz.astype(single), basis.astype(single), whitening.astype(single), to_lags.astype(single)
