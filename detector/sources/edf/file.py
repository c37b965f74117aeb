"""EDF, EDF+ and BDF files as chunks of microvolts, in memory that does not grow with the file."""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import BinaryIO, Self

import numpy as np
from numpy.typing import NDArray

from detector.arrays import Floats
from detector.errors import InputError
from detector.sources.chunk import Chunk
from detector.sources.derivations import DOUBLE_BANANA, derive, used_rows
from detector.sources.edf.header import EdfHeader, EdfSignal, read_header
from detector.sources.edf.timeline import Annotation, Run, read_annotations, read_runs
from detector.sources.limits import MAX_MIXED_RECORD_SAMPLES
from detector.sources.opening import named_errors, open_binary
from detector.sources.options import InputOptions
from detector.sources.selection import Signal, select_signals
from detector.sources.units import doubt_unit, spread_uv

_BLOCK_BYTES = 2 * 2**20
_UNIT_PROBES = 12
# More than the reach of resample_poly's filter, which is 10 samples.
_MARGIN_SAMPLES = 12


class EdfFile:
    """An open recording, for one thread at a time. Make one with `open_edf`.

    ``labels`` name the rows of every chunk. ``duration_s`` includes the gaps, and ``gaps_s`` is
    their sum.
    """

    def __init__(
        self,
        file: BinaryIO,
        name: str,
        channels: Sequence[str] | None,
        options: InputOptions,
        min_channels: int,
    ) -> None:
        self._file = file
        self.name = name
        self.header = header = read_header(file)
        if not header.signals:
            raise InputError("it holds annotations but no signals; give the recording itself")
        if not header.records:
            raise InputError("it holds no complete data record; export or copy it again")
        self._runs = read_runs(file, header)
        self.selection = select_signals(describe_signals(header), channels, options, min_channels)
        self._signals = [header.signals[row] for row in self.selection.rows]
        self._record_samples = max(signal.samples for signal in self._signals)
        self._margin = self._margin_records()
        self.labels = self.selection.labels
        self.rate_hz = self.selection.rate_hz
        last = self._runs[-1]
        self.duration_s = last.start_s + (last.stop - last.first) * header.record_s
        self.gaps_s = last.start_s - last.first * header.record_s
        self.warnings = [*header.warnings, *self.selection.warnings]
        self._check_unit(channels or DOUBLE_BANANA, settled=options.unit is not None)
        if channels is not None:
            self._check_namesakes()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._file.close()

    @cached_property
    def annotations(self) -> list[Annotation]:
        """The EDF+ notes, as ``(onset_s, duration_s, text)``."""
        with named_errors(self.name):
            return read_annotations(self._file, self.header)

    def chunks(
        self, start_s: float = 0, stop_s: float | None = None, *, block_s: float = math.inf
    ) -> Iterator[Chunk]:
        """Read from ``start_s`` to ``stop_s``, about ``block_s`` at a time and at most a few MB."""
        per_record = self._record_samples
        record_bytes = max(self.header.record_bytes, 2 * len(self.labels) * per_record)
        most = min(_BLOCK_BYTES / record_bytes, block_s / self.header.record_s)
        step = max(1, int(most))
        stop_s = self.duration_s if stop_s is None else min(stop_s, self.duration_s)
        reached_s = max(start_s, 0)
        for run in self._runs:
            begin = max(0, round((start_s - run.start_s) * self.rate_hz))
            end = round((stop_s - run.start_s) * self.rate_hz)
            end = min(end, (run.stop - run.first) * per_record)
            if begin >= end:
                continue
            gap_s = max(0.0, run.start_s - reached_s)
            stop = math.ceil(end / per_record)
            for record in range(begin // per_record, stop, step):
                with named_errors(self.name):
                    block = self._read(run, record, min(record + step, stop))
                at = record * per_record
                yield Chunk(block[:, max(0, begin - at) : end - at], gap_s)
                gap_s = 0.0
            reached_s = run.start_s + end / self.rate_hz

    def _margin_records(self) -> int:
        """Count the records on either side of a block that its slower signals need."""
        slowest = min(signal.samples for signal in self._signals)
        if slowest == self._record_samples:
            return 0
        if self._record_samples > MAX_MIXED_RECORD_SAMPLES:
            raise InputError(
                f"it mixes rates in records past the limit of {MAX_MIXED_RECORD_SAMPLES} samples "
                "a channel; export it at one rate or with shorter records"
            )
        return math.ceil(_MARGIN_SAMPLES / slowest)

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

    def _read(self, run: Run, first: int, stop: int) -> Floats:
        """Give ``(channels, samples)`` for some records, counted from the start of their run."""
        low, high = max(first - self._margin, 0), min(stop + self._margin, run.stop - run.first)
        raw = self._read_raw(run.first + low, run.first + high)
        block = np.empty((len(self._signals), high - low, self._record_samples), np.float32)
        for out, signal, scale in zip(block, self._signals, self.selection.scales_uv, strict=True):
            digital = self._digital(raw, signal)
            out[:] = digital if digital.shape == out.shape else _stretch(digital, out.shape[1])
            out *= (signal.gain or 0.0) * scale
            out += signal.offset * scale
        return block[:, first - low : stop - low].reshape(len(block), -1)

    def _check_unit(self, channels: Sequence[str], *, settled: bool) -> None:
        weights = derive(self.labels, channels)
        if not (rows := list(used_rows(weights))):
            return
        whole = Run(0, self.header.records, 0.0)
        second = math.ceil(self.rate_hz)
        span = min(math.ceil(1 / self.header.record_s), whole.stop)
        # A file of huge records is sampled at fewer places, to keep opening it quick.
        probes = min(_UNIT_PROBES, 1 + 8 * _BLOCK_BYTES // (span * self.header.record_bytes))
        spreads = []
        for first in np.unique(np.linspace(0, whole.stop - span, probes).astype(int)).tolist():
            block = self._read(whole, first, first + span)
            spreads.append(spread_uv(block[rows, :second], weights[:, rows]))
        if doubt := doubt_unit(np.array(spreads), channels):
            message, everywhere = doubt
            if everywhere and not settled:
                raise InputError(message)
            self.warnings.append(message)

    def _check_namesakes(self) -> None:
        middle = self.header.records // 2
        for rows, warning in self.selection.namesakes().items():
            raw = self._read_raw(middle, middle + 1)
            used, spare = (self._digital(raw, self.header.signals[at])[0] for at in rows)
            if used.shape != spare.shape or not np.ptp(spare):
                continue
            # CHB-MIT's two T8-P8 are not always equal to the last digit.
            if not np.ptp(used) or np.corrcoef(used, spare)[0, 1] < 0.8:
                self.warnings.append(warning)


def describe_signals(header: EdfHeader) -> list[Signal]:
    fault = "the header's minimum and maximum give no scale; export the recording again"
    return [
        Signal(
            signal.label,
            signal.unit,
            signal.samples / header.record_s,
            fault if signal.gain is None or not signal.samples else None,
        )
        for signal in header.signals
    ]


def _stretch(records: NDArray[np.int16] | NDArray[np.int32], samples: int) -> Floats:
    """Interpolate ``(records, fewer)`` to ``(records, samples)``, with no delay."""
    # Imported here because it is slow to load, and few files mix rates.
    from scipy.signal import resample_poly

    values = np.stack([records.ravel(), np.ones(records.size)], dtype=np.float64)
    signal, ones = resample_poly(values, samples, records.shape[1], axis=1, padtype="edge")
    # The filter's ripple would turn a large offset into a tone; dividing by it cancels that.
    return np.asarray(signal / ones, np.float32).reshape(len(records), samples)


def open_edf(
    path: Path | str,
    channels: Sequence[str] | None = DOUBLE_BANANA,
    options: InputOptions | None = None,
    name: str | None = None,
    *,
    min_channels: int = 1,
) -> EdfFile:
    """Open a recording for the signals that make ``channels``, or with None for all voltages.

    ``name`` stands for the path in messages. A file with fewer than ``min_channels`` is refused.
    """
    name = name or str(path)
    with named_errors(name), ExitStack() as on_failure:
        file = on_failure.enter_context(open_binary(path))
        recording = EdfFile(file, name, channels, options or InputOptions(), min_channels)
        on_failure.pop_all()
    return recording
