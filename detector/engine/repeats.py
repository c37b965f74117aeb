"""Find inputs that play the same samples again, as a stuck driver does with its last buffer."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from detector.arrays import Flags, Floats, Ints

LONGEST_PERIOD_S = 5
# This much signal must be an exact copy. Real EEG never is, unless it is flat or clipped.
_COPIED_S = 1
_PROBE_SAMPLES = 12
_MOST_PERIODS_TRIED = 8


class RepeatFinder:
    """Looks for a period in one input an epoch, each in turn, and then tries it on them all."""

    def __init__(self, inputs: int, rate_hz: float) -> None:
        self._copied = math.floor(_COPIED_S * rate_hz)
        self._longest = math.ceil(LONGEST_PERIOD_S * rate_hz)
        self._past = np.full((inputs, self._longest + self._copied), np.nan, np.float32)
        self._line = self._past
        self._period = self._epochs = 0

    def push(self, epochs: list[Floats]) -> Flags:
        """Take each epoch's new ``(inputs, samples)``; mark ``(epochs, inputs)`` that repeat."""
        kept = self._past.shape[1]
        stops = kept + np.cumsum([epoch.shape[1] for epoch in epochs])
        # The buffer is used again, since a new one would cost more than the search.
        if self._line.shape[1] < stops[-1]:
            self._line = np.empty((len(self._past), stops[-1]), np.float32)
        line = np.concatenate([self._past, *epochs], axis=1, out=self._line[:, : stops[-1]])
        self._past[:] = line[:, -kept:]
        rows = (self._epochs + np.arange(len(epochs))) % len(line)
        self._epochs += len(epochs)

        repeating = np.zeros((len(epochs), len(line)), bool)
        at, periods = self._likely_periods(line, rows, stops)
        if self._period or len(at):
            for epoch, stop in enumerate(stops.tolist()):
                found = periods[at == epoch][::-1][:_MOST_PERIODS_TRIED].tolist()
                known, self._period = self._period, 0
                for period in filter(None, [known, *found]):
                    if (copies := self._copies(line, stop, period)).any():
                        repeating[epoch] |= copies
                        self._period = self._period or period
        return repeating

    def _likely_periods(self, line: Floats, rows: Ints, stops: Ints) -> tuple[Ints, Ints]:
        """Find where the last samples of each epoch's row came before: epochs and periods."""
        lasts = stops - 1
        earlier = sliding_window_view(line, self._longest, axis=1)[rows, lasts - self._longest]
        same = earlier == line[rows, lasts, None]
        # A flat input matches everywhere.
        same[same[:, -_PROBE_SAMPLES:].all(axis=1)] = False
        at, places = np.divmod(np.flatnonzero(same), self._longest)
        periods = self._longest - places
        for back in range(1, _PROBE_SAMPLES):
            if not len(at):
                break
            row, place = rows[at], lasts[at] - back
            still = line[row, place] == line[row, place - periods]
            at, periods = at[still], periods[still]
        return at, periods

    def _copies(self, line: Floats, stop: int, period: int) -> Flags:
        recent = line[:, stop - self._copied : stop]
        earlier = line[:, stop - self._copied - period : stop - period]
        lost = np.isnan(recent) | np.isnan(earlier)
        moving = ((recent[:, 1:] != recent[:, :-1]) & ~lost[:, 1:]).mean(axis=1) > 0.2
        return np.asarray(((recent == earlier) | lost).all(axis=1) & moving)
