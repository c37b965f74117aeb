"""Find inputs that carry no EEG, from one epoch alone. `screening` adds what takes longer."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from detector.arrays import Flags, Floats, Ints
from detector.events import Fault

FaultCodes = NDArray[np.uint8]
# A code is an index into this; 0 is a usable input.
FAULTS: tuple[Fault | None, ...] = (
    *(None, "flat", "railing", "invalid"),
    *("hum", "noise", "repeating", "too_large"),
)
FLAT, RAILING, INVALID, HUM, NOISE, REPEATING, TOO_LARGE = range(1, len(FAULTS))

FLAT_UV = 0.5
_STUCK_AT_RAIL_UV = 500.0
# Large seizures clip at the amplifier's range too, but for far less of an epoch than this.
_RAILING_SHARE = 0.6
_IMPOSSIBLE_UV = 1e7

# Sizes below are the RMS from 1 to 24 Hz. An amplifier's noise is small and has an even
# spectrum. EEG that is as small, as in suppression, has most of its power at low frequencies.
_BAND_HZ, _DELTA_HZ, _SLOW_HZ, _FAST_HZ = (1, 24), (1, 4), (1, 7), (13, 24)
_NOISE_UV, _NOISE_UNDER_HUM_UV = 2.0, 2.5
_EVEN_RATIO = 5.0
# Noise never has this much RMS in the delta band, which is cheap to measure and clears most EEG.
_CLEAR_DELTA_UV = 1.6
# Less than this is no EEG, whatever its spectrum.
_SILENT_UV = 0.4
# Peak to peak, in an input that has next to nothing in the band.
_HUM_UV = 60.0
# Artefacts pass the first size for a few seconds, and never reach the second.
_LARGE_UV, _HUGE_UV = 1500.0, 5000.0

# One input can be all zero, or all muscle, by nature. This many at once are not.
_MANY_INPUTS = 4
# Junk is larger than this from peak to peak, in this share of the inputs that move. Smaller white
# noise is scored: the muscle of a tonic seizure can look so, and programs test with it.
_JUNK_UV, _JUNK_SHARE = 1000.0, 0.75
# Its samples say nothing of the next ones: the Box-Pierce statistic over these lags is small.
_WHITE_LAGS, _WHITE_BELOW = 6, 50.0
# The mean step between samples, against their range. It clears most EEG from a few samples.
_JUMPY_SHARE = 0.1
_PROBED = np.r_[0:10, -11:-1]
_MEAN_AT_EACH_END = np.repeat(np.eye(2, dtype=np.float32), 10, axis=0) / 10


def is_lost(samples_uv: Floats) -> Flags:
    """Mark what is no measurement: NaN, infinity, or more than 10 V."""
    return ~(np.abs(samples_uv) < _IMPOSSIBLE_UV)


def is_padding(samples_uv: Floats) -> Flags:
    """Mark the samples of ``(inputs, samples)`` that a program has sent in place of lost ones."""
    zero = ~np.asarray(samples_uv.any(axis=0)) & (len(samples_uv) >= _MANY_INPUTS)
    paired = np.pad(zero[1:] & zero[:-1], 1)
    return np.asarray(paired[1:] | paired[:-1])


def find_faults(epochs: Floats) -> tuple[FaultCodes, Floats]:
    """Give each input of ``([epochs,] inputs, samples)`` a code, and its peak-to-peak size."""
    high, low = epochs.max(axis=-1), epochs.min(axis=-1)
    peak = np.maximum(high, -low)
    codes = np.zeros(peak.shape, np.uint8)
    # Most inputs are cleared by the first half of their samples.
    least, half = _RAILING_SHARE * epochs.shape[-1], epochs.shape[-1] // 2
    at_rail = _count_at_rail(epochs[..., :half], high, low)
    if (at_rail + epochs.shape[-1] - half >= least).any():
        codes[at_rail + _count_at_rail(epochs[..., half:], high, low) >= least] = RAILING
    still = high <= low + FLAT_UV
    codes[still] = FLAT
    codes[still & (peak >= _STUCK_AT_RAIL_UV)] = RAILING
    invalid = is_lost(peak)
    peak_to_peak_uv = np.subtract(high, low, out=np.zeros_like(high), where=~invalid)
    if epochs.shape[-2] >= _MANY_INPUTS:
        batch = epochs if epochs.ndim == 3 else epochs[None]
        codes[_find_junk(batch, np.atleast_2d(peak_to_peak_uv)).reshape(codes.shape)] = NOISE
        invalid |= _find_padded(batch).reshape(*codes.shape[:-1], 1) & ~still
    codes[invalid] = INVALID
    return codes, peak_to_peak_uv


def _find_padded(epochs: Floats) -> Flags:
    # Two inputs clear nearly every epoch.
    padded = np.asarray(((epochs[:, 0] == 0) & (epochs[:, -1] == 0)).any(axis=1))
    for at in np.flatnonzero(padded).tolist():
        padded[at] = is_padding(epochs[at]).any()
    return padded


def _find_junk(epochs: Floats, peak_to_peak_uv: Floats) -> Flags:
    """Mark ``(epochs, inputs)`` where nearly all inputs are large and white, as random bytes are.

    Muscle can make a few inputs so, but leaves EEG in the others.
    """
    moving = peak_to_peak_uv > FLAT_UV
    needed = np.maximum(_JUNK_SHARE * moving.sum(axis=1), _MANY_INPUTS)
    # Junk may start or stop within the epoch, so both of its ends are probed.
    with np.errstate(invalid="ignore", over="ignore"):
        steps_uv = np.abs(epochs[..., _PROBED] - epochs[..., _PROBED + 1]) @ _MEAN_AT_EACH_END
    jumpy = np.maximum(steps_uv[..., 0], steps_uv[..., 1]) > _JUMPY_SHARE * peak_to_peak_uv
    jumpy &= peak_to_peak_uv > _JUNK_UV
    junk = np.zeros_like(moving)
    for at in np.flatnonzero(jumpy.sum(axis=1) >= needed).tolist():
        rows = epochs[at, moving[at]].astype(np.float64)
        rows -= rows.mean(axis=1, keepdims=True)
        sums = [np.vecdot(rows[:, lag:], rows[:, :-lag]) for lag in range(1, _WHITE_LAGS + 1)]
        statistic = rows.shape[1] * np.square(sums / np.vecdot(rows, rows)).sum(axis=0)
        junk[at] = moving[at] & (np.count_nonzero(statistic < _WHITE_BELOW) >= needed[at])
    return junk


def _count_at_rail(samples: Floats, high: Floats, low: Floats) -> Ints:
    at_rail = (samples == high[..., None]) | (samples == low[..., None])
    return np.asarray(at_rail.sum(axis=-1, dtype=np.int32))


def make_finite(windows: Floats, history: int, codes: FaultCodes, unled: Flags) -> None:
    """Prepare ``(epochs, inputs, window)`` for filtering, in place.

    Faulty inputs become zero. Where ``unled`` says that the history is missing, it becomes the
    mirror image of the epoch, so that a start looks like any other moment. Offsets are removed,
    because a DC-coupled amplifier's would use up the precision of 32-bit floats.
    """
    windows[codes != 0] = 0
    if unled.any():
        windows[unled] = np.pad(windows[unled][:, history:], ((0, 0), (history, 0)), "reflect")
    windows -= windows[..., history, None].copy()


def find_doubts(
    resampled: Floats, rate_hz: float, codes: FaultCodes, peak_to_peak_uv: Floats
) -> FaultCodes:
    """Give a code for each input that looks like hum, like noise, or too large for EEG.

    ``resampled`` is ``(epochs, inputs, samples)``. Real EEG can look so for an epoch or two, so
    these are doubts and not yet faults. An input that is beyond doubt gets its fault in ``codes``.
    """
    samples = resampled.shape[-1]
    delta = resampled @ _fourier_basis(samples, rate_hz, _DELTA_HZ)
    unclear = (np.vecdot(delta, delta) < _CLEAR_DELTA_UV**2) | (peak_to_peak_uv > 2 * _LARGE_UV)
    unclear &= codes == 0
    doubts = np.zeros_like(codes)
    if not unclear.any():
        return doubts

    # One product for each row, so that no result depends on which others are in the batch.
    rows = resampled[unclear][:, None]
    power, slow, fast = (
        np.square(rows @ _fourier_basis(samples, rate_hz, band))[:, 0]
        for band in (_BAND_HZ, _SLOW_HZ, _FAST_HZ)
    )
    size_uv, hums = np.sqrt(power.sum(axis=1)), peak_to_peak_uv[unclear] > _HUM_UV
    even = slow.mean(axis=1) < _EVEN_RATIO * fast.mean(axis=1)
    noise_uv = np.where(hums, _NOISE_UNDER_HUM_UV, _NOISE_UV)
    empty = size_uv < np.where(even, noise_uv, _SILENT_UV)
    doubts[unclear] = np.select([empty & hums, empty, size_uv > _LARGE_UV], [HUM, NOISE, TOO_LARGE])
    codes[unclear] = np.where(size_uv > _HUGE_UV, TOO_LARGE, 0)
    return doubts


@lru_cache(maxsize=32)
def _fourier_basis(samples: int, rate_hz: float, band_hz: tuple[int, int]) -> Floats:
    """Give ``(samples, waves)``: the squares of a signal's parts add up to its power in a band."""
    bins = np.arange(1, samples // 2)
    bins = bins[(bins * rate_hz >= band_hz[0] * samples) & (bins * rate_hz <= band_hz[1] * samples)]
    turns = 2 * np.pi * np.arange(samples)[:, None] / samples
    hann = 0.5 - 0.5 * np.cos(turns)
    basis = hann * np.hstack([np.cos(turns * bins), np.sin(turns * bins)])
    basis = (basis - basis.mean(axis=0)) * np.sqrt(2 / samples / np.sum(hann**2))
    return np.asarray(basis, np.float32)
