"""Measure the rate at which a stream's samples arrive, since the one it declares can be wrong."""

from collections import deque

import numpy as np

from detector.arrays import Doubles

_WINDOW_S = 4.0
# This many windows in a row must agree, so that a pause or a burst decides nothing.
_AGREEING = 3
_TOLERANCE = 0.1
# Faster than this is no mistake that amplifiers' programs make, but a replay.
_REPLAY_RATIO = 4.5
# A jump in the timestamps is lost samples only after a run of samples that had none.
_JUMP_S, _RUN_S = 0.25, 0.9
_USUAL_HZ = 64, 100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 1000, 1024, 2000, 2048


class RateMeter:
    """``measured_hz`` is None unless samples come steadily at another rate than ``rate_hz``.

    ``given`` says that the rate is the user's, and not the one that the stream declares.
    """

    def __init__(self, rate_hz: float, given: bool = False) -> None:
        self._rate_hz, self._given = rate_hz, given
        self.measured_hz: float | None = None
        self._rates_hz: deque[float] = deque(maxlen=_AGREEING)
        self._since: float | None = None
        self._samples = self._last_stamp = self._run_stamp = 0.0
        self._run = 0

    def add(self, now: float, stamps: Doubles) -> None:
        """Take the timestamps of all the samples that have arrived by ``now``."""
        if self._since is None:
            self._since, self._last_stamp, self._run_stamp = now, stamps[0], stamps[0]
            self._lost_s(stamps)
            return
        self._samples += len(stamps) + self._lost_s(stamps) * self._rate_hz
        if now - self._since >= _WINDOW_S:
            self._rates_hz.append(self._samples / (now - self._since))
            self._since, self._samples = now, 0.0
            if len(self._rates_hz) == _AGREEING:
                self._judge()

    @property
    def finding(self) -> tuple[str, bool] | None:
        """Both rates and the remedy, and whether that is a fault rather than a fast replay."""
        if (measured_hz := self.measured_hz) is None:
            return None
        claim = "--rate says" if self._given else "the stream declares"
        both = f"{claim} {self._rate_hz:g} Hz, but samples arrive at about {measured_hz:g} Hz"
        ratio = measured_hz / self._rate_hz
        if ratio > _REPLAY_RATIO or (ratio > 1 and self._given):
            return f"{both}; it is taken for a fast replay", False
        remedy = f"if that is the amplifier's rate, give --rate {measured_hz:g} (a bed's rate_hz)"
        other = f"for a fast replay, give --rate {self._rate_hz:g}"
        return f"{both}; {remedy}; {other if ratio > 1 else 'if not, samples are lost'}", True

    def _lost_s(self, stamps: Doubles) -> float:
        """Add up the gaps. Samples that are lost on the way do not make the rate wrong."""
        period_s, lost_s = 1 / self._rate_hz, 0.0
        steps_s = stamps - np.concatenate([[self._last_stamp], stamps[:-1]])
        start = -self._run
        for at in np.flatnonzero(steps_s > _JUMP_S + period_s).tolist():
            # The jump alone would not do: some senders give a whole burst one timestamp.
            if (run_s := (at - start) * period_s) >= _RUN_S:
                lost_s += max(0.0, stamps[at] - self._run_stamp - run_s)
            start, self._run_stamp = at, stamps[at]
        self._run, self._last_stamp = len(stamps) - start, stamps[-1]
        return lost_s

    def _judge(self) -> None:
        low_hz, middle_hz, high_hz = sorted(self._rates_hz)
        slack_hz = _TOLERANCE * self._rate_hz
        off = low_hz > self._rate_hz + slack_hz or high_hz < self._rate_hz - slack_hz
        # The figure changes only when it is clearly wrong, so that its alarm stays steady.
        known = self.measured_hz is not None and _near(middle_hz, self.measured_hz, _TOLERANCE)
        if _near(middle_hz, self._rate_hz, _TOLERANCE / 2):
            self.measured_hz = None
        elif off and not known:
            mean_hz = (low_hz + middle_hz + high_hz) / 3
            self.measured_hz = self._rounded(mean_hz if low_hz > 0.8 * high_hz else middle_hz)

    def _rounded(self, found_hz: float) -> float:
        """Prefer a simple multiple of the declared rate, then a rate that amplifiers have."""
        multiples = [self._rate_hz * factor for factor in (0.25, 0.5, 2, 4)]
        for likely in (multiples, _USUAL_HZ):
            nearest_hz = min(likely, key=lambda hz: abs(hz - found_hz))
            if _near(found_hz, nearest_hz, 0.03):
                return nearest_hz
        return round(found_hz)


def _near(found_hz: float, rate_hz: float, tolerance: float) -> bool:
    return abs(found_hz - rate_hz) <= tolerance * rate_hz
