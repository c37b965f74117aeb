"""Order-4 linear prediction coefficients, by the Yule-Walker equations (Silva et al.)."""

import numpy as np

from detector.arrays import Floats

ORDER = 4


def compute(epochs: Floats, rate_hz: float) -> Floats:
    """Give ``a`` such that ``x[n]`` is about ``a[0] x[n-1] + ... + a[3] x[n-4]``."""
    # Oversampled EEG makes these equations ill-conditioned, so they need 64-bit sums.
    centred = epochs.astype(np.float64)
    centred -= centred.mean(axis=-1, keepdims=True)
    length = centred.shape[-1]
    lags = [np.vecdot(centred[..., k:], centred[..., : length - k]) for k in range(ORDER + 1)]

    # Levinson's recursion, over all epochs and channels at once.
    error = lags[0] + 1e-12
    taps: list[np.ndarray] = []
    for order in range(1, ORDER + 1):
        predicted = sum(tap * lags[order - 1 - k] for k, tap in enumerate(taps))
        reflection = (lags[order] - predicted) / error
        taps = [tap - reflection * back for tap, back in zip(taps, taps[::-1], strict=True)]
        taps.append(reflection)
        error = error * (1 - reflection**2)
    return np.stack(taps, axis=-1).astype(np.float32)
