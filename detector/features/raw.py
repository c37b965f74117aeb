"""The epoch's own samples in µV (Zhang et al.). Classifiers normalise them, on training rows."""

import numpy as np

from detector.arrays import Floats


def compute(epochs: Floats, rate_hz: float) -> Floats:
    return epochs.astype(np.float32)
