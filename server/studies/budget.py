"""Keeps the studies' files under their disk budget."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from server.schemas import StudyEvent
from server.studies.record import StudyRecord, StudyRecords
from server.studies.segments import SEGMENT_RECORDS, list_segments
from server.studies.trend_file import TREND_FILE

_RECOUNT_EVERY_S = 300
_MARGIN_S = 30
# Deleting a little more than is needed spares a count for each new file.
_TRIMMED_SHARE = 0.98
_TRENDS_SHARE = 0.25
_TRENDS_GONE = "its scores and trends were deleted to stay under the disk budget"
# The order in which files go.
_OLD_TRENDS, _UNREVIEWED, _OF_INTEREST, _REVIEWED_EVENT = range(4)


class _File(NamedTuple):
    rank: int
    time: float
    size_bytes: int
    path: Path


class Budget:
    """It deletes only files that the server named, of studies that the database knows."""

    def __init__(
        self, records: StudyRecords, limit_bytes: int, events: Callable[[str], list[StudyEvent]]
    ) -> None:
        self._records, self.limit_bytes, self._events = records, limit_bytes, events
        self._used_bytes = self._written_bytes = 0
        self._count_at = 0.0

    def recount_soon(self) -> None:
        self._count_at = 0.0

    def keep(self, written_bytes: int) -> None:
        """Make room, if the running total of ``written_bytes`` shows that it may be needed."""
        grown_bytes = written_bytes - self._written_bytes
        over = grown_bytes and self._used_bytes + grown_bytes > self.limit_bytes
        if not over and time.monotonic() < self._count_at:
            return
        self._written_bytes, self._count_at = written_bytes, time.monotonic() + _RECOUNT_EVERY_S
        studies = [(record, _sizes(self._records.folder(record.id))) for record in self._all()]
        self._used_bytes = sum(sum(sizes.values()) for _, sizes in studies)
        if self._used_bytes <= self.limit_bytes:
            return
        files = [file for study in studies for file in self._segments(*study)]
        for file in sorted([*files, *self._old_trends(studies)]):
            if self._used_bytes <= _TRIMMED_SHARE * self.limit_bytes:
                break
            with suppress(OSError):
                file.path.unlink()
                self._used_bytes -= file.size_bytes
                if file.rank == _OLD_TRENDS:
                    self._records.change(
                        file.path.parent.name,
                        lambda old: {"warnings": [*old.warnings, _TRENDS_GONE]},
                    )

    def _all(self) -> list[StudyRecord]:
        return [record for record in self._records.all() if record.state != "scoring"]

    def _segments(self, record: StudyRecord, sizes: dict[str, int]) -> Iterator[_File]:
        folder = self._records.folder(record.id)
        listed = list_segments(folder)
        events = self._events(record.id) if listed else []
        judged = [e for e in events if e.verdict or e.note or e.origin == "person"]
        ends_s = [start_s for start_s, _ in listed[1:]]
        # The last file of a study that is recording is still being written.
        ends_s += [] if record.state == "recording" else [record.duration_s]
        for (start_s, name), next_s in zip(listed, ends_s, strict=False):
            end_s = min(next_s, start_s + SEGMENT_RECORDS)
            read = any(span.onset_s < end_s and span.end_s > start_s for span in record.reviewed)
            rank = _OF_INTEREST if read or _touches(events, start_s, end_s) else _UNREVIEWED
            rank = _REVIEWED_EVENT if _touches(judged, start_s, end_s) else rank
            # A file counts from its upload, however long ago it was recorded.
            written = record.created_time.timestamp() + (start_s if record.source == "lsl" else 0)
            yield _File(rank, written + start_s * 1e-6, sizes.get(name, 0), folder / name)

    def _old_trends(self, studies: list[tuple[StudyRecord, dict[str, int]]]) -> Iterator[_File]:
        """Trends outlast their EEG, but must not in the end leave no room for any."""
        total_bytes = sum(sizes.get(TREND_FILE, 0) for _, sizes in studies)
        for record, sizes in studies:
            crowded = total_bytes > _TRENDS_SHARE * self.limit_bytes
            if crowded and record.state == "done" and set(sizes) == {TREND_FILE}:
                total_bytes -= sizes[TREND_FILE]
                path = self._records.folder(record.id) / TREND_FILE
                yield _File(_OLD_TRENDS, record.number, sizes[TREND_FILE], path)


def _sizes(folder: Path) -> dict[str, int]:
    sizes = {}
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            with suppress(OSError):
                if entry.name == TREND_FILE or entry.name.startswith("eeg_"):
                    sizes[entry.name] = entry.stat().st_size
    return sizes


def _touches(events: Sequence[StudyEvent], start_s: float, end_s: float) -> bool:
    return any(
        event.onset_s - _MARGIN_S < end_s
        and (event.end_s is None or event.end_s + _MARGIN_S > start_s)
        for event in events
    )
