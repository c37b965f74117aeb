"""The samples of an EDF, EDF+ or BDF file, in memory that does not grow with the file."""

import math
from collections.abc import Sequence
from datetime import timedelta
from functools import cached_property
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from detector.arrays import Floats
from detector.errors import InputError
from detector.sources.edf.header import EdfSignal, read_header
from detector.sources.edf.timeline import read_annotations, read_runs, record_time_s
from detector.sources.limits import MAX_MIXED_RECORD_SAMPLES
from detector.sources.reader import Annotation, Reader, Run
from detector.sources.selection import MARKED_BAD, Signal

# More than the reach of resample_poly's filter, which is 10 samples.
_MARGIN_SAMPLES = 12
_NO_SCALE = "the header's minimum and maximum give no scale; export the recording again"


class EdfReader(Reader):
    def __init__(self, file: BinaryIO) -> None:
        super().__init__()
        self._file = file
        self.header = header = read_header(file)
        if not header.signals:
            raise InputError("it holds annotations but no signals; give the recording itself")
        if not header.records:
            raise InputError("it holds no complete data record; export or copy it again")
        self.format = f"{header.format}, {header.records} records of {header.record_s:g} s"
        self.record_s, self.record_bytes = header.record_s, header.record_bytes
        self.runs = read_runs(file, header)
        self.signals = [
            Signal(signal.label, signal.unit, signal.samples / header.record_s, _fault(signal))
            for signal in header.signals
        ]
        self.warnings += header.warnings
        # EDF+ keeps the start's fraction of a second as the first record's time.
        if header.start_time and abs(late_s := record_time_s(file, header, 0) or 0) < 1e9:
            self.start_time = header.start_time + timedelta(seconds=late_s)

    @cached_property
    def annotations(self) -> list[Annotation]:  # type: ignore[override]
        # Read on first use: they are spread over every record, and scoring needs none.
        return read_annotations(self._file, self.header)

    def read(
        self, rows: Sequence[int], scales: Sequence[float], run: Run, first: int, stop: int
    ) -> Floats:
        signals = [self.header.signals[row] for row in rows]
        counts = [signal.samples for signal in signals]
        margin = _margin_records(min(counts), max(counts))
        low, high = max(first - margin, 0), min(stop + margin, run.stop - run.first)
        raw = self._read_raw(run.first + low, run.first + high)
        block = np.empty((len(signals), high - low, max(counts)), np.float32)
        for out, signal, scale in zip(block, signals, scales, strict=True):
            digital = self._digital(raw, signal)
            out[:] = digital if digital.shape == out.shape else _stretch(digital, out.shape[1])
            out *= (signal.gain or 0.0) * scale
            out += signal.offset * scale
        return block[:, first - low : stop - low].reshape(len(block), -1)

    def _read_raw(self, first: int, stop: int) -> bytes:
        """Read records, after one spare byte that lets 24-bit values be viewed as 32-bit."""
        size = (stop - first) * self.header.record_bytes + 1
        self._file.seek(self.header.data_start_byte + first * self.header.record_bytes - 1)
        raw = self._file.read(size)
        if len(raw) < size:
            raise InputError("the file shrank while it was read; try again once it is complete")
        return raw

    def _digital(self, raw: bytes, signal: EdfSignal) -> NDArray[np.int16] | NDArray[np.int32]:
        """View one signal as ``(records, samples)``."""
        shape = (len(raw) - 1) // self.header.record_bytes, signal.samples
        strides = self.header.record_bytes, self.header.sample_bytes
        if self.header.sample_bytes == 2:
            return np.ndarray(shape, "<i2", raw, signal.start_byte + 1, strides)
        wide: NDArray[np.int32] = np.ndarray(shape, "<i4", raw, signal.start_byte, strides)
        return wide >> 8


def _fault(signal: EdfSignal) -> str | None:
    if signal.gain is None or not signal.samples:
        return _NO_SCALE
    # The server's copy of an upload has no channel table beside it, and says so here instead.
    return MARKED_BAD if signal.transducer == MARKED_BAD else None


def _margin_records(slowest: int, fastest: int) -> int:
    """Count the records on either side of a block that interpolating its slower signals needs."""
    if slowest == fastest:
        return 0
    if fastest > MAX_MIXED_RECORD_SAMPLES:
        raise InputError(
            f"it mixes rates in records past the limit of {MAX_MIXED_RECORD_SAMPLES} samples "
            "a channel; export it at one rate or with shorter records"
        )
    return math.ceil(_MARGIN_SAMPLES / slowest)


def _stretch(records: NDArray[np.int16] | NDArray[np.int32], samples: int) -> Floats:
    """Interpolate ``(records, fewer)`` to ``(records, samples)``, with no delay."""
    # Imported here because it is slow to load, and few files mix rates.
    from scipy.signal import resample_poly

    values = np.stack([records.ravel(), np.ones(records.size)], dtype=np.float64)
    signal, ones = resample_poly(values, samples, records.shape[1], axis=1, padtype="edge")
    # The filter's ripple would turn a large offset into a tone; dividing by it cancels that.
    return np.asarray(signal / ones, np.float32).reshape(len(records), samples)
