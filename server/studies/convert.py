"""A copy of any recording as BDF+, with nothing of the patient in its header.

The server keeps an upload of another format as this copy. Traces, replays and downloads then read
EDF's family alone, in blocks, and no library's reader runs beside the beds. No library writes
BDF+ with gaps a block at a time.
"""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from detector.arrays import Floats
from detector.errors import InputError
from detector.sources.archives import check_room
from detector.sources.edf.header import read_header
from detector.sources.recording import Recording
from detector.sources.selection import MARKED_BAD, Signal
from detector.sources.units import microvolts_per

LABEL_BYTES = 16
_TOP = 2**23 - 1
_LARGEST = 9_999_998
_BLOCK_SAMPLES = 2**19
_RECORD_TIME_BYTES = 24
_NOTE_LETTERS = 200


def _fields(values: Sequence[object], width: int) -> bytes:
    cut = (str(value).encode()[:width].decode(errors="ignore").encode() for value in values)
    return b"".join(value.ljust(width) for value in cut)


class _Copy:
    """Records of about a second lie on one grid. Those wholly within a gap are left out."""

    def __init__(self, recording: Recording, *, keep_numbers: bool) -> None:
        self._recording, reader = recording, recording.reader
        self.samples = max(1, round(recording.rate_hz))
        self._exact_s = self.samples / recording.rate_hz
        self.record_s = round(self._exact_s, 6)
        self.kept = np.zeros(math.ceil(round(recording.duration_s / self._exact_s, 6)), bool)
        for run in reader.runs:
            ends = (round(at_s / self._exact_s, 6) for at_s in (run.start_s, reader.end_s(run)))
            self.kept[math.floor(next(ends)) : math.ceil(next(ends))] = True
        # Times are read from the first record, so it is kept even if the file starts with a gap.
        self.kept[0] = True
        sizes_uv = [None if keep_numbers else microvolts_per(s.unit) for s in recording.signals]
        self.units = [
            "uV" if size_uv else signal.unit.replace("µ", "u")
            for size_uv, signal in zip(sizes_uv, recording.signals, strict=True)
        ]
        self._scales = np.array([size_uv or 1 for size_uv in sizes_uv])[:, None, None]

    def blocks(self) -> Iterator[tuple[range, Floats]]:
        """Give some records' numbers and ``(signals, records, samples)``, NaN where unknown."""
        step = max(1, _BLOCK_SAMPLES // (self.samples * len(self.units)))
        edges = np.flatnonzero(np.diff(self.kept, prepend=False, append=False)).reshape(-1, 2)
        for begin, end in edges.tolist():
            for first in range(begin, end, step):
                numbers = range(first, min(first + step, end))
                span_s = first * self._exact_s, numbers.stop * self._exact_s
                found = np.array(self._recording.read_as_recorded(*span_s))
                block = np.full((len(found), len(numbers) * self.samples), np.nan, np.float32)
                block[:, : found.shape[1]] = found
                with np.errstate(all="ignore"):
                    block = block.reshape(len(block), len(numbers), -1) * self._scales
                yield numbers, np.where(np.abs(block) < _LARGEST, block, np.nan)

    def peaks(self) -> list[str]:
        """Give each signal's largest size, rounded up, as the header will spell it."""
        peaks = np.zeros(len(self.units))
        for _, block in self.blocks():
            peaks = np.fmax(peaks, np.fmax.reduce(np.abs(block), axis=(1, 2)))
        return [
            str(math.ceil(peak)) if peak > 0.5 else f"{max(1.1 * peak, 1e-12):.1e}"
            for peak in peaks
        ]

    def header(self, peaks: Sequence[str], note_samples: int) -> bytes:
        signals, start = self._recording.signals, self._recording.start_time
        count = len(signals)
        when = f"{start:%d.%m.%y%H.%M.%S}" if start else "01.01.8500.00.00"
        fixed = (
            f"{'X X X X':<80}{'Startdate X X X X':<80}{when}{256 * (count + 2):<8}"
            f"{'BDF+C' if self.kept.all() else 'BDF+D':<44}{self.kept.sum():<8}"
            f"{self.record_s:<8.7g}{count + 1:<4}"
        )
        columns = (
            ([*(signal.label for signal in signals), "BDF Annotations"], LABEL_BYTES),
            ([*(MARKED_BAD if signal.fault else "" for signal in signals), ""], 80),
            ([*self.units, ""], 8),
            ([*(f"-{peak}" for peak in peaks), "-1"], 8),
            ([*peaks, "1"], 8),
            ([-_TOP] * count + [-_TOP - 1], 8),
            ([_TOP] * (count + 1), 8),
            ([""] * (count + 1), 80),
            ([self.samples] * count + [note_samples], 8),
            ([""] * (count + 1), 32),
        )
        return b"\xffBIOSEMI" + fixed.encode() + b"".join(_fields(*column) for column in columns)


def _digital(block: Floats, peaks: Sequence[str]) -> list[bytes]:
    """Give each record's bytes. A sample that is missing takes the mean of its record."""
    known = ~np.isnan(block)
    means = np.nansum(block, axis=2, keepdims=True) / known.sum(axis=2, keepdims=True).clip(1)
    steps = np.where(known, block, means) * (_TOP / np.array(peaks, float))[:, None, None]
    by_record = np.ascontiguousarray(np.rint(steps).clip(-_TOP, _TOP).transpose(1, 0, 2), "<i4")
    return [record.view(np.uint8).reshape(-1, 4)[:, :3].tobytes() for record in by_record]


def write_bdf(recording: Recording, path: Path, most_bytes: int, *, keep_numbers: bool) -> None:
    """Copy all signals, which must share one rate, and all marks.

    Voltages become microvolts, unless ``keep_numbers`` says that their unit is in doubt.
    """
    copy = _Copy(recording, keep_numbers=keep_numbers)
    notes = [
        f"{onset_s:+.4f}\x15{max(length_s, 0):.4f}\x14{text[:_NOTE_LETTERS]}\x14\0".encode()
        for onset_s, length_s, text in recording.annotations
        if text and abs(onset_s) + abs(length_s) < 1e9
    ]
    records = int(copy.kept.sum())
    per_record = math.ceil(len(notes) / records)
    note_bytes = _RECORD_TIME_BYTES + per_record * max(map(len, notes), default=0)
    note_samples = math.ceil(note_bytes / 3)
    size_bytes = 3 * records * (copy.samples * len(copy.units) + note_samples)
    if size_bytes > most_bytes:
        raise InputError(f"its copy would be over {most_bytes // 10**6} MB; split it")
    check_room(path.parent, size_bytes)

    peaks, written = copy.peaks(), 0
    with path.open("wb") as file:
        file.write(copy.header(peaks, note_samples))
        for numbers, block in copy.blocks():
            for number, samples in zip(numbers, _digital(block, peaks), strict=True):
                own = notes[written * per_record : (written + 1) * per_record]
                text = f"{number * copy.record_s:+.6f}\x14\x14\0".encode() + b"".join(own)
                file.write(samples + text.ljust(3 * note_samples, b"\0"))
                written += 1


def note_bad_channels(signals: Sequence[Signal], path: Path) -> None:
    """Write into an EDF's own header what the channel table beside it said."""
    with path.open("r+b") as file:
        header = read_header(file)
        count = len(header.signals) + len(header.annotation_signals)
        for stored, signal in zip(header.signals, signals, strict=True):
            if signal.fault == MARKED_BAD:
                file.seek(256 + count * LABEL_BYTES + stored.index * 80)
                file.write(_fields([MARKED_BAD], 80))
