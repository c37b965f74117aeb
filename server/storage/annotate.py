"""A copy of an EDF or BDF file with notes added, as EDF+ or BDF+.

The records are copied byte for byte, with one more annotation signal in each. Writing the file
anew with a library would round every sample again and drop the signals that it cannot scale.
"""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

from detector.sources.edf.header import read_header
from detector.sources.edf.timeline import record_time_s
from detector.sources.reader import Annotation

_BLOCK_BYTES = 2**20
_RECORD_TIME_BYTES = 24


class NoteSignal:
    """An annotation signal with ``notes`` spread over its records, ``shift_s`` later."""

    def __init__(
        self, notes: Sequence[Annotation], shift_s: float, records: int, sample_bytes: int
    ) -> None:
        self._texts = [
            f"{shift_s + onset_s:+.4f}\x15{duration_s:.4f}\x14{text}\x14\0".encode()
            for onset_s, duration_s, text in notes
        ]
        self._records, self._per_record = records, math.ceil(len(notes) / records)
        needed = _RECORD_TIME_BYTES + self._per_record * max(map(len, self._texts), default=0)
        self._samples = math.ceil(needed / sample_bytes)
        self._size = self._samples * sample_bytes

    def header(self, header: bytes, variant: str) -> bytes:
        """Add the signal to a file's header. ``variant`` is as ``EDF+C``."""
        return _with_signal(header, variant, self._records, self._samples)

    def record(self, number: int, start: bytes = b"") -> bytes:
        texts = self._texts[number * self._per_record : (number + 1) * self._per_record]
        return b"".join([start, *texts]).ljust(self._size, b"\0")


def annotated(path: Path, notes: Sequence[Annotation]) -> Iterator[bytes]:
    """Yield the copy in blocks. ``path`` must already have EDF+'s patient and recording fields."""
    with path.open("rb") as file:
        header = read_header(file)
        origin_s = record_time_s(file, header, 0) or 0.0
        signal = NoteSignal(notes, origin_s, header.records, header.sample_bytes)

        file.seek(0)
        is_plus = "+" in header.format and bool(header.annotation_signals)
        variant = header.format if is_plus else f"{header.format[:3]}+C"
        yield signal.header(file.read(header.data_start_byte), variant)

        step = max(1, _BLOCK_BYTES // header.record_bytes)
        for first in range(0, header.records, step):
            parts = []
            for record in range(first, min(first + step, header.records)):
                # The first annotation signal of EDF+ gives each record's time.
                start = f"{record * header.record_s:+.7f}\x14\x14\0".encode()
                parts.append(file.read(header.record_bytes))
                parts.append(signal.record(record, b"" if header.annotation_signals else start))
            yield b"".join(parts)


def _with_signal(header: bytes, variant: str, records: int, samples: int) -> bytes:
    count = len(header) // 256 - 1
    top = 2**23 if variant.startswith("BDF") else 2**15
    # A signal's ten fields, each with its width.
    added = [(f"{variant[:3]} Annotations", 16), ("", 80), ("", 8), (-1, 8), (1, 8)]
    added += [(-top, 8), (top - 1, 8), ("", 80), (samples, 8), ("", 32)]
    parts = [header[:184], f"{len(header) + 256:<8}{variant:<44}{records:<8}".encode()]
    parts += [header[244:252], f"{count + 1:<4}".encode()]
    at = 256
    for value, width in added:
        parts += [header[at : at + count * width], f"{value:<{width}}".encode()]
        at += count * width
    return b"".join(parts)
