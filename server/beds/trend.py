"""The last hour of a bed's scores and spectra."""

import base64
import math
from collections import deque
from functools import lru_cache

import numpy as np

from detector.arrays import Floats
from detector.events import Epoch
from detector.features._spectrum import decibels, welch_power
from server.alarms.records import instant
from server.beds.recent import RecentSignal
from server.schemas import Span, Trend
from server.traces import derive, present_channels

HOUR_S = 3600
_FREQUENCIES_HZ = [float(hz) for hz in range(1, 26)]
_FLOOR_DB, _STEPS_PER_DB = -40, 2


class TrendLog:
    """A preallocated ring, one entry an epoch. ``count`` is the number of epochs ever added."""

    def __init__(self, epoch_s: float) -> None:
        self.epoch_s = epoch_s
        self._size = math.ceil(HOUR_S / epoch_s)
        self._end_s = np.full(self._size, -np.inf)
        self._scores = np.full(self._size, np.nan)
        self._spectra = np.zeros((self._size, 2, len(_FREQUENCIES_HZ)), np.uint8)
        self._without_spectrum: deque[tuple[int, float, RecentSignal]] = deque()
        self._end_time: float | None = None
        self.count = 0

    def add(self, epoch: Epoch, end_time: float, signal: RecentSignal) -> None:
        at = self.count % self._size
        self._end_s[at] = epoch.end_s
        self._scores[at] = np.nan if epoch.score is None else epoch.score
        self._without_spectrum.append((at, epoch.end_s, signal))
        self._end_time = end_time
        self.count += 1

    def fill_spectra(self, until_s: float = math.inf) -> None:
        """Compute the spectra that `add` left, so that no other bed's alarm had to wait for them.

        Call it before the signal's ring has moved past their epochs.
        """
        while self._without_spectrum and self._without_spectrum[0][1] <= until_s:
            at, end_s, signal = self._without_spectrum.popleft()
            self._spectra[at] = _spectrum(signal, end_s, self.epoch_s)

    def scored_s(self, since_s: float) -> float:
        return self.epoch_s * int(np.count_nonzero((self._end_s > since_s) & (self._scores >= 0)))

    def read(
        self, first: int, since_s: float, spectra: bool, seizures: list[Span], marked: list[Span]
    ) -> Trend:
        """Give the epochs from number ``first`` on that ended after ``since_s``."""
        self.fill_spectra()
        rows = np.arange(max(first, self.count - self._size), self.count) % self._size
        rows = rows[self._end_s[rows] > since_s]
        scores = self._scores[rows].round(4).tolist()
        return Trend(
            epoch_s=self.epoch_s,
            end_s=self._end_s[rows].round(3).tolist(),
            scores=[None if math.isnan(score) else score for score in scores],
            end_time=None if self._end_time is None else instant(self._end_time),
            frequencies_hz=_FREQUENCIES_HZ,
            spectra=base64.b64encode(self._spectra[rows].tobytes()).decode() if spectra else None,
            seizures=seizures,
            marked=marked,
        )


def _spectrum(signal: RecentSignal, end_s: float, epoch_s: float) -> Floats:
    """Give each side's mean power, ``(2, frequencies)``, in steps from the floor."""
    stop = signal.index(end_s)
    samples_uv = signal.read(stop - signal.index(epoch_s), stop).samples_uv
    montage = signal.montage
    channels = np.nan_to_num(derive(montage, samples_uv[list(montage.inputs)]), copy=False)
    found_hz, power = welch_power(channels, signal.rate_hz, _FREQUENCIES_HZ[-1] + 0.5)
    sides = _side_weights(present_channels(montage)) @ power
    if len(found_hz) != len(_FREQUENCIES_HZ):
        sides = np.array([np.interp(_FREQUENCIES_HZ, found_hz, side) for side in sides])
    steps: Floats = np.clip((decibels(sides) - _FLOOR_DB) * _STEPS_PER_DB + 0.5, 0, 255)
    return steps


@lru_cache(maxsize=64)
def _side_weights(channels: tuple[str, ...]) -> Floats:
    """Electrodes on the left have odd numbers, and those on the right even ones."""
    sides = [[name[-1] in digits for name in channels] for digits in ("13579", "02468")]
    weights = np.array(sides, np.float32)
    return np.asarray(weights / np.maximum(weights.sum(axis=1, keepdims=True), 1), np.float32)
