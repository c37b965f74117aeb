"""Turn chunks of any size into epochs, in constant memory."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from detector.arrays import Floats


class EpochRing:
    """A preallocated ring buffer that yields one window for each non-overlapping epoch.

    A window is ``(channels, history + epoch samples)``: the epoch, after the samples before it
    that a filter needs. Samples from before the start are NaN. Where an epoch is not a whole
    number of samples, it ends with the sample in which its time runs out, so time never drifts.
    """

    def __init__(self, channels: int, rate_hz: float, epoch_s: float, history: int = 0) -> None:
        self._per_epoch = (Fraction(rate_hz) * Fraction(epoch_s)).limit_denominator(10**9)
        self.width = history + math.ceil(self._per_epoch)
        self._ring = np.empty((channels, self.width), np.float32)
        self.reset()

    def reset(self) -> None:
        self._ring.fill(np.nan)
        self.samples = 0
        self._epochs = 0
        self._due = math.ceil(self._per_epoch)

    @property
    def lacking(self) -> int:
        """How many more samples complete the next epoch."""
        return self._due - self.samples

    def samples_in(self, number: int) -> int:
        """How many samples came with that epoch, counted from 1."""
        top, bottom = self._per_epoch.as_integer_ratio()
        return (1 - number) * top // bottom - -number * top // bottom

    def push(self, samples: Floats, batch: int = 32) -> Iterator[tuple[Floats, list[float]]]:
        """Take ``(channels, samples)``; yield up to ``batch`` windows at a time.

        With each window comes the fraction of a sample by which it overran its epoch.
        """
        top, bottom = self._per_epoch.as_integer_ratio()
        taken, total = 0, samples.shape[1]
        complete = (self.samples + total) * bottom // top
        while self._epochs < complete:
            count = min(batch, complete - self._epochs)
            windows = np.empty((count, *self._ring.shape), np.float32)
            overruns = []
            for window in windows:
                need = self.lacking
                taken += need
                if taken < self.width:
                    self._write(samples[:, taken - need : taken])
                    self._read(window)
                else:
                    # A window that lies within the chunk need not pass through the ring.
                    window[:] = samples[:, taken - self.width : taken]
                    self.samples += need
                self._epochs += 1
                overruns.append((self._due * bottom - self._epochs * top) / bottom)
                self._due = -(-(self._epochs + 1) * top // bottom)
            yield windows, overruns
        if taken >= self.width:
            self.samples -= self.width
            self._write(samples[:, taken - self.width : taken])
        self._write(samples[:, taken:])

    def _write(self, samples: Floats) -> None:
        count, head = samples.shape[1], self.samples % self.width
        first = min(count, self.width - head)
        self._ring[:, head : head + first] = samples[:, :first]
        if first < count:
            self._ring[:, : count - first] = samples[:, first:]
        self.samples += count

    def _read(self, window: Floats) -> None:
        head = self.samples % self.width
        window[:, : self.width - head] = self._ring[:, head:]
        window[:, self.width - head :] = self._ring[:, :head]
