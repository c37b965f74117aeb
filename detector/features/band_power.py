"""Welch power in dB, in up to 14 bands that widen from 0.5 to 85.5 Hz, as the rate allows.

The first value is the bands' mean, and the others are each band less that mean. So the signal's
size is one value, and does not outweigh the spectrum's shape in a distance.
"""

import numpy as np

from detector.arrays import Floats
from detector.features._spectrum import band_sums, decibels, welch_power

EDGES_HZ = np.array([0, 2, 4, 6, 8, 10, 13, 16, 20, 25, 30, 40, 50, 65, 85]) + 0.5
LEVELS = (0,)


def compute(epochs: Floats, rate_hz: float) -> Floats:
    frequencies_hz, power = welch_power(epochs, rate_hz, float(EDGES_HZ[-1]))
    reached = np.count_nonzero(frequencies_hz[-1] > EDGES_HZ)
    bands = decibels(band_sums(frequencies_hz, power, EDGES_HZ[: reached + 1]))
    level = bands.mean(axis=-1, keepdims=True)
    return np.concatenate([level, bands - level], axis=-1)
