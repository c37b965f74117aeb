"""A stretch of recorded EEG, and its compact form for display."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from detector.arrays import Floats
from detector.engine.montage import Montage, match_montage
from detector.sources.derivations import DOUBLE_BANANA
from detector.sources.recording import Recording
from server.schemas import Traces

_LOWEST_DISPLAY_HZ = 200
_FULL_SCALE = 32767
_MISSING = -32768
_FINEST_UV = 0.01


@dataclass(frozen=True)
class Excerpt:
    """``samples_uv`` is ``(labels, samples)``, and NaN where there was no signal."""

    labels: tuple[str, ...]
    rate_hz: float
    start_s: float
    samples_uv: Floats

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


def shown_channels(model_channels: Sequence[str]) -> list[str]:
    """Give the double banana in reading order, then whatever else the model reads."""
    return list(dict.fromkeys([*DOUBLE_BANANA, *model_channels]))


def display_montage(labels: Sequence[str], model_channels: Sequence[str] = ()) -> Montage:
    return match_montage(labels, shown_channels(model_channels))


def display_step(rate_hz: float) -> int:
    """Say how many samples are averaged into one, since no screen shows more."""
    return max(1, int(rate_hz // _LOWEST_DISPLAY_HZ))


def derive(montage: Montage, inputs_uv: Floats) -> Floats:
    """Map ``(inputs, samples)`` to the channels present. A bad sample spoils its own pairs only."""
    matrix = montage.matrix[montage.present]
    # Beyond 10 V it is no EEG, and sums of it could overflow.
    bad = ~(np.abs(inputs_uv) < 1e7)
    channels: Floats = matrix @ np.where(bad, np.float32(0), inputs_uv)
    if bad.any():
        channels[np.abs(matrix) @ bad > 0] = np.nan
    return channels


def present_channels(montage: Montage) -> tuple[str, ...]:
    return tuple(np.array(montage.channels)[montage.present].tolist())


def encode(excerpt: Excerpt, montage: Montage) -> Traces:
    """Pack an excerpt whose labels ``montage`` was matched on."""
    step = display_step(excerpt.rate_hz)
    count = excerpt.samples_uv.shape[1] // step
    channels = derive(montage, excerpt.samples_uv[list(montage.inputs), : count * step])
    channels = channels.reshape(len(channels), count, step).mean(axis=2)
    # Unlike nanmin, these are silent about a channel that has no sample.
    low = np.nan_to_num(np.fmin.reduce(channels, axis=1, initial=np.nan)).astype(float)
    high = np.nan_to_num(np.fmax.reduce(channels, axis=1, initial=np.nan)).astype(float)
    offset = np.round((low + high) / 2)
    reach = np.maximum(high - offset, offset - low)
    scale = np.round(reach / _FULL_SCALE + _FINEST_UV, 2)
    values = np.rint((channels - offset[:, None]) / scale[:, None])
    return Traces(
        channels=present_channels(montage),
        rate_hz=excerpt.rate_hz / step,
        start_s=excerpt.start_s,
        offset_uv=offset.tolist(),
        scale_uv=scale.tolist(),
        data=base64.b64encode(np.nan_to_num(values, nan=_MISSING).astype("<i2").tobytes()).decode(),
    )
