"""Alarm rules: scores in, one alarm a seizure out."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from detector.arrays import Floats
from detector.events import Event
from detector.model.rules import AlarmRules

_MAX_NAMED_CHANNELS = 6
# A channel is named if it has at least this share of the strongest one's evidence.
_NAMED_SHARE = 0.6
LONGEST_BLIND_S = 300.0


class AlarmTracker:
    """The rules' running state. Only scored epochs count: an alarm never ends while blind.

    It ends when scoring resumes after over ``longest_blind_s``, since a seizure that is found
    then may well be another one.
    """

    def __init__(
        self,
        rules: AlarmRules,
        epoch_s: float,
        channels: Sequence[str] = (),
        longest_blind_s: float = LONGEST_BLIND_S,
    ) -> None:
        self._rules, self._epoch_s, self._channels = rules, epoch_s, channels
        self._longest_blind_s = longest_blind_s
        self._evidence = np.zeros(len(channels), np.float32)
        self._last_high_s = self._scored_s = self._quiet_s = 0.0
        self.active: Event | None = None
        self.interrupt()

    def interrupt(self) -> None:
        """Forget evidence that has not raised an alarm, because scoring has stopped."""
        if self.active is None:
            self.score = 0.0
        self._rise_s: float | None = None
        self._run = 0

    def step(self, end_s: float, output: float, drive: Floats | None = None) -> Event | None:
        """Take one epoch's output, and each channel's part in it; give an alarm that changed."""
        rules, blind_s = self._rules, end_s - self._epoch_s - self._scored_s
        self._scored_s = end_s
        if self.active is not None and blind_s > self._longest_blind_s:
            self.score = rules.smoothing * output
            return self.finish()
        self.score += rules.smoothing * (output - self.score)
        high = max(self.score, output) >= rules.release * rules.threshold
        if self.active is not None:
            return self._continue(self.active, end_s, high)
        if not high:
            self._rise_s, self._run = None, 0
            return None
        if self._rise_s is None:
            # A stack first looks like a seizure when about two of its epochs do.
            self._rise_s = max(end_s - 2 * self._epoch_s, self._last_high_s)
            self._evidence[:] = 0
        if drive is not None:
            self._evidence += drive
        self._run = self._run + 1 if self.score >= rules.threshold else 0
        if self._run < rules.persistence:
            return None
        self.active = Event(self._rise_s, end_s, None, self.score, self._strongest())
        self._last_high_s, self._quiet_s = end_s, 0.0
        return self.active

    def finish(self) -> Event | None:
        """End the alarm in progress, at the last epoch that looked like a seizure."""
        ended = self.active and replace(self.active, end_s=self._last_high_s)
        self.active, self._rise_s, self._run = None, None, 0
        return ended

    def _continue(self, event: Event, end_s: float, high: bool) -> Event | None:
        if self.score > event.confidence:
            self.active = replace(event, confidence=self.score)
        if high:
            self._last_high_s, self._quiet_s = end_s, 0.0
            return None
        self._quiet_s += self._epoch_s
        return self.finish() if self._quiet_s >= self._rules.merge_s else None

    def _strongest(self) -> tuple[str, ...]:
        order = np.argsort(-self._evidence, kind="stable")[:_MAX_NAMED_CHANNELS]
        floor = _NAMED_SHARE * self._evidence.max(initial=0)
        return tuple(self._channels[i] for i in order if self._evidence[i] > floor)
