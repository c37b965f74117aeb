"""A stretch of recorded EEG, and its compact form for display."""

import base64
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from detector.arrays import Floats
from detector.engine.montage import Montage
from detector.sources.electrodes import standard_label
from detector.sources.live import MICROVOLTS, Layout
from detector.sources.recording import Recording
from server.montages import ecg_row, montages, unit_of
from server.schemas import MontageName, Traces

_LOWEST_DISPLAY_HZ = 200
_FULL_SCALE = 32767
_MISSING = -32768
_FINEST_UV = 0.01
# Beyond 10 V it is no EEG, and sums of it could overflow.
_LARGEST_UV = 1e7


@dataclass(frozen=True)
class Excerpt:
    """``samples_uv`` is ``(labels, samples)``, and NaN where there was no signal.

    ``units`` names each row's unit, if some may not be in microvolts.
    """

    labels: tuple[str, ...]
    rate_hz: float
    start_s: float
    samples_uv: Floats
    units: tuple[str, ...] = ()

    @staticmethod
    def of(layout: Layout, start_s: float, samples_uv: Floats) -> "Excerpt":
        return Excerpt(layout.labels, layout.rate_hz, start_s, samples_uv, layout.units)

    @property
    def layout(self) -> Layout:
        return Layout(self.labels, self.rate_hz, self.units)

    @property
    def end_s(self) -> float:
        return self.start_s + int(self.samples_uv.shape[1]) / self.rate_hz


def read_excerpt(recording: Recording, start_s: float, duration_s: float) -> Excerpt:
    """Read as much of that stretch as lies within the recording."""
    rate_hz = recording.rate_hz
    stop_s = min(start_s + duration_s, recording.duration_s)
    start_s = min(max(start_s, 0), recording.duration_s)
    count = max(0, round((stop_s - start_s) * rate_hz))
    samples_uv = np.full((len(recording.labels), count), np.nan, np.float32)
    at = 0
    for chunk in recording.chunks(start_s, stop_s):
        at += round(chunk.gap_s * rate_hz)
        room = samples_uv[:, at : at + chunk.samples_uv.shape[1]]
        room[:] = chunk.samples_uv[:, : room.shape[1]]
        at += room.shape[1]
    return Excerpt(tuple(recording.labels), rate_hz, start_s, samples_uv)


def join_excerpts(parts: Sequence[Excerpt], start_s: float, stop_s: float) -> Excerpt | None:
    """Lay parts on one stretch, later ones on top, in the layout of the one that fills most."""
    if not parts:
        return None

    def overlap_s(part: Excerpt) -> float:
        return min(part.end_s, stop_s) - max(part.start_s, start_s) if part.samples_uv.size else -1

    main = max(parts, key=overlap_s)
    rate_hz, count = main.rate_hz, max(0, round((stop_s - start_s) * main.rate_hz))
    joined = np.full((len(main.labels), count), np.nan, np.float32)
    for part in parts:
        at, values = round((part.start_s - start_s) * rate_hz), part.samples_uv
        if not values.size:
            continue
        if not math.isclose(part.rate_hz, rate_hz, rel_tol=1e-5):
            places = np.arange(round(values.shape[1] * rate_hz / part.rate_hz)) / rate_hz
            own = np.arange(values.shape[1]) / part.rate_hz
            values = np.array([np.interp(places, own, row) for row in values], np.float32)
        if part.labels != main.labels:
            rows = {
                standard_label(label): row for label, row in zip(part.labels, values, strict=True)
            }
            blank = np.full(values.shape[1], np.nan, np.float32)
            values = np.array([rows.get(standard_label(label), blank) for label in main.labels])
        values = values[:, max(0, -at) : max(0, count - at)]
        room = joined[:, max(0, at) : max(0, at) + values.shape[1]]
        np.copyto(room, values, where=~np.isnan(values))
    return Excerpt.of(main.layout, start_s, joined)


def display_step(rate_hz: float) -> int:
    """Say how many samples are averaged into one, since no screen shows more."""
    return max(1, int(rate_hz // _LOWEST_DISPLAY_HZ))


def derive(montage: Montage, inputs_uv: Floats) -> Floats:
    """Map ``(inputs, samples)`` to the channels present. A bad sample spoils its own pairs only."""
    matrix = montage.matrix[montage.present]
    good = np.abs(inputs_uv) < _LARGEST_UV
    if good.all():
        return matrix @ inputs_uv
    channels: Floats = matrix @ np.where(good, inputs_uv, np.float32(0))
    channels[np.abs(matrix) @ ~good > 0] = np.nan
    return channels


def present_channels(montage: Montage) -> tuple[str, ...]:
    return tuple(np.array(montage.channels)[montage.present].tolist())


def show(
    excerpt: Excerpt,
    name: MontageName = "longitudinal",
    ecg: bool = False,
    model_channels: tuple[str, ...] = (),
) -> tuple[MontageName, Excerpt]:
    """Derive a montage's rows, and name the montage: the default if ``name`` is not allowed."""
    layout, values = excerpt.layout, excerpt.samples_uv
    allowed = montages(layout, model_channels)
    name = name if name in allowed else next(iter(allowed))
    values = np.where(np.abs(values) < _LARGEST_UV, values, np.float32(np.nan))
    if name == "recorded":
        return name, replace(excerpt, samples_uv=values)
    montage = allowed[name]
    labels, rows = present_channels(montage), values[list(montage.inputs)]
    if name == "average":
        # One electrode's lost samples must not blank all the others.
        known = np.maximum(np.count_nonzero(~np.isnan(rows), axis=0), 1)
        rows = (rows - np.nansum(rows, axis=0, dtype=float) / known).astype(np.float32)
    else:
        rows = derive(montage, rows)
    units = [MICROVOLTS] * len(labels)
    if ecg and (row := ecg_row(layout)) is not None:
        labels, rows = (*labels, layout.labels[row]), np.vstack([rows, values[row]])
        units.append(unit_of(layout, row))
    return name, Excerpt(labels, excerpt.rate_hz, excerpt.start_s, rows, tuple(units))


def encode(
    excerpt: Excerpt,
    name: MontageName = "longitudinal",
    ecg: bool = False,
    model_channels: tuple[str, ...] = (),
) -> Traces:
    """Pack what `show` gives."""
    step = display_step(excerpt.rate_hz)
    count = excerpt.samples_uv.shape[1] // step
    name, shown = show(excerpt, name, ecg, model_channels)
    channels = shown.samples_uv[:, : count * step]
    channels = channels.reshape(len(channels), count, step).mean(axis=2)
    # Unlike nanmin, these are silent about a channel that has no sample.
    low = np.nan_to_num(np.fmin.reduce(channels, axis=1, initial=np.nan)).astype(float)
    high = np.nan_to_num(np.fmax.reduce(channels, axis=1, initial=np.nan)).astype(float)
    offset = np.round((low + high) / 2)
    reach = np.maximum(high - offset, offset - low)
    scale = np.round(reach / _FULL_SCALE + _FINEST_UV, 2)
    values = np.rint((channels - offset[:, None]) / scale[:, None])
    return Traces(
        channels=shown.labels,
        rate_hz=excerpt.rate_hz / step,
        start_s=excerpt.start_s,
        offset_uv=offset.tolist(),
        scale_uv=scale.tolist(),
        data=base64.b64encode(np.nan_to_num(values, nan=_MISSING).astype("<i2").tobytes()).decode(),
        montage=name,
        montages=list(montages(excerpt.layout, model_channels)),
        units=[unit_of(shown.layout, row) for row in range(len(channels))],
        ecg_row=ecg_row(shown.layout),
    )
