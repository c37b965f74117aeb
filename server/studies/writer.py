"""Writes a study's folder, whether its samples come from a bed or from a file."""

from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from detector.arrays import Floats
from detector.events import Epoch
from detector.sources.live import Layout
from server.studies.measures import Rows, TrendMeter
from server.studies.segment_writer import FILLED_GAP_S, SegmentWriter
from server.studies.trend_file import append_rows, blank_rows

_MOST_UNSAVED_ROWS = 43_200


class Scores(NamedTuple):
    """Epochs on the study's clock. ``origin_time`` is the Unix time of its second 0, as of now."""

    epochs: Sequence[Epoch]
    epoch_s: float
    threshold: float
    origin_time: float = 0.0


class StudyWriter:
    """Give it samples, and then the epochs that they complete. For one thread at a time."""

    def __init__(
        self, folder: Path, clock: Callable[[float], datetime | None], scored_s: float = 0.0
    ) -> None:
        self._folder, self.scored_s = folder, scored_s
        self.segments = SegmentWriter(folder, clock)
        self._meter: TrendMeter | None = None
        self._unsaved = blank_rows(0)

    def add_samples(self, layout: Layout, start_s: float, values: Floats, keep: bool) -> None:
        meter = self._meter
        if not meter or meter.layout != layout or start_s - meter.end_s > FILLED_GAP_S:
            meter = self._meter = TrendMeter(layout, start_s)
        meter.push(start_s, values)
        if keep:
            self.segments.write(layout, start_s, values)

    def add_scores(self, scores: Scores) -> Rows:
        """Give their rows, which wait for `save_scores`."""
        rows = blank_rows(len(scores.epochs))
        rows["end_s"] = [epoch.end_s for epoch in scores.epochs]
        rows["score"] = [np.nan if epoch.score is None else epoch.score for epoch in scores.epochs]
        rows["end_time"] = rows["end_s"] + scores.origin_time
        rows["epoch_s"], rows["threshold"] = scores.epoch_s, scores.threshold
        rows["total_scored_s"] = self.scored_s + scores.epoch_s * np.cumsum(rows["score"] >= 0)
        self.scored_s = float(rows["total_scored_s"][-1])
        if self._meter:
            self._meter.measure(scores.epochs, scores.epoch_s, rows)
        waiting = self._unsaved[-_MOST_UNSAVED_ROWS:]
        self._unsaved = np.concatenate([waiting, rows]) if len(waiting) else rows
        return rows

    def save_scores(self) -> None:
        """If this raises OSError, up to a day of rows waits for the next call."""
        if len(self._unsaved):
            append_rows(self._folder, self._unsaved)
            self._unsaved = self._unsaved[:0]
