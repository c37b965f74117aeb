"""The last minute or so of a bed's signal, for displays and for the start of a clip."""

import math

import numpy as np

from detector.arrays import Floats
from detector.sources.live import Layout
from server.montages import display_montage
from server.traces import Excerpt

# A clip's lead-in, the time from an onset to its alarm, and one slice of a fast stream.
KEPT_S = 75


class RecentSignal:
    """A preallocated ring of all channels. Sample ``i`` is at ``i / rate_hz`` seconds."""

    def __init__(self, layout: Layout, model_channels: tuple[str, ...], start_s: float) -> None:
        self.layout, self.rate_hz, self.model_channels = layout, layout.rate_hz, model_channels
        self.montage = display_montage(layout.voltage_labels, model_channels)
        self._width = math.ceil(KEPT_S * self.rate_hz)
        self._ring = np.empty((len(layout.labels), self._width), np.float32)
        self._first = self.head = self.index(start_s)

    def index(self, time_s: float) -> int:
        return round(time_s * self.rate_hz)

    @property
    def tail(self) -> int:
        """The oldest sample still held."""
        return max(self._first, self.head - self._width)

    def skip_to(self, time_s: float) -> None:
        missing = self.index(time_s) - self.head
        if missing >= self._width:
            self._first = self.head = self.head + missing
        elif missing > 0:
            self.push(np.full((len(self._ring), missing), np.nan, np.float32))

    def read(self, start: int, stop: int) -> Excerpt:
        """Copy what is still held of those samples."""
        start = max(start, self.tail)
        at, count = start % self._width, max(0, min(stop, self.head) - start)
        wrapped = self._ring[:, : max(0, at + count - self._width)]
        samples_uv = np.concatenate([self._ring[:, at : at + count], wrapped], axis=1)
        return Excerpt.of(self.layout, start / self.rate_hz, samples_uv)

    def read_scalp(self, start: int, stop: int) -> Excerpt:
        """Like `read`, for only the rows that ``montage`` is made from."""
        whole, rows = self.read(start, stop), list(self.montage.inputs)
        labels = tuple(whole.labels[row] for row in rows)
        return Excerpt(labels, self.rate_hz, whole.start_s, whole.samples_uv[rows])

    def push(self, samples_uv: Floats) -> None:
        """Take ``(labels, samples)``, no longer than the ring."""
        count, at = samples_uv.shape[1], self.head % self._width
        fits = min(count, self._width - at)
        self._ring[:, at : at + fits] = samples_uv[:, :fits]
        if fits < count:
            self._ring[:, : count - fits] = samples_uv[:, fits:]
        self.head += count
