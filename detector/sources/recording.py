"""A file of any format as chunks of microvolts. `open_recording` is the one way to get one."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Self

import numpy as np

from detector.arrays import Floats
from detector.errors import InputError
from detector.sources.chunk import Chunk
from detector.sources.derivations import DOUBLE_BANANA, derive, used_rows
from detector.sources.formats import open_reader
from detector.sources.opening import named_errors
from detector.sources.options import InputOptions
from detector.sources.pairing import choose_channels
from detector.sources.reader import Annotation, Reader, Run
from detector.sources.selection import select_signals
from detector.sources.units import doubt_unit, spread_uv

_BLOCK_BYTES = 2 * 2**20
_UNIT_PROBES = 12
# Runs that meet may differ by rounding.
_NO_GAP_S = 1e-6


class Recording:
    """An open recording, for one thread at a time. Times count from its first sample.

    Attributes:
        name: What messages call it.
        labels, rate_hz: The rows and rate of every chunk.
        duration_s: Its length, gaps included.
        gaps: ``(start_s, end_s)`` of each stretch with no samples. ``gaps_s`` is their sum.
        start_time: The first sample's time by the recorder's clock, with no zone, or None.
        signals: Every signal of the file, in use or not, for `read_as_recorded`.
        selection: Which of the signals are in use.
        warnings: Whatever was assumed or left out.
    """

    def __init__(
        self,
        reader: Reader,
        name: str,
        channels: Sequence[str] | None,
        options: InputOptions,
        min_channels: int,
    ) -> None:
        self.reader, self.name = reader, name
        self.signals, self.start_time = reader.signals, reader.start_time
        self.selection = select_signals(reader.signals, channels, options, min_channels)
        self.labels, self.rate_hz = self.selection.labels, self.selection.rate_hz
        self.duration_s = reader.duration_s
        ends_s = [0.0, *map(reader.end_s, reader.runs)]
        between = zip(ends_s, (run.start_s for run in reader.runs), strict=False)
        self.gaps = [(start_s, end_s) for start_s, end_s in between if end_s > start_s + _NO_GAP_S]
        self.gaps_s = round(sum(end_s - start_s for start_s, end_s in self.gaps), 9)
        self.warnings = [*reader.warnings, *self.selection.warnings]
        if options.rate_hz is not None:
            self.warnings.append("--rate is for live streams; the file's own rate is used")
        scored = choose_channels(self.labels, channels or DOUBLE_BANANA, min_channels)
        self._check_unit(scored, settled=options.unit is not None)
        if channels is not None:
            self._check_namesakes()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.reader.close()

    @property
    def annotations(self) -> list[Annotation]:
        """The file's own marks, as ``(onset_s, duration_s, text)``."""
        with named_errors(self.name):
            return self.reader.annotations

    def chunks(
        self, start_s: float = 0, stop_s: float | None = None, *, block_s: float = math.inf
    ) -> Iterator[Chunk]:
        """Read from ``start_s`` to ``stop_s``, about ``block_s`` at a time and at most a few MB."""
        rows, scales = self.selection.rows, self.selection.scales_uv
        stop_s = self.duration_s if stop_s is None else stop_s
        for gap_s, block in self._blocks(rows, scales, self.rate_hz, start_s, stop_s, block_s):
            yield Chunk(block, gap_s)

    def read_as_recorded(self, start_s: float, stop_s: float) -> list[Floats]:
        """Give a stretch of each of ``signals``, at its own rate and in its own unit.

        The stretch is cut to the recording's length, and is NaN within gaps.
        """
        start_s, stop_s = max(start_s, 0), min(stop_s, self.duration_s)
        found: dict[int, Floats] = {}
        for rate_hz in {signal.rate_hz for signal in self.signals}:
            rows = [row for row, signal in enumerate(self.signals) if signal.rate_hz == rate_hz]
            count = max(0, round(stop_s * rate_hz) - round(start_s * rate_hz))
            values, at = np.full((len(rows), count), np.nan, np.float32), 0
            blocks = self._blocks(rows, [1.0] * len(rows), rate_hz, start_s, stop_s, math.inf)
            for gap_s, block in blocks if count else ():
                at += round(gap_s * rate_hz)
                room = values[:, at : at + block.shape[1]]
                room[:] = block[:, : room.shape[1]]
                at += room.shape[1]
            found.update(zip(rows, values, strict=True))
        return [found[row] for row in range(len(self.signals))]

    def _blocks(
        self,
        rows: Sequence[int],
        scales: Sequence[float],
        rate_hz: float,
        start_s: float,
        stop_s: float,
        block_s: float,
    ) -> Iterator[tuple[float, Floats]]:
        """Give each block of ``(rows, samples)`` with the seconds that are missing before it."""
        reader = self.reader
        per_record = round(rate_hz * reader.record_s)
        record_bytes = max(reader.record_bytes, 2 * len(rows) * per_record)
        step = max(1, int(min(_BLOCK_BYTES / record_bytes, block_s / reader.record_s)))
        stop_s, reached_s = min(stop_s, self.duration_s), max(start_s, 0)
        for run in reader.runs:
            begin = max(0, round((start_s - run.start_s) * rate_hz))
            end = min(round((stop_s - run.start_s) * rate_hz), (run.stop - run.first) * per_record)
            if begin >= end:
                continue
            gap_s = run.start_s - reached_s if run.start_s > reached_s + _NO_GAP_S else 0.0
            stop = math.ceil(end / per_record)
            for record in range(begin // per_record, stop, step):
                with named_errors(self.name):
                    block = reader.read(rows, scales, run, record, min(record + step, stop))
                at = record * per_record
                yield gap_s, block[:, max(0, begin - at) : end - at]
                gap_s = 0.0
            reached_s = run.start_s + end / rate_hz

    def _seconds(self, count: int) -> Iterator[tuple[Run, int, int]]:
        """Spread ``count`` stretches of about a second over the file, as a run and its records."""
        runs, span = self.reader.runs, math.ceil(1 / self.reader.record_s)
        places = np.linspace(runs[0].first, max(runs[0].first, runs[-1].stop - span), count)
        for place in np.unique(places.astype(int)).tolist():
            run = runs[bisect_right(runs, place, key=lambda run: run.first) - 1]
            stop = min(place + span, run.stop) - run.first
            yield run, max(0, stop - span), stop

    def _check_unit(self, channels: Sequence[str], *, settled: bool) -> None:
        weights = derive(self.labels, channels)
        if not (rows := list(used_rows(weights))):
            return
        # A file of huge records is sampled at fewer places, to keep opening it quick.
        probe_bytes = math.ceil(1 / self.reader.record_s) * self.reader.record_bytes
        spreads = []
        for second in self._seconds(min(_UNIT_PROBES, 1 + 8 * _BLOCK_BYTES // probe_bytes)):
            block = self.reader.read(self.selection.rows, self.selection.scales_uv, *second)
            spreads.append(spread_uv(block[rows, : math.ceil(self.rate_hz)], weights[:, rows]))
        if doubt := doubt_unit(np.array(spreads), channels):
            message, everywhere = doubt
            if everywhere and not settled:
                raise InputError(message)
            self.warnings.append(message)

    def _check_namesakes(self) -> None:
        for rows, warning in self.selection.namesakes().items():
            if len({self.signals[row].rate_hz for row in rows}) > 1:
                continue
            seconds = list(self._seconds(3))
            used, spare = np.nan_to_num(self.reader.read(rows, (1, 1), *seconds[len(seconds) // 2]))
            # CHB-MIT's two T8-P8 are not always equal to the last digit.
            if np.ptp(spare) and (not np.ptp(used) or np.corrcoef(used, spare)[0, 1] < 0.8):
                self.warnings.append(warning)


def open_recording(
    path: Path | str,
    channels: Sequence[str] | None = DOUBLE_BANANA,
    options: InputOptions | None = None,
    name: str | None = None,
    *,
    min_channels: int = 1,
) -> Recording:
    """Open a recording of any format.

    Args:
        path: The file; for a format of several files, its header or a zip of them all.
        channels: The derivations that `Recording.chunks` must serve. With None, it gives every
            voltage at the EEG's rate.
        options: The user's corrections.
        name: Stands for the path in messages.
        min_channels: A file that gives fewer of ``channels`` is refused.

    Raises:
        InputError: It cannot be read, is past a limit, or has too few channels.
    """
    name = name or str(path)
    with named_errors(name), ExitStack() as on_failure:
        reader = on_failure.enter_context(open_reader(Path(path)))
        recording = Recording(reader, name, channels, options or InputOptions(), min_channels)
        on_failure.pop_all()
    return recording
