"""A study's scores and trends on disk, a row an epoch, and their summary for any span."""

import base64
import math
import os
from bisect import bisect_left
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from detector.arrays import Doubles
from detector.labels.spans import Span, subtract_spans
from server.schemas import SideTrend, StudyTrend
from server.studies.measures import FLOOR_DB, FREQUENCIES_HZ, ROW, STEPS_PER_DB, Rows, power_steps

TREND_FILE = "trend.bin"
_START = b"trend format 1\n\0"
_ROUNDING_S = 0.01
_LONGEST_EPOCH_S = 60
_POWERS = np.array([0, *10 ** ((np.arange(1, 256) / STEPS_PER_DB + FLOOR_DB) / 10)], np.float32)
_POINTS_AT_ONCE = 100


def blank_rows(count: int) -> Rows:
    rows = np.zeros(count, ROW)
    for name in ("score", "threshold", "aeeg_uv", "rhythmicity", "asymmetry"):
        rows[name] = np.nan
    return rows


def append_rows(folder: Path, rows: Rows) -> None:
    """Add all of them, or raise OSError and add none."""
    path = folder / TREND_FILE
    if not folder.is_dir():
        folder.mkdir(parents=True)
    with path.open("ab", buffering=0) as file:
        size_bytes = file.tell()
        whole_bytes = size_bytes - (size_bytes - len(_START)) % ROW.itemsize
        if whole_bytes != size_bytes:
            file.truncate(whole_bytes := max(whole_bytes, 0))
        content = (b"" if whole_bytes else _START) + rows.tobytes()
        if file.write(content) != len(content):
            file.truncate(whole_bytes)
            raise OSError("the disk is full")


def read_rows(folder: Path, start_s: float = 0, stop_s: float = math.inf, last: int = 0) -> Rows:
    """Give the epochs that overlap a stretch, or only the ``last`` so many."""
    try:
        with (folder / TREND_FILE).open("rb") as file:
            if file.read(len(_START)) != _START:
                return blank_rows(0)
            count = (os.fstat(file.fileno()).st_size - len(_START)) // ROW.itemsize

            def read(first: int, stop: int) -> Rows:
                file.seek(len(_START) + first * ROW.itemsize)
                return np.fromfile(file, ROW, stop - first)

            def find(time_s: float) -> int:
                return bisect_left(range(count), time_s, key=lambda at: read(at, at + 1)[0][0])

            first = max(count - last, 0) if last else find(start_s)
            rows = read(first, find(stop_s + _LONGEST_EPOCH_S))
    except (OSError, IndexError):
        return blank_rows(0)
    # A power cut can leave rows of zeros.
    wanted = (rows["end_s"] > max(start_s, 0)) & (rows["end_s"] - rows["epoch_s"] < stop_s)
    return rows if wanted.all() else rows[wanted]


def scored_spans(rows: Rows) -> list[Span]:
    scored = ~np.isnan(rows["score"])
    ends_s = rows["end_s"][scored]
    onsets_s = ends_s - rows["epoch_s"][scored]
    breaks = np.flatnonzero(onsets_s[1:] > ends_s[:-1] + _ROUNDING_S)
    firsts, lasts = [*onsets_s[:1], *onsets_s[breaks + 1]], [*ends_s[breaks], *ends_s[-1:]]
    return [(round(float(a), 3), round(float(b), 3)) for a, b in zip(firsts, lasts, strict=True)]


def unscored_spans(rows: Rows, duration_s: float) -> list[Span]:
    return subtract_spans([(0.0, round(duration_s, 3))], scored_spans(rows))


def scored_within(rows: Rows, edges_s: Doubles) -> Doubles:
    """Give the seconds that were scored between each two edges."""
    spans = np.array(scored_spans(rows) or [(0.0, 0.0)])
    totals = np.cumsum(spans[:, 1] - spans[:, 0])
    so_far = np.column_stack([np.concatenate([[0], totals[:-1]]), totals])
    return np.asarray(np.diff(np.interp(edges_s, spans.ravel(), so_far.ravel())))


def summarise(rows: Rows, start_s: float, duration_s: float, points: int) -> StudyTrend:
    """Each point takes the extremes of all epochs that touch it, so that nothing brief is lost."""
    epoch_s = float(rows["epoch_s"].min()) if len(rows) else 2.0
    points = min(points, math.ceil(duration_s / epoch_s))
    edges_s = np.linspace(start_s, start_s + duration_s, points + 1)
    firsts = np.searchsorted(rows["end_s"], edges_s[:-1] + _ROUNDING_S)
    stops = np.searchsorted(rows["end_s"] - rows["epoch_s"], edges_s[1:] - _ROUNDING_S)

    def reduce(how: np.ufunc, values: Rows, convert: Callable[[Rows], Rows] = np.asarray) -> Rows:
        found = np.full((points, *values.shape[1:]), np.nan)
        # A block at a time, since days of spectra as floats would take hundreds of MB.
        for at in range(0, points, _POINTS_AT_ONCE):
            bounds = np.column_stack([firsts, stops])[at : at + _POINTS_AT_ONCE]
            filled = np.flatnonzero(bounds[:, 1] > bounds[:, 0])
            if len(filled):
                low, high = bounds[filled].min(), bounds[filled].max()
                block = convert(values[low:high]).astype(np.float32)
                block = np.concatenate([block, block[:1]])
                found[at + filled] = how.reduceat(block, bounds[filled].ravel() - low)[::2]
        return found

    def side(at: int) -> SideTrend:
        return SideTrend(
            aeeg_lower_uv=_listed(reduce(np.fmin, rows["aeeg_uv"][:, at, 0]), 1),
            aeeg_upper_uv=_listed(reduce(np.fmax, rows["aeeg_uv"][:, at, 1]), 1),
            rhythmicity=_listed(reduce(np.fmax, rows["rhythmicity"][:, at]), 3),
        )

    with np.errstate(all="ignore"):
        power = reduce(np.add, rows["spectra"], _POWERS.take)
        power /= reduce(np.add, rows["spectra"][..., :1] > 0)
        asymmetry = reduce(np.add, rows["asymmetry"], np.nan_to_num)
        asymmetry /= reduce(np.add, np.isfinite(rows["asymmetry"]))
        spectra = power_steps(power)
    return StudyTrend(
        start_s=start_s,
        step_s=duration_s / max(points, 1),
        scores=_listed(reduce(np.fmax, rows["score"]), 4),
        thresholds=_listed(reduce(np.fmin, rows["threshold"]), 4),
        unscored_s=(np.diff(edges_s) - scored_within(rows, edges_s)).clip(0).round(2).tolist(),
        frequencies_hz=FREQUENCIES_HZ,
        spectra=base64.b64encode(spectra.tobytes()).decode(),
        asymmetry=_listed(asymmetry, 3),
        left=side(0),
        right=side(1),
    )


def _listed(values: Rows, digits: int) -> list[Any]:
    return [value if math.isfinite(value) else None for value in values.round(digits).tolist()]
