"""The study that a bed is recording. The bed only queues; another thread writes."""

import math
import random
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

import numpy as np

from detector.arrays import Floats
from detector.sources.live import Layout
from server.schemas import ModelUse
from server.studies.measures import Rows
from server.studies.record import StudyRecord, StudyRecords, starting
from server.studies.segments import mend_last_segment
from server.studies.trend_file import read_rows
from server.studies.writer import Scores, StudyWriter
from server.traces import Excerpt

# With a record's second and the wait for a pull, a kill loses at most 4 s.
WRITE_EVERY_S = 2.4
# After this long without a score, another patient may be in the bed.
LONG_GAP_S = 15 * 60
_BATCH_S = 30
_LOST_S = 3
_MOST_WARNINGS = 20
_MOST_QUEUED = 100_000
_LAST_ROWS = 3600

# By an event's id: its onset and end as reviewed, or None if it does not count as a seizure.
Corrections = Mapping[str, tuple[float, float | None] | None]


class _Samples(NamedTuple):
    layout: Layout
    start_s: float
    values: Floats

    @property
    def end_s(self) -> float:
        return self.start_s + int(self.values.shape[1]) / self.layout.rate_hz


class LiveStudy:
    """Its bed gives times on the bed's clock, and ``offset_s`` turns them into the study's.

    The bed keeps to one thread at a time. `write` may be called from any.
    """

    def __init__(self, record: StudyRecord, records: StudyRecords) -> None:
        self.id, self._records = record.id, records
        self._folder = records.folder(record.id)
        self._begun = record.bed_start_s is not None
        self.ended = record.state != "recording"
        self.offset_s = 0.0
        # Of the newest sample, and of the newest score.
        self.end_s = self._scored_end_s = record.duration_s
        self.corrections: Corrections = {}
        # The bed's own: its clock, its last minute of samples, and a taker of finished rows.
        self.bed_now_s: Callable[[], float] = lambda: 0.0
        self.recent: Callable[[float, float], Excerpt | None] = lambda *_: None
        self.on_rows: Callable[[Rows], None] = lambda _: None
        # Each is added to by one thread alone.
        self._queued_bytes = self._taken_bytes = 0
        self._written_s = 0.0
        self._queue: deque[_Samples | Scores] = deque()
        self._layout = record.layout
        self.has_room, self.lost_at = True, -math.inf
        self._writing = threading.Lock()
        self._writer = StudyWriter(self._folder, self._clock)
        # Beds that start together must not all write at one moment.
        self._due_at = time.monotonic() + random.uniform(0, WRITE_EVERY_S)

    @property
    def record(self) -> StudyRecord | None:
        return self._records.find(self.id)

    @property
    def duration_s(self) -> float:
        """Up to the newest sample, or up to now while the signal is lost."""
        now_s = self.bed_now_s() + self.offset_s
        lost = self._begun and not self.ended and now_s > self.end_s + _LOST_S
        return round(now_s if lost else self.end_s, 3)

    @property
    def scored_s(self) -> float:
        return self._writer.scored_s

    @property
    def written_bytes(self) -> int:
        return self._writer.segments.written_bytes

    @property
    def backlog_bytes(self) -> int:
        return self._queued_bytes - self._taken_bytes

    @property
    def due(self) -> bool:
        return self.ended or time.monotonic() > self._due_at or self.end_s > self._written_s + 20

    def study_s(self, bed_s: float) -> float | None:
        """Give None before the first sample, which is second 0."""
        return round(bed_s + self.offset_s, 3) if self._begun else None

    def resume(self, record: StudyRecord, bed_s: float, alarmed_s: float) -> Rows:
        """Go on after a restart, past all that was kept and ``alarmed_s``. Give the last rows."""
        rows = read_rows(self._folder, last=_LAST_ROWS)
        if record.bed_start_s is None or record.start_time is None:
            return rows
        self.end_s, origin_time = mend_last_segment(self._folder), record.start_time.timestamp()
        if len(rows):
            last = rows[-1]
            self.end_s = max(self.end_s, float(last["end_s"]))
            origin_time = float(last["end_time"] - last["end_s"])
            self._writer.scored_s = float(last["total_scored_s"])
            scored = rows["end_s"][rows["score"] >= 0]
            self._scored_end_s = float(scored[-1] if len(scored) else rows["end_s"][0])
        # A replay goes on from where it would be by now, and so its clock needs no mending.
        now_s = time.time() - origin_time if record.source == "lsl" else bed_s - record.bed_start_s
        self.offset_s = max(now_s, self.end_s + 1, alarmed_s + 1) - bed_s
        return rows

    def add_samples(self, layout: Layout, bed_s: float, values: Floats, start_time: float) -> None:
        if self.ended:
            return
        if not self._begun:
            self._begun, self.offset_s = True, -bed_s
            self._records.update(self.id, bed_start_s=bed_s, **starting(start_time))
        if layout is not self._layout:
            self._layout = layout
            self._records.update(self.id, layout=layout)
        samples = _Samples(layout, bed_s + self.offset_s, values)
        self.end_s = samples.end_s
        if self.has_room:
            self._queued_bytes += values.nbytes
            self._queue.append(samples)
        else:
            self.lost_at = time.monotonic()

    def add_scores(self, scores: Scores) -> None:
        """Take them on the bed's clock."""
        offset_s = self.offset_s
        epochs = [replace(epoch, end_s=epoch.end_s + offset_s) for epoch in scores.epochs]
        for epoch in epochs:
            if epoch.score is not None:
                self.notice_gap(epoch.end_s)
                self._scored_end_s = epoch.end_s
        if len(self._queue) < _MOST_QUEUED and not self.ended:
            origin_time = scores.origin_time - offset_s
            self._queue.append(scores._replace(epochs=epochs, origin_time=origin_time))

    def notice_gap(self, now_s: float) -> None:
        """Offer New patient if nothing was scored for long, up to this second of the study."""
        if self.scored_s and now_s - self._scored_end_s > LONG_GAP_S:
            self._scored_end_s = now_s
            self._records.update(self.id, offer_new_patient=True)

    def confirm_patient(self) -> None:
        self._scored_end_s = self.duration_s
        self._records.update(self.id, offer_new_patient=False)

    def describe(self, use: ModelUse, warnings: Sequence[str], **fields: object) -> None:
        """Note the model that scores from now on, and what is to be said of the signal."""

        def change(old: StudyRecord) -> dict[str, object]:
            same = old.models and use.model_copy(update={"from_s": old.models[-1].from_s})
            models = old.models if same in old.models[-1:] else [*old.models, use]
            kept = list(dict.fromkeys([*old.warnings, *warnings]))[-_MOST_WARNINGS:]
            return {"models": models, "warnings": kept, **fields}

        self._records.change(self.id, change)

    def end(self) -> None:
        if not self.ended:
            self.ended = True
            self._records.update(self.id, state="done", duration_s=round(self.end_s, 3))

    def write(self, keep_eeg: bool, close: bool = False) -> None:
        """Write all that is queued. What the disk refuses is a gap, and raises OSError."""
        with self._writing:
            self._due_at, self._written_s = time.monotonic() + WRITE_EVERY_S, self.end_s
            items = [self._queue.popleft() for _ in range(len(self._queue))]
            refusal = None
            for samples, scores in _batches(items):
                try:
                    if samples and self.record:
                        values = np.concatenate([part.values for part in samples], axis=1)
                        self._writer.add_samples(*samples[0][:2], values, keep_eeg)
                except OSError as error:
                    refusal = error
                finally:
                    self._taken_bytes += sum(part.values.nbytes for part in samples)
                if scores:
                    epochs = [epoch for part in scores for epoch in part.epochs]
                    self.on_rows(self._writer.add_scores(scores[-1]._replace(epochs=epochs)))
            if self.record:
                if close:
                    self._records.update(self.id, scored_s=self.scored_s)
                    self._writer.segments.close()
                self._writer.save_scores()
            if refusal:
                raise refusal

    def _clock(self, at_s: float) -> datetime | None:
        record = self.record
        return record.clock(at_s) if record else None


def _batches(items: list[_Samples | Scores]) -> list[tuple[list[_Samples], list[Scores]]]:
    """Group samples that follow one another with their scores: most of the cost is a call's."""
    batches: list[tuple[list[_Samples], list[Scores]]] = [([], [])]
    for item in items:
        samples, scores = batches[-1]
        if isinstance(item, Scores):
            fits = not scores or scores[-1][1:3] == item[1:3]
        else:
            fits = not scores if not samples else _follows(samples, item)
        if not fits:
            batches.append((samples := [], scores := []))
        scores.append(item) if isinstance(item, Scores) else samples.append(item)
    return batches


def _follows(samples: list[_Samples], item: _Samples) -> bool:
    joined = abs(item.start_s - samples[-1].end_s) < 0.5 / item.layout.rate_hz
    short = item.start_s - samples[0].start_s < _BATCH_S
    return joined and short and item.layout == samples[0].layout
