"""Order-4 linear prediction coefficients, by the Yule-Walker equations (Silva et al.)."""

import numpy as np

from detector.arrays import Doubles, Floats

ORDER = 4


def compute(epochs: Floats, rate_hz: float) -> Floats:
    """Give ``a`` such that ``x[n]`` is about ``a[0] x[n-1] + ... + a[3] x[n-4]``."""
    lags = _autocovariance(epochs)
    # Levinson's recursion, over all epochs and channels at once.
    error = lags[0]
    taps = np.zeros((ORDER, *error.shape))
    for done in range(ORDER):
        reflection = (lags[done + 1] - (taps[:done] * lags[done:0:-1]).sum(axis=0)) / error
        taps[:done] -= reflection * taps[:done][::-1]
        taps[done] = reflection
        error = error * (1 - reflection**2)
    return np.moveaxis(taps, 0, -1).astype(np.float32)


def _autocovariance(epochs: Floats) -> Doubles:
    """Give ``(lags, ...)``, as sums over the samples less their mean."""
    # Oversampled EEG makes the equations ill-conditioned, so they need 64-bit sums.
    samples, length = epochs.astype(np.float64), epochs.shape[-1]
    lags = np.empty((ORDER + 1, *epochs.shape[:-1]))
    # Correcting the sums for the mean spares a slow pass that would subtract it from each sample.
    mean = samples @ np.full(length, 1 / length)
    ends = np.zeros_like(mean)
    for lag in range(ORDER + 1):
        products = np.vecdot(samples[..., lag:], samples[..., : length - lag])
        lags[lag] = products + mean * (ends - (length + lag) * mean)
        ends = ends + samples[..., lag] + samples[..., -1 - lag]
    # This outweighs the rounding errors, which are all that a flat signal leaves.
    lags[0] += 1e-12 * (1 + length * mean**2)
    return lags
