"""The trends of each epoch: spectra, amplitude-integrated EEG, asymmetry and rhythmicity."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from detector.arrays import Doubles, Flags, Floats
from detector.events import Epoch
from detector.features._spectrum import decibels, welch_power
from detector.sources.live import Layout
from server.montages import montages, side_of
from server.traces import derive, present_channels

FREQUENCIES_HZ = [float(hz) for hz in range(1, 26)]
FLOOR_DB, STEPS_PER_DB = -40, 2
Rows = NDArray[Any]
# A row of trend.bin. Axes of length two are left and right; aEEG's second is lower and upper.
ROW = np.dtype(
    [
        ("end_s", "<f8"),
        ("end_time", "<f8"),
        ("total_scored_s", "<f8"),
        ("epoch_s", "<f4"),
        ("score", "<f4"),
        ("threshold", "<f4"),
        ("aeeg_uv", "<f2", (2, 2)),
        ("rhythmicity", "<f2", (2,)),
        ("asymmetry", "<f2"),
        ("spectra", "u1", (2, len(FREQUENCIES_HZ))),
    ]
)
_WINDOW_S = 4
_AEEG_RATE_HZ = 128
_HELD_S = 45


def power_steps(power: Floats) -> NDArray[np.uint8]:
    """Give µV²/Hz in steps from the floor. 0 stands for NaN."""
    steps = np.minimum(np.maximum((decibels(power) - FLOOR_DB) * STEPS_PER_DB + 0.5, 1), 255)
    return np.asarray(np.fmax(steps, 0), np.uint8)


@lru_cache(maxsize=256)
def side_members(channels: tuple[str, ...]) -> Flags:
    """Give ``(2, channels)``. A source with midline channels alone shows them on both sides."""
    sides = np.array([side_of(name) for name in channels])
    return np.array([sides == -1, sides == 1]) if sides.any() else np.ones((2, len(sides)), bool)


def channel_power(channels_uv: Floats, rate_hz: float) -> Floats:
    """Map ``(..., samples)`` to the power at each of `FREQUENCIES_HZ`."""
    found_hz, power = welch_power(channels_uv, rate_hz, FREQUENCIES_HZ[-1] + 0.5)
    if len(found_hz) == len(FREQUENCIES_HZ):
        return power
    nearest = np.abs(found_hz - np.array(FREQUENCIES_HZ)[:, None]).argmin(axis=1)
    return power[..., nearest]


class TrendMeter:
    """Holds one layout's recent longitudinal channels, until the epochs in them are known."""

    def __init__(self, layout: Layout, start_s: float) -> None:
        self.layout = layout
        self._montage = montage = montages(layout).get("longitudinal")
        self._members = side_members(present_channels(montage) if montage else ())
        self._two_sided = not (self._members[0] & self._members[1]).any()
        self._window = round(_WINDOW_S * layout.rate_hz)
        self._held = np.full((self._members.shape[1], self._window), np.nan, np.float32)
        self.end_s = start_s

    def push(self, start_s: float, values: Floats) -> None:
        """Take ``(labels, samples)`` that follow the last, after at most a short gap."""
        rate_hz = self.layout.rate_hz
        if self._montage:
            lost = max(0, round((start_s - self.end_s) * rate_hz))
            parts = [
                self._held[:, -round(_HELD_S * rate_hz) :],
                np.full((len(self._held), lost), np.nan, np.float32),
                derive(self._montage, values[list(self._montage.inputs)]),
            ]
            self._held = np.concatenate(parts, axis=1)
        self.end_s = start_s + values.shape[1] / rate_hz

    def measure(self, epochs: Sequence[Epoch], epoch_s: float, rows: Rows) -> None:
        """Fill in the rows of those epochs whose samples are held."""
        rate_hz, held = self.layout.rate_hz, self._held
        stops = [held.shape[1] - round((self.end_s - epoch.end_s) * rate_hz) for epoch in epochs]
        places = [at for at, stop in enumerate(stops) if self._window <= stop <= held.shape[1]]
        if not (places and self._montage):
            return
        windows = np.array([held[:, stops[at] - self._window : stops[at]] for at in places])
        self._held = held[:, stops[places[-1]] - self._window :].copy()
        own = min(self._window, round(epoch_s * rate_hz))
        usable = whole = np.array([self._usable(epochs[at]) for at in places])
        means = windows.mean(axis=2, keepdims=True)
        if np.isnan(means).any():
            known = ~np.isnan(windows)
            whole = usable & (known.mean(axis=2) > 0.9)
            usable = usable & (known[..., -own:].mean(axis=2) > 0.5)
            means = np.nansum(windows, 2, keepdims=True) / known.sum(2, keepdims=True).clip(1)
            windows = np.where(known, windows, means.astype(np.float32))
        windows -= means
        with np.errstate(all="ignore"):
            power = self._weights(usable) @ channel_power(windows[..., -own:], rate_hz)
            rows["spectra"][places] = power_steps(power)
            if self._two_sided:
                left, right = power.sum(axis=2).T
                rows["asymmetry"][places] = (right - left) / (right + left)
            aeeg_uv, rhythmicity = _slow_measures(windows, self._weights(whole))
            rows["aeeg_uv"][places], rows["rhythmicity"][places] = aeeg_uv, rhythmicity

    def _usable(self, epoch: Epoch) -> Flags:
        """A loose electrode must not look like an asymmetry. One that rails may be a seizure."""
        assert self._montage
        if not epoch.faults:
            return np.ones(len(self._held), bool)
        bad = [epoch.faults.get(name, "railing") != "railing" for name in self._montage.input_names]
        return np.asarray(~self._montage.matrix[self._montage.present][:, bad].any(axis=1))

    def _weights(self, usable: Flags) -> Floats:
        """Give ``(epochs, 2, channels)`` that take each side's mean; NaN if it has no channel."""
        members = (self._members & usable[:, None]).astype(np.float32)
        return np.asarray(members / members.sum(axis=2, keepdims=True))


