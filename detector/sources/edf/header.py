"""The header of an EDF or BDF file, read leniently and checked against the file's true size.

edfio is not used for this. It parses a header only along with the data, which it loads whole
for BDF and maps for EDF (mapped pages stay resident), and it reports a wrong length through
``warnings``, which a threaded server cannot catch per file.

The patient and recording fields are never decoded, so they can neither leak nor fail.
"""

import math
import os
import re
from dataclasses import dataclass
from datetime import datetime
from typing import BinaryIO

from detector.errors import InputError
from detector.sources.limits import MAX_RECORD_BYTES, check_channels, check_rate
from detector.text import decode, printable

_BLOCK_BYTES = 256
_FIELD_BYTES = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "filters": 80,
    "samples": 8,
}
_ANNOTATION_LABELS = {"edf annotations", "bdf annotations"}


@dataclass(frozen=True)
class EdfSignal:
    """``samples`` values at ``start_byte`` of each record, worth ``value * gain + offset``.

    ``gain`` is None when the header's ranges give no scale.
    """

    index: int
    label: str
    transducer: str
    unit: str
    start_byte: int
    samples: int
    gain: float | None
    offset: float


@dataclass(frozen=True)
class EdfHeader:
    """``records`` counts the whole records in the file, whatever the header declares."""

    format: str
    sample_bytes: int
    data_start_byte: int
    record_bytes: int
    record_s: float
    records: int
    start_time: datetime | None
    signals: tuple[EdfSignal, ...]
    annotation_signals: tuple[EdfSignal, ...]
    warnings: tuple[str, ...]


def looks_like_edf(start: bytes) -> bool:
    """Tell EDF or BDF by a file's first 8 bytes."""
    return start[:8] == b"\xffBIOSEMI" or (len(start) >= 8 and _text(start[:8]) == "0")


def without_identity(start: bytes) -> bytes:
    """Blank the patient and recording fields, as EDF+ writes them when they are unknown."""
    blank = b"X X X X".ljust(80) + b"Startdate X X X X".ljust(80)
    return (start[:8] + blank + start[168:])[: len(start)]


def damaged(what: str) -> InputError:
    return InputError(f"the file is damaged: {what}; export or copy the recording again")


def _text(raw: bytes) -> str:
    return printable(decode(raw))


def _number(raw: bytes) -> float:
    try:
        return float(_text(raw).replace(",", "."))
    except ValueError:
        return math.nan


def _count(raw: bytes, what: str) -> int:
    value = _number(raw)
    if not (value.is_integer() and value >= 0):
        raise damaged(f"its header gives {_text(raw)!r} as {what}")
    return int(value)


def _start_time(raw: bytes) -> datetime | None:
    """Read ``dd.mm.yyhh.mm.ss``. None if it is no time, or the one that stands for unknown."""
    try:
        day, month, year, hour, minute, second = map(int, re.findall(rb"\d\d?", raw))
        start = datetime(year + (1900 if year >= 85 else 2000), month, day, hour, minute, second)
    except ValueError:
        return None
    return None if start == datetime(1985, 1, 1) else start


def _calibration(fields: dict[str, bytes]) -> tuple[float | None, float]:
    low, high = _number(fields["physical_min"]), _number(fields["physical_max"])
    digital_low, digital_high = _number(fields["digital_min"]), _number(fields["digital_max"])
    if not all(abs(end) < 1e12 for end in (low, high, digital_low, digital_high)):
        return None, 0.0
    if low == high or abs(digital_high - digital_low) < 1:
        return None, 0.0
    gain = (high - low) / (digital_high - digital_low)
    return gain, low - gain * digital_low


