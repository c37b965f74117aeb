"""105 multitaper measures (Oliva and Rosa). Those that scale with power are in dB.

First 15 of the spectrum for each of delta, theta, alpha, beta and gamma; then 5 of the
spectrogram for each band; then 5 of the bispectrum. The functions below give their order.
"""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from detector.arrays import Doubles, Floats, Ints
from detector.features._spectrum import POWER_FLOOR, decibels

BANDS_HZ = (1, 4), (4, 8), (8, 12), (12, 30), (30, 60)
# The mean power of each band.
LEVELS = range(0, 75, 15)
_TIME_BANDWIDTH = 2
_TAPERS = 3
_FRAME_S = 1.0
_TINY = np.float32(1e-30)


def compute(epochs: Floats, rate_hz: float) -> Floats:
    hz, spectrum = power_density(epochs, rate_hz)
    total = spectrum[..., hz >= BANDS_HZ[0][0]].sum(axis=-1)
    values = []
    for band in _bands(hz):
        values += _of_spectrum(hz[band], spectrum[..., band], total)

    length = min(round(_FRAME_S * rate_hz), epochs.shape[-1])
    frames = sliding_window_view(epochs, length, axis=-1)[..., :: length // 2, :]
    hz, spectrogram = power_density(frames, rate_hz)
    for band in _bands(hz):
        values += _of_spectrogram(hz[band], spectrogram[..., band])
    values += _of_bispectrum(hz, spectrogram.mean(axis=-2))
    return np.stack(values, axis=-1, dtype=np.float32)


def power_density(signal: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    """Give frequencies up to gamma's top, and Thomson's estimate at each in µV²/Hz."""
    hz = fft.rfftfreq(signal.shape[-1], 1 / rate_hz).astype(np.float32)
    hz = hz[hz < BANDS_HZ[-1][1]]
    centred = signal - signal.mean(axis=-1, keepdims=True)
    power = np.zeros((*signal.shape[:-1], len(hz)), np.float32)
    for taper in _tapers(signal.shape[-1]):
        parts = fft.rfft(centred * taper)[..., : len(hz)]
        power += np.square(parts.real) + np.square(parts.imag)
    return hz, power * np.float32(2 / rate_hz / _TAPERS) + np.float32(POWER_FLOOR)


@lru_cache(maxsize=8)
def _tapers(length: int) -> Floats:
    # scipy.signal is slow to import, and no other family needs it.
    from scipy.signal.windows import dpss

    return np.asarray(dpss(length, _TIME_BANDWIDTH, _TAPERS), np.float32)


def _bands(hz: Floats) -> list[slice]:
    """A band holds its lower edge. One that the rate does not reach takes the top two bins."""
    edges = np.searchsorted(hz, BANDS_HZ)
    return [slice(min(start, len(hz) - 2), stop) for start, stop in edges]


def _entropy(shares: Floats) -> Floats:
    return np.asarray(-np.vecdot(shares, np.log2(shares + _TINY)))


def _shares(values: Floats) -> Floats:
    return np.asarray(values / values.sum(axis=-1, keepdims=True))


def _of_spectrum(hz: Floats, power: Floats, total: Floats) -> list[Floats]:
    bins, mean = len(hz), power.mean(axis=-1)
    # Against the mean, so that the fourth power of a large artefact stays within float32.
    relative = power / mean[..., None]
    apart = relative - 1
    square = np.square(apart)
    variance = square.mean(axis=-1) + np.float32(1e-8)
    variation, rms = np.sqrt(variance), np.sqrt(1 + variance)
    centroid_hz, peak = np.vecdot(relative, hz) / bins, relative.max(axis=-1)
    return [
        decibels(mean),
        decibels(mean * variation),  # standard deviation
        decibels(mean * peak),
        hz[power.argmax(axis=-1)],
        decibels(mean * bins / total),  # power ratio
        centroid_hz,
        np.vecdot(square, square) / bins / np.square(variance),  # kurtosis
        np.vecdot(square, apart) / bins / (variance * variation),  # skewness
        decibels(mean * centroid_hz),  # first moment
        decibels(mean * np.vecdot(relative, np.square(hz)) / bins),  # second moment
        _entropy(relative / bins),
        decibels(mean * rms),
        peak / rms,  # crest factor
        np.exp(np.log(relative).mean(axis=-1)),  # flatness
        variation,
    ]


def _of_spectrogram(hz: Floats, power: Floats) -> list[Floats]:
    """``power`` is ``(..., frames, bins)``."""
    cells = power.reshape(*power.shape[:-2], power.shape[-2] * power.shape[-1])
    shares, cell_hz = _shares(cells), np.tile(hz, power.shape[-2])
    centroid_hz = np.vecdot(shares, cell_hz)
    return [
        _entropy(shares),
        -np.log2(np.vecdot(np.square(shares), shares)) / 2,  # Rényi entropy of order 3
        centroid_hz,
        decibels(cells.sum(axis=-1) / power.shape[-2]),  # energy
        np.sqrt(np.vecdot(shares, np.square(cell_hz - centroid_hz[..., None]))),  # bandwidth
    ]


def _of_bispectrum(hz: Floats, power: Floats) -> list[Floats]:
    """The paper's bispectrum is a product of three powers, so it holds no phase."""
    first, second = _triangle(len(hz))
    top = power.max(axis=-1, keepdims=True)
    size = np.sqrt(power / top)
    magnitude = size.take(first, -1) * size.take(second, -1) * size.take(first + second, -1)
    mean: Doubles = magnitude.mean(axis=-1) * top[..., 0].astype(np.float64) ** 1.5
    shares = _shares(magnitude)
    most_bits = np.float32(np.log2(len(first)))
    return [
        np.asarray(10 * np.log10(mean), np.float32),
        _entropy(shares) / most_bits,
        _entropy(_shares(np.square(shares))) / most_bits,
        np.vecdot(shares, hz[first]),
        np.vecdot(shares, hz[second]),
    ]


@lru_cache(maxsize=8)
def _triangle(bins: int) -> tuple[Ints, Ints]:
    """The pairs of bins that are not redundant, without 0 Hz."""
    first, second = np.tril_indices(bins)
    kept = (second > 0) & (first + second < bins)
    return first[kept], second[kept]
