"""Minimum, maximum, mean and SD in µV of the db2 sub-bands D1 to D4 and A4 (Satapathy et al.)."""

import numpy as np

from detector.arrays import Floats
from detector.features._wavelets import sub_bands

LEVELS = range(3, 20, 4)


def compute(epochs: Floats, rate_hz: float) -> Floats:
    values = []
    for band in sub_bands(epochs, "db2", 4):
        values += [band.min(-1), band.max(-1), band.mean(-1), band.std(-1, ddof=1)]
    return np.stack(values, axis=-1, dtype=np.float32)
