"""Kurtosis in dB of the signal and of its slope: 4.8 for noise, and more where there are spikes."""

import numpy as np

from detector.arrays import Floats
from detector.features._spectrum import POWER_FLOOR, decibels


def compute(epochs: Floats, rate_hz: float) -> Floats:
    return np.stack([_kurtosis(epochs), _kurtosis(np.diff(epochs))], axis=-1)


def _kurtosis(signal: Floats) -> Floats:
    square = np.square(signal - signal.mean(axis=-1, keepdims=True)) + np.float32(POWER_FLOOR)
    return decibels(np.square(square / square.mean(axis=-1, keepdims=True)).mean(axis=-1))
