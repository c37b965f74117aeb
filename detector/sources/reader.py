"""What each file format provides, so that one `Recording` serves them all."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Self

from detector.arrays import Floats
from detector.sources.selection import Signal

# (onset_s, duration_s, text)
Annotation = tuple[float, float, str]


@dataclass(frozen=True, slots=True)
class Run:
    """Records ``first`` up to ``stop``, with no gap, from ``start_s`` after the first sample."""

    first: int
    stop: int
    start_s: float


class Reader(ABC):
    """An open file, as a row of records. Outside EDF, a record is one sample of each signal.

    Attributes:
        format: The format's name, for people.
        signals: Every signal, as the file describes it.
        record_s, record_bytes: A record's length, and the memory that reading one takes.
        runs: The unbroken parts, in order. There is at least one.
        annotations: The file's own marks, in order of time.
        start_time: The first sample's time by the recorder's clock, with no zone, if known.
        warnings: What was odd about the file.
        paths: Where its label and channel tables may lie: beside the file, and for a zip also
            beside the unpacked recording.
        resources: What `close` releases.
    """

    format: str
    signals: Sequence[Signal]
    record_s: float
    record_bytes: int
    runs: Sequence[Run]
    annotations: list[Annotation]

    def __init__(self) -> None:
        self.start_time: datetime | None = None
        self.warnings: list[str] = []
        self.paths: list[Path] = []
        self.resources = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.resources.close()

    def end_s(self, run: Run) -> float:
        return round(run.start_s + (run.stop - run.first) * self.record_s, 9)

    @property
    def duration_s(self) -> float:
        """The length, gaps included."""
        return self.end_s(self.runs[-1])

    @abstractmethod
    def read(
        self, rows: Sequence[int], scales: Sequence[float], run: Run, first: int, stop: int
    ) -> Floats:
        """Give ``(rows, samples)`` for some records, counted from the start of their run.

        Values are in each signal's own unit times its scale, at the fastest of the rows' rates.
        """
