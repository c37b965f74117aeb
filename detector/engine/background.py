"""Each channel's own usual feature values, learnt as the recording goes."""

from typing import NamedTuple

import numpy as np

from detector.arrays import Flags, Floats


class Pace(NamedTuple):
    """One epoch counts as at most ``max_pull`` from the background, in the features' units."""

    memory_s: float
    max_pull: float


# A seizure 10 dB up is absorbed by 0.3 dB a minute, where a plain mean would follow it.
SLOW = Pace(600.0, 3.0)
# At 5 dB a minute, this one catches up with sleep or a new gain, and still lags behind an onset.
QUICK = Pace(60.0, 5.0)


class Background:
    """A running mean with a bounded pull. It starts at the first epoch and settles as 1/n."""

    def __init__(self, channels: int, features: int, epoch_s: float, pace: Pace = SLOW) -> None:
        self._level = np.zeros((channels, features), np.float32)
        self._seen = np.zeros((channels, 1), np.float32)
        self._memory, self._max_pull = pace.memory_s / epoch_s, np.float32(pace.max_pull)

    def forget(self, channels: Flags) -> None:
        """Start these channels again from their next usable epoch."""
        self._level[channels] = self._seen[channels] = 0

    def update(self, features: Floats, usable: Flags) -> Floats:
        """Give the background after each of ``(epochs, channels, features)``."""
        counts = self._seen + np.cumsum(usable[..., None], axis=0, dtype=np.float32)
        counts = np.minimum(counts, self._memory)
        gains = usable[..., None] / np.maximum(counts, 1)
        limits = np.where(counts == 1, np.float32(np.inf), self._max_pull)
        levels = np.empty_like(features)
        level = self._level
        for values, gain, limit, after in zip(features, gains, limits, levels, strict=True):
            pull = np.maximum(np.minimum(values - level, limit), -limit)
            level = np.add(level, gain * pull, out=after)
        self._level, self._seen = level.copy(), counts[-1]
        return levels
