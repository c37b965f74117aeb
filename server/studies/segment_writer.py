"""Writes a study's EEG as segments: EDF+ files of up to ten minutes with no long gap.

A file is opened for each write and is whole after it. So a kill leaves nothing to recover, a bed
holds no descriptor, and a file that somebody has removed is noticed.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import numpy as np

from detector.arrays import Doubles, Floats
from detector.sources.live import MICROVOLTS, Layout
from server.montages import unit_of
from server.storage import disk
from server.studies.edf import LARGEST, RECORDS_FIELD, EdfForm, record_samples
from server.studies.segments import SEGMENT_RECORDS, segment_path

# A shorter gap is marked within the file, so that a bad link does not make thousands of files.
FILLED_GAP_S = 2.0
# Either side of a channel's offset, which makes a step 0.1 µV.
_USUAL_REACH_UV = 3276
_RECENT_RECORDS = 30


class SegmentWriter:
    """For one thread at a time. ``clock`` gives the local time of a second of the study.

    Sixteen bits cannot hold both a DC-coupled amplifier's offset and its EEG. So each file has its
    own range for each channel, and ends when a sample leaves it or when it is far too wide.
    """

    def __init__(self, folder: Path, clock: Callable[[float], datetime | None]) -> None:
        self._folder, self._clock = folder, clock
        self._layout: Layout | None = None
        self._form: EdfForm | None = None
        self._path = folder
        self._records = self._size_bytes = self.written_bytes = 0
        # The samples that do not yet fill a record, and the time of the first.
        self._held, self._held_s = np.empty((0, 0), np.float32), 0.0
        # Each channel's lowest and highest recent value.
        self._seen = np.empty((2, 0))
        self._least_reach = np.empty(0)

    def write(self, layout: Layout, start_s: float, values: Floats) -> None:
        """Take ``(labels, samples)``. If this raises OSError, they are a gap."""
        rate_hz = layout.rate_hz
        lost = round((start_s - self._held_s) * rate_hz) - self._held.shape[1]
        if layout != self._layout or lost > FILLED_GAP_S * rate_hz:
            self.close()
            self._begin(layout, start_s)
        elif lost > 0:
            values = np.pad(values, ((0, 0), (lost, 0)), constant_values=np.nan)
        values = np.concatenate([self._held, values], axis=1)
        whole = values.shape[1] - values.shape[1] % record_samples(rate_hz)
        first_s, self._held = self._held_s, values[:, whole:].copy()
        self._held_s += whole / rate_hz
        self._write_records(first_s, values[:, :whole])

    def close(self) -> None:
        """Write the last part of a record too. More samples will begin a new file."""
        held, self._held = self._held, self._held[:, :0]
        try:
            if self._layout and held.size:
                lacking = record_samples(self._layout.rate_hz) - held.shape[1]
                padded = np.pad(held, ((0, 0), (0, lacking)), constant_values=np.nan)
                self._write_records(self._held_s, padded)
        finally:
            self._layout = self._form = None

    def _begin(self, layout: Layout, start_s: float) -> None:
        rows = range(len(layout.labels))
        self._layout, self._held_s = layout, start_s
        self._held = np.empty((len(rows), 0), np.float32)
        self._seen = np.full((2, len(rows)), np.nan)
        voltage = np.array([unit_of(layout, row) == MICROVOLTS for row in rows])
        self._least_reach = np.where(voltage, _USUAL_REACH_UV, 1.0)

    def _write_records(self, start_s: float, values: Floats) -> None:
        assert self._layout
        samples, rate_hz = record_samples(self._layout.rate_hz), self._layout.rate_hz
        while values.size:
            count = _RECENT_RECORDS - self._records % _RECENT_RECORDS
            part, values = values[:, : count * samples], values[:, count * samples :]
            self._write_part(start_s, part)
            start_s += part.shape[1] / rate_hz

    def _write_part(self, start_s: float, values: Floats) -> None:
        lows, highs, missing = values.min(axis=1), values.max(axis=1), None
        if not max(-lows.min(), highs.max()) < LARGEST:
            values = np.where(np.abs(values) < LARGEST, values, np.float32(np.nan))
            lows, highs = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
            missing = np.asarray(np.isnan(values).all(axis=0))
        self._seen = np.array([np.fmin(self._seen[0], lows), np.fmax(self._seen[1], highs)])
        form, found = self._form, disk.status(self._path)
        if (
            form is None
            or (found and found.st_size) != self._size_bytes
            or ((lows <= form.lows) | (highs >= form.highs)).any()
        ):
            form = self._new_file(start_s, np.nan_to_num(lows / 2 + highs / 2))
        self._form = None
        self._append(form, form.records(self._records, values, missing))
        self._form = form
        if self._records % _RECENT_RECORDS == 0:
            coarse = (form.highs - form.lows > 16 * self._reach()) & (self._least_reach > 1)
            if coarse.any() or self._records >= SEGMENT_RECORDS:
                self._form = None
            else:
                self._seen[:] = np.nan

    def _reach(self) -> Doubles:
        """Leave room for twice the recent swing, unless the usual range holds it well."""
        swing = np.nan_to_num(self._seen[1] - self._seen[0])
        return np.where(swing < self._least_reach, self._least_reach, np.ceil(2 * swing))

    def _new_file(self, start_s: float, middles: Doubles) -> EdfForm:
        assert self._layout
        reach = self._reach()
        # Files that share a range can be joined without rounding their samples again.
        middles = np.where(np.abs(self._seen).max(axis=0) < reach / 2, 0, np.rint(middles))
        ends = (
            np.clip(middles + side * (reach + 1), -LARGEST - 1, LARGEST + 1) for side in (-1, 1)
        )
        start = self._clock(start_s)
        self._path = segment_path(self._folder, start_s)
        self._records = self._size_bytes = 0
        return EdfForm(self._layout, next(ends), next(ends), start)

    def _append(self, form: EdfForm, records: bytes) -> None:
        path, size_bytes = self._path, self._size_bytes
        count = self._records + len(records) // form.record_bytes
        if not size_bytes:
            path.parent.mkdir(parents=True, exist_ok=True)
            records = form.header(count) + records
        try:
            with path.open("r+b" if size_bytes else "wb") as file:
                file.seek(size_bytes)
                file.write(records)
                file.seek(RECORDS_FIELD.start)
                file.write(b"%-8d" % count)
        except OSError:
            # A full disk may have taken a part of a record.
            with suppress(OSError):
                os.truncate(path, size_bytes) if size_bytes else path.unlink()
            raise
        self._records, self._size_bytes = count, size_bytes + len(records)
        self.written_bytes += len(records)