def _slow_measures(windows: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Give each side's aEEG margins and rhythmicity, from ``(epochs, channels, samples)``."""
    taper, gains, frequencies_hz = _filters(windows.shape[2])
    spectrum = np.fft.rfft(windows * taper)[..., : len(gains)]
    count = _WINDOW_S * _AEEG_RATE_HZ
    # Only the middle half of a window is free of the taper.
    filtered = np.fft.irfft(spectrum * gains, count)[..., count // 4 : -count // 4]
    halves = filtered.reshape(*filtered.shape[:2], -1, _AEEG_RATE_HZ // 2)
    swings = weights @ (halves.max(axis=3) - halves.min(axis=3))
    aeeg_uv = np.minimum(np.stack([swings.min(axis=2), swings.max(axis=2)], axis=2), 60_000)

    # Times frequency, the usual slope of EEG is level, and its slowest waves are no peak.
    level = (weights @ np.abs(spectrum) ** 2 * frequencies_hz)[..., _WINDOW_S - 2 :]
    sums = np.cumsum(level, axis=2)
    peaks = (sums[..., _WINDOW_S + 1 :] - sums[..., : -_WINDOW_S - 1]).max(axis=2)
    return aeeg_uv, peaks / sums[..., -1]


@lru_cache(maxsize=16)
def _filters(samples: int) -> tuple[Floats, Floats, Doubles]:
    """Give a taper, and the aEEG filter: 2 to 15 Hz, rising 12 dB a decade, with gain 1 at 10."""
    from_edge = np.minimum(np.arange(samples), np.arange(samples)[::-1]) / (samples / 4)
    taper = np.sin(np.pi / 2 * np.minimum(from_edge, 1)) ** 2
    hz = np.arange(min(25 * _WINDOW_S, samples // 2) + 1) / _WINDOW_S
    gains = (hz / 10) ** 0.6 * np.interp(hz, [1, 2, 15, 20], [0, 1, 1, 0])
    gains *= _WINDOW_S * _AEEG_RATE_HZ / samples
    return taper.astype(np.float32), gains.astype(np.float32), hz
