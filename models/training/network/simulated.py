"""A simulated focal seizure, to lay over the EEG of people and devices that have no real one.

Without these, every seizure would come from one amplifier, and nearly all from children.
"""

import numpy as np

from detector.arrays import Doubles
from models.training.augment import log_uniform
from models.training.network.signals import Signals, pick

_SOURCES = 3


def simulated_seizure(make: Signals) -> Doubles:
    """Give ``(electrodes, samples)`` of about unit size: a rhythm that spreads and evolves."""
    rng, time_s = make.rng, make.time_s
    progress = np.minimum(time_s / log_uniform(rng, 20, 80), 1)
    onset_hz = log_uniform(rng, *pick(rng, [(2.5, 12), (1.6, 3.5)], (4, 1)))
    if rng.random() < (0.8 if onset_hz > 2.5 else 0.4):
        hz = onset_hz * log_uniform(rng, max(0.3, 1.2 / onset_hz), 0.85) ** progress
    else:
        hz = onset_hz * log_uniform(rng, 1.2, 1.8) ** np.sin(np.pi * progress)
    phase = make.phase(hz, rng.uniform(0.04, 0.12), top_hz=2.5)
    angle = rng.uniform(0, 2 * np.pi)
    focus = np.array([np.sin(angle), 0.7 * np.cos(angle)]) * rng.uniform(0.5, 1.1)

    signal = np.zeros((make.count, make.samples))
    for _ in range(_SOURCES):
        width = rng.uniform(0.4, 0.7) * (1 + progress * rng.uniform(0, 1.5))
        wave = make.wave(phase + rng.uniform(0, 2 * np.pi) + make.noise(0.1, 2)[0] / 2, onset_hz)
        signal += make.field(focus + rng.normal(0, 0.25, 2), width) * wave * make.waxing(0.3, 2)
    slowing = (
        make.field(focus, 0.8) * make.smooth_fields(4, 1) @ make.noise(0.7, rng.uniform(3, 8), 4)
    )
    signal += slowing * rng.uniform(0, 0.5)
    if rng.random() < 0.4:
        muscle = make.noise(15, 45, make.count) * make.temples(0.7) * make.each() * make.waxing(0.5)
        signal += muscle * log_uniform(rng, 0.3, 2.5) * (time_s > rng.uniform(0, 15))
    growth = 0.45 + np.minimum(time_s / rng.uniform(4, 20), 1)
    return np.asarray(signal * growth * np.minimum(time_s / 2, 1))
