"""What an amplifier sends when it has no EEG to send. All give ``(rows, samples)`` in µV."""

import numpy as np


def noise(duration_s, size_uv=2, rate_hz=256, rows=19):
    return size_uv * np.random.default_rng(0).standard_normal((rows, round(duration_s * rate_hz)))


def hum(duration_s, size_uv=1000, mains_hz=50.02, rate_hz=256, rows=19):
    """Each row has its own phase, or pairs would cancel it."""
    turns = np.arange(round(duration_s * rate_hz)) * mains_hz / rate_hz
    return size_uv * np.sin(2 * np.pi * turns + 2.4 * np.arange(rows)[:, None] + 0.3)


def with_losses(samples_uv, lost_s, every_s, rate_hz=256):
    """Replace a stretch of every row by NaN, again and again."""
    lost = (np.arange(samples_uv.shape[1]) - 300) % round(every_s * rate_hz) < lost_s * rate_hz
    return np.where(lost, np.nan, samples_uv)
