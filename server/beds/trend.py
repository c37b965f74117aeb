"""The last hour of a bed's scores and spectra."""

import base64
import math
from collections import deque

import numpy as np

from detector.events import Epoch
from server.alarms.records import instant
from server.beds.recent import RecentSignal
from server.schemas import Span, Trend
from server.studies.measures import FREQUENCIES_HZ, Rows, channel_power, power_steps, side_members
from server.traces import derive, present_channels

HOUR_S = 3600


class TrendLog:
    """A preallocated ring, one entry an epoch. ``count`` is the number of epochs ever added."""

    def __init__(self, epoch_s: float) -> None:
        self.epoch_s = epoch_s
        self._size = math.ceil(HOUR_S / epoch_s)
        self._end_s = np.full(self._size, -np.inf)
        self._scores = np.full(self._size, np.nan)
        self._spectra = np.zeros((self._size, 2, len(FREQUENCIES_HZ)), np.uint8)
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

    def restore(self, rows: Rows, offset_s: float) -> None:
        """Start with a study's last rows, whose clock is ``offset_s`` ahead of the bed's."""
        rows = rows[rows["epoch_s"] == np.float32(self.epoch_s)][-self._size :]
        self.count = count = len(rows)
        self._end_s[:count], self._scores[:count] = rows["end_s"] - offset_s, rows["score"]
        self._spectra[:count] = rows["spectra"]
        self._end_time = float(rows["end_time"][-1]) if count else None

    def shift(self, by_s: float) -> None:
        """Follow the bed's clock, which starts counting only with the first sample."""
        self._end_s += by_s

    def take_spectra(self, rows: Rows, offset_s: float) -> None:
        """Take the spectra that the recording's thread has computed for the study."""
        waiting = self._without_spectrum
        for end_s, spectra in zip(
            (rows["end_s"] - offset_s).tolist(), rows["spectra"], strict=True
        ):
            if waiting and abs(waiting[0][1] - end_s) < self.epoch_s / 2:
                self._spectra[waiting.popleft()[0]] = spectra

    def fill_spectra(self, until_s: float = math.inf) -> None:
        """Compute the spectra that `take_spectra` has not brought, and that cannot wait.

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
            frequencies_hz=FREQUENCIES_HZ,
            spectra=base64.b64encode(self._spectra[rows].tobytes()).decode() if spectra else None,
            seizures=seizures,
            marked=marked,
        )


def _spectrum(signal: RecentSignal, end_s: float, epoch_s: float) -> Rows:
    """Give each side's mean power, ``(2, frequencies)``, in steps from the floor."""
    stop = signal.index(end_s)
    samples_uv = signal.read_scalp(stop - signal.index(epoch_s), stop).samples_uv
    channels = np.nan_to_num(derive(signal.montage, samples_uv), copy=False)
    members = side_members(present_channels(signal.montage))
    with np.errstate(invalid="ignore"):
        weights = (members / members.sum(axis=1, keepdims=True)).astype(np.float32)
        return power_steps(weights @ channel_power(channels, signal.rate_hz))
