"""What the annotation signals of EDF+ hold: each record's start time, and the notes."""

import re
from typing import BinaryIO

from detector.sources.edf.header import EdfHeader, EdfSignal, damaged
from detector.sources.limits import check_duration
from detector.sources.reader import Annotation, Run
from detector.text import decode, printable

_TIME = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}(?:\.\d*)?)?)?")
# Writers round their record times, some to hundredths of a second.
_ROUNDING_S = 0.011


def _read(file: BinaryIO, header: EdfHeader, record: int, signal: EdfSignal) -> bytes:
    file.seek(header.data_start_byte + record * header.record_bytes + signal.start_byte)
    return file.read(signal.samples * header.sample_bytes)


def record_time_s(file: BinaryIO, header: EdfHeader, record: int) -> float | None:
    """Give a record's start as the file states it, from the header's start time."""
    if not header.annotation_signals:
        return None
    match = _TIME.match(_read(file, header, record, header.annotation_signals[0]))
    return float(match[1]) if match else None


def _scan_runs(file: BinaryIO, header: EdfHeader, origin_s: float) -> list[Run] | None:
    """Follow every record's time. None if one is missing, or earlier than it can be."""
    runs, first, start_s, due_s = [], 0, 0.0, 0.0
    for record in range(header.records):
        time_s = record_time_s(file, header, record)
        if time_s is None or (time_s := time_s - origin_s) < due_s - _ROUNDING_S:
            return None
        if time_s > due_s + _ROUNDING_S:
            runs.append(Run(first, record, start_s))
            first, start_s = record, max(time_s, start_s + (record - first) * header.record_s)
        due_s = time_s + header.record_s
    return [*runs, Run(first, header.records, start_s)]


def read_runs(file: BinaryIO, header: EdfHeader) -> list[Run]:
    """Split the records where the recording paused."""
    check_duration(header.records * header.record_s)
    whole = [Run(0, header.records, 0.0)]
    origin_s = record_time_s(file, header, 0) or 0.0
    last_s = record_time_s(file, header, header.records - 1)
    if last_s is not None:
        check_duration(last_s - origin_s + header.record_s)
    if header.format.endswith("+D"):
        if runs := _scan_runs(file, header, origin_s):
            return runs
        raise damaged("it may have gaps, and its records' times are missing or out of order")
    # Some writers call a file continuous although it pauses; its last record's time tells.
    if last_s and last_s - origin_s > (header.records - 1) * header.record_s + _ROUNDING_S:
        return _scan_runs(file, header, origin_s) or whole
    return whole


def _parse(raw: bytes, origin_s: float) -> list[Annotation]:
    notes = []
    for entry in raw.rstrip(b"\0").split(b"\0"):
        time, previous = None, b""
        for part in entry.split(b"\x14"):
            # Nihon Kohden omits the zero byte after a record's time, so a new time may follow it.
            if not previous and (match := _TIME.fullmatch(part)):
                time = float(match[1]) - origin_s, float(match[2] or 0)
            elif time and part:
                notes.append((*time, printable(decode(part))))
            previous = part
    return notes


def read_annotations(file: BinaryIO, header: EdfHeader) -> list[Annotation]:
    """Give ``(onset_s, duration_s, text)`` from all annotation signals, in order of time."""
    origin_s = record_time_s(file, header, 0) or 0.0
    return sorted(
        note
        for signal in header.annotation_signals
        for record in range(header.records)
        for note in _parse(_read(file, header, record, signal), origin_s)
    )
