"""The last minute or so of a bed's signal, for displays and for the start of a clip."""

import math
from collections.abc import Sequence

import numpy as np

from detector.arrays import Floats
from server.traces import Excerpt, display_montage

# A clip's lead-in, the time from an onset to its alarm, and one slice of a fast stream.
KEPT_S = 75


class RecentSignal:
    """A preallocated ring of the recorded inputs. Sample ``i`` is at ``i / rate_hz`` seconds."""

    def __init__(
        self, labels: Sequence[str], rate_hz: float, channels: Sequence[str], start_s: float
    ) -> None:
        self._rows = np.array(display_montage(labels, channels).inputs)
        self.labels = tuple(labels[row] for row in self._rows)
        self.montage = display_montage(self.labels, channels)
        self.rate_hz = rate_hz
        self._width = math.ceil(KEPT_S * rate_hz)
        self._ring = np.empty((len(self._rows), self._width), np.float32)
        self._first = self.head = self.index(start_s)

    def index(self, time_s: float) -> int:
        return round(time_s * self.rate_hz)

    @property
    def tail(self) -> int:
        """The oldest sample still held."""
        return max(self._first, self.head - self._width)

    def push(self, samples_uv: Floats) -> None:
        """Take ``(source's labels, samples)``, no longer than the ring."""
        self._write(samples_uv[self._rows])

    def skip_to(self, time_s: float) -> None:
        missing = self.index(time_s) - self.head
        if missing >= self._width:
            self._first = self.head = self.head + missing
        elif missing > 0:
            self._write(np.full((len(self._rows), missing), np.nan, np.float32))

    def read(self, start: int, stop: int) -> Excerpt:
        """Copy what is still held of those samples."""
        start = max(start, self.tail)
        at, count = start % self._width, max(0, min(stop, self.head) - start)
        wrapped = self._ring[:, : max(0, at + count - self._width)]
        samples_uv = np.concatenate([self._ring[:, at : at + count], wrapped], axis=1)
        return Excerpt(self.labels, self.rate_hz, start / self.rate_hz, samples_uv)

    def _write(self, samples_uv: Floats) -> None:
        count, at = samples_uv.shape[1], self.head % self._width
        fits = min(count, self._width - at)
        self._ring[:, at : at + fits] = samples_uv[:, :fits]
        if fits < count:
            self._ring[:, : count - fits] = samples_uv[:, fits:]
        self.head += count
