"""An inlet that gives all of a stream's channels, for whoever records it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from detector.sources.live import describe_all
from detector.sources.lsl.gaps import GapFinder
from detector.sources.lsl.inlet import Inlet
from detector.sources.options import InputOptions


class WholeInlet(Inlet):
    """Checks a stream as `Inlet` does, and keeps the rows that no model reads, such as the ECG."""

    def __init__(
        self, found: Any, channels: Sequence[str], options: InputOptions, min_channels: int
    ) -> None:
        super().__init__(found, channels, options, min_channels)
        count = len(self.signals)
        self.layout, scales = describe_all(self.signals, self.selection, options)
        weights = np.zeros((len(self._weights), count), np.float32)
        weights[:, self._rows] = self._weights
        self._weights, self._rows = weights, np.arange(count)
        self._scales_uv = np.array(scales)[:, None]
        self._gaps = GapFinder(count, self.layout.rate_hz)
