"""The bytes of an EDF+ or BDF+ file that is written a few records at a time.

No library appends to a file that is whole after each write, or streams one of any size.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from detector.arrays import Doubles, Flags, Floats
from detector.sources.live import Layout
from server.montages import unit_of

FORMAT_NOTE = "study_format_1"
MISSING_NOTE = "signal missing"
# A header's field has room for seven digits and a sign.
LARGEST = 9_999_998
RECORDS_FIELD = slice(236, 244)
_NOTE_BYTES = 66
_MONTHS = "JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"


def record_samples(rate_hz: float) -> int:
    """A record lasts about a second."""
    return max(1, round(rate_hz))


@dataclass(frozen=True)
class EdfForm:
    """All that a file's header says but its length. ``lows`` and ``highs`` are whole numbers.

    ``start`` is on the local clock, with its zone. The lowest digital value is kept for NaN.
    """

    layout: Layout
    lows: Doubles
    highs: Doubles
    start: datetime | None
    sample_bytes: int = 2

    @property
    def family(self) -> str:
        return "EDF" if self.sample_bytes == 2 else "BDF"

    @property
    def record_s(self) -> float:
        return round(record_samples(self.layout.rate_hz) / self.layout.rate_hz, 6)

    @property
    def record_bytes(self) -> int:
        samples = len(self.layout.labels) * record_samples(self.layout.rate_hz)
        return samples * self.sample_bytes + _NOTE_BYTES

    def header(self, records: int) -> bytes:
        labels, start, top = self.layout.labels, self.start, self._top
        count, family = len(labels), self.family
        date = f"{start:%d}-{_MONTHS[start.month - 1]}-{start:%Y}" if start else "X"
        zone = f"UTC{start:%z}" if start else "X"
        fixed = (
            f"{'X X X X':<80}{f'Startdate {date} X X seizure-detector {zone} {FORMAT_NOTE}':<80}"
            f"{start or datetime(1985, 1, 1):%d.%m.%y%H.%M.%S}{256 * (count + 2):<8}"
            f"{family + '+C':<44}{records:<8}{self.record_s:<8.7g}{count + 1:<4}"
        )
        samples = record_samples(self.layout.rate_hz)
        columns = (
            ([*labels, f"{family} Annotations"], 16),
            # A label that is too long for its own field stands whole in the transducer's.
            ([*(label if len(label) > 16 else "" for label in labels), ""], 80),
            ([*(unit_of(self.layout, row) for row in range(count)), ""], 8),
            ([*map(int, self.lows), -1], 8),
            ([*map(int, self.highs), 1], 8),
            ([-top - 1] * (count + 1), 8),
            ([top] * (count + 1), 8),
            ([""] * (count + 1), 80),
            ([samples] * count + [_NOTE_BYTES // self.sample_bytes], 8),
            ([""] * (count + 1), 32),
        )
        version = b"0       " if family == "EDF" else b"\xffBIOSEMI"
        return version + fixed.encode() + b"".join(_fields(*column) for column in columns)

    def records(self, first: float, values: Floats, missing: Flags | None = None) -> bytes:
        """Encode ``(labels, samples)`` of whole records. ``missing`` marks samples to annotate."""
        samples, top = record_samples(self.layout.rate_hz), self._top
        gains = (2 * top + 1) / (self.highs - self.lows)
        steps = (values - self.lows[:, None]) * gains[:, None] - (top + 1)
        np.rint(steps, out=steps)
        # Unlike the other two, fmax replaces NaN.
        np.fmax(np.minimum(np.maximum(steps, -top, out=steps), top, out=steps), -top - 1, out=steps)
        by_record = steps.reshape(len(steps), -1, samples).transpose(1, 0, 2)
        digital = by_record.astype("<i2" if self.sample_bytes == 2 else "<i4", order="C")
        if self.sample_bytes == 3:
            digital = digital.view(np.uint8).reshape(len(digital), -1, 4)[..., :3]
        parts = []
        for number, record in enumerate(digital):
            at_s = (first + number) * self.record_s
            at_s += self.start.microsecond / 1e6 if self.start else 0
            note = f"{at_s:+.6f}\x14\x14\0"
            if missing is not None:
                lost = np.flatnonzero(missing[number * samples : (number + 1) * samples])
                if len(lost):
                    onset_s, end_s = np.array([lost[0], lost[-1] + 1]) / self.layout.rate_hz
                    note += (
                        f"{at_s + onset_s:+.4f}\x15{end_s - onset_s:.4f}\x14{MISSING_NOTE}\x14\0"
                    )
            parts += [record.tobytes(), note.encode().ljust(_NOTE_BYTES, b"\0")]
        return b"".join(parts)

    @property
    def _top(self) -> int:
        return (1 << (8 * self.sample_bytes - 1)) - 1


def _fields(values: Sequence[object], width: int) -> bytes:
    texts = (str(value).replace("µ", "u").encode("ascii", "replace") for value in values)
    return b"".join(text[:width].ljust(width) for text in texts)
