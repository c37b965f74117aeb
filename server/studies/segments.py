"""Reads a study's EEG. The folder is its own index, so files may be removed at any time."""

import math
import os
import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from detector.errors import InputError
from detector.labels.spans import Span, merge_spans
from detector.sources.edf.header import EdfHeader, read_header
from detector.sources.live import Layout
from server.studies.edf import RECORDS_FIELD
from server.traces import Excerpt

SEGMENT_RECORDS = 600
_NAME = re.compile(r"eeg_(\d{10}\.\d{6})\.edf")
_MISSING = -32768
# Files that follow one another differ by the rounding of a record's length.
JOINED_S = 0.002


def segment_path(folder: Path, start_s: float) -> Path:
    return folder / f"eeg_{max(start_s, 0):017.6f}.edf"


def list_segments(folder: Path) -> list[tuple[float, str]]:
    """Give each file's start in the study, and its name, in order."""
    try:
        names = os.listdir(folder)  # noqa: PTH208, since a Path for each file is slow.
    except OSError:
        return []
    return sorted((float(match[1]), name) for name in names if (match := _NAME.fullmatch(name)))


@dataclass(frozen=True)
class Segment:
    path: Path
    start_s: float
    header: EdfHeader
    layout: Layout

    @property
    def end_s(self) -> float:
        return self.start_s + self.header.records * self.header.record_s

    def read(self, start_s: float, stop_s: float) -> Excerpt | None:
        """Give the records that overlap that stretch, if there are any."""
        header, signals = self.header, self.header.signals
        first = max(0, math.floor((start_s - self.start_s) / header.record_s))
        stop = min(header.records, math.ceil((stop_s - self.start_s) / header.record_s))
        if first >= stop:
            return None
        try:
            with self.path.open("rb") as file:
                file.seek(header.data_start_byte + first * header.record_bytes)
                raw = file.read((stop - first) * header.record_bytes)
        except OSError:
            return None
        shape = len(signals), len(raw) // header.record_bytes, signals[0].samples
        strides = 2 * shape[2], header.record_bytes, 2
        digital = np.ndarray(shape, "<i2", raw, 0, strides).reshape(len(signals), -1)
        gains, offsets = np.array([(s.gain or 0, s.offset) for s in signals]).T[..., None]
        values = (digital * gains + offsets).astype(np.float32)
        values[digital == _MISSING] = np.nan
        return Excerpt.of(self.layout, self.start_s + first * header.record_s, values)


def open_segments(folder: Path, listed: Sequence[tuple[float, str]]) -> Iterator[Segment]:
    """Pass over the files that are gone or damaged, which leaves a gap."""
    for start_s, name in listed:
        try:
            with (folder / name).open("rb") as file:
                header = read_header(file)
        except (OSError, InputError):
            continue
        signals = header.signals
        if header.records and header.sample_bytes == 2 and len({s.samples for s in signals}) == 1:
            labels = tuple(signal.transducer or signal.label for signal in signals)
            rate_hz = float(f"{signals[0].samples / header.record_s:.6g}")
            layout = Layout(labels, rate_hz, tuple(signal.unit for signal in signals))
            yield Segment(folder / name, start_s, header, layout)


def read_parts(folder: Path, start_s: float, stop_s: float) -> list[Excerpt]:
    """Give what is kept of a stretch. Within a gap, that is an empty part of a neighbour."""
    listed = list_segments(folder)
    # The file before may reach a little into the one that holds the start.
    first = max(0, bisect_right(listed, (start_s, "~")) - 2)
    stop = max(first + 1, bisect_right(listed, (stop_s, "")))
    segments = list(open_segments(folder, listed[first:stop]))
    if parts := [part for one in segments if (part := one.read(start_s, stop_s))]:
        return parts
    return [
        Excerpt.of(one.layout, start_s, np.empty((len(one.layout.labels), 0), np.float32))
        for one in segments[-1:]
    ]


def recorded_spans(folder: Path) -> list[Span]:
    spans = []
    for start_s, name in list_segments(folder):
        with suppress(OSError, ValueError), (folder / name).open("rb") as file:
            fixed = file.read(256)
            length_s = int(fixed[RECORDS_FIELD]) * float(fixed[244:252])
            spans.append((start_s, start_s + length_s + JOINED_S))
    return [
        (round(onset_s, 3), round(end_s - JOINED_S, 3)) for onset_s, end_s in merge_spans(spans)
    ]


def mend_last_segment(folder: Path) -> float:
    """Make whole the file that a crash may have caught mid-write, and give the EEG's end."""
    for segment in open_segments(folder, list_segments(folder)[::-1]):
        header = segment.header
        if header.warnings:
            with suppress(OSError, ValueError), segment.path.open("r+b") as file:
                # After a power cut, records that the header does not count may be zeros.
                records = min(header.records, int(file.read(256)[RECORDS_FIELD]))
                file.truncate(header.data_start_byte + records * header.record_bytes)
                file.seek(RECORDS_FIELD.start)
                file.write(b"%-8d" % records)
                return segment.start_s + records * header.record_s
        return segment.end_s
    return 0.0