def _read_signals(raw: bytes, count: int, sample_bytes: int) -> list[EdfSignal]:
    signals, start_byte = [], 0
    for index in range(count):
        fields, column = {}, 0
        for name, width in _FIELD_BYTES.items():
            fields[name] = raw[column + index * width : column + (index + 1) * width]
            column += count * width
        label, transducer, unit = (_text(fields[name]) for name in ("label", "transducer", "unit"))
        samples = _count(fields["samples"], f"the samples in a record of {label!r}")
        scale = _calibration(fields)
        signals.append(EdfSignal(index, label, transducer, unit, start_byte, samples, *scale))
        start_byte += samples * sample_bytes
    return signals


def _length_warnings(declared: float, records: int, spare_bytes: int) -> tuple[str, ...]:
    # -1 is the format's own word for "still recording".
    if declared not in (records, -1):
        length = "shorter" if records < declared else "longer"
        claim = f"{length} than its header declares" if declared >= 0 else "of undeclared length"
        return (f"the file is {claim}; its {records} whole records were read",)
    if spare_bytes:
        return (f"the file ends with {spare_bytes} bytes of an incomplete record, left unread",)
    return ()


def _check_limits(signals: list[EdfSignal], record_s: float, record_bytes: int) -> None:
    check_channels(len(signals))
    if record_bytes > MAX_RECORD_BYTES:
        raise InputError(
            f"one data record takes {record_bytes >> 20} MiB and the limit is "
            f"{MAX_RECORD_BYTES >> 20} MiB; export it with shorter records"
        )
    if signals and not 0 < record_s < math.inf:
        raise damaged("its header gives no valid length for a data record")
    check_rate(max((signal.samples / record_s for signal in signals), default=0))


def header_bytes(start: bytes) -> int:
    """Say how long the header is, as far as a file's first bytes tell."""
    if len(start) < _BLOCK_BYTES:
        return _BLOCK_BYTES
    return _BLOCK_BYTES * (_count(start[252:256], "the number of signals") + 1)


def read_header(file: BinaryIO) -> EdfHeader:
    size_bytes = file.seek(0, os.SEEK_END)
    file.seek(0)
    fixed = file.read(_BLOCK_BYTES)
    if not looks_like_edf(fixed):
        what = "not an EDF or BDF file" if fixed else "the file is empty"
        raise InputError(f"{what}; export the recording as EDF, EDF+ or BDF")
    if len(fixed) < _BLOCK_BYTES:
        raise damaged("it ends inside its header")
    family, sample_bytes = ("BDF", 3) if fixed[0] == 0xFF else ("EDF", 2)
    data_start_byte = header_bytes(fixed)
    count = data_start_byte // _BLOCK_BYTES - 1
    if size_bytes < data_start_byte:
        raise damaged(f"it ends inside its header, which declares {count} signals")

    every = _read_signals(file.read(_BLOCK_BYTES * count), count, sample_bytes)
    notes = [signal for signal in every if signal.label.lower() in _ANNOTATION_LABELS]
    signals = [signal for signal in every if signal.label.lower() not in _ANNOTATION_LABELS]
    record_bytes = sample_bytes * sum(signal.samples for signal in every)
    record_s = _number(fixed[244:252])
    if not record_bytes:
        raise damaged("its header declares no samples")
    _check_limits(signals, record_s, record_bytes)

    records, spare_bytes = divmod(size_bytes - data_start_byte, record_bytes)
    declared = _number(fixed[236:244])
    # With two sizes in doubt, nothing shows where the samples start.
    if _number(fixed[184:192]) != data_start_byte and spare_bytes:
        raise damaged(f"its header's size does not fit its {count} signals")
    variant = fixed[195:197].decode() if fixed[195:197] in (b"+C", b"+D") else ""
    return EdfHeader(
        format=family + variant,
        sample_bytes=sample_bytes,
        data_start_byte=data_start_byte,
        record_bytes=record_bytes,
        record_s=record_s,
        records=records,
        start_time=_start_time(fixed[168:184]),
        signals=tuple(signals),
        annotation_signals=tuple(notes),
        warnings=_length_warnings(declared, records, spare_bytes),
    )
