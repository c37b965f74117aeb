"""Welch energy in dB, in 8 equal bands from 0.5 to 25 Hz (Silva et al.)."""

import numpy as np

from detector.arrays import Floats
from detector.features._spectrum import band_sums, decibels, welch_power

EDGES_HZ = np.linspace(0.5, 25, 9)
LEVELS = range(8)


def compute(epochs: Floats, rate_hz: float) -> Floats:
    return decibels(band_sums(*welch_power(epochs, rate_hz, 25.0), EDGES_HZ))
