"""Whether a bed is really being watched: its state, and the technical alarms that follow."""

import time
from collections import deque

from detector.events import Epoch, Fault
from server.alarms.conditions import Conditions
from server.schemas import BedState

SIGNAL_LOST_S = 3.0
_FIRST_SIGNAL_S = 5.0
_BEHIND_S, _CAUGHT_UP_S = 3.0, 1.0
_NO_DROPS_FOR_S = 10.0
# A fault comes or goes once this many epochs agree, so that a knock on a lead is no alarm.
_STEADY_EPOCHS = 3
_UNSCORED_EPOCHS = 10


class Health:
    """Times are the monotonic clock's. The caller keeps to one thread at a time."""

    def __init__(self, conditions: Conditions) -> None:
        self._conditions = conditions
        self.sample_at = self.polled_at = time.monotonic()
        self.has_signal = self.ended = False
        self.failure = self.absence = ""
        self.lag_s = 0.0
        self.dropped_samples = 0
        self._dropped_at = -_NO_DROPS_FOR_S
        self._epochs: deque[Epoch] = deque(maxlen=_STEADY_EPOCHS)
        self._latest: Epoch | None = None
        self._bad: dict[str, Fault] = {}
        self._unscored = 0

    @property
    def silent_s(self) -> float:
        return time.monotonic() - self.sample_at

    @property
    def epoch(self) -> Epoch | None:
        """The newest epoch, unless it no longer speaks for the present."""
        stale = self.ended or self.failure or self.silent_s > SIGNAL_LOST_S
        return None if stale else self._latest

    def state(self) -> tuple[BedState, str]:
        if self.ended:
            return "ended", "The recording has ended."
        if self.failure:
            return "not_scoring", self.failure
        if not self.has_signal and self.silent_s <= _FIRST_SIGNAL_S:
            return "connecting", self.absence
        if self.silent_s > SIGNAL_LOST_S:
            return "signal_lost", self.absence or "No samples are arriving. Check the amplifier."
        if self._latest and self._latest.state == "scoring":
            return "scoring", ""
        if self._latest and self._latest.state == "too_few_channels":
            return "not_scoring", "Too few channels are usable to score. Check the electrodes."
        if self._unscored >= _UNSCORED_EPOCHS:
            return "not_scoring", "The signal is too broken to score. Check the electrodes."
        return "warming_up", ""

    def on_samples(self, lag_s: float) -> None:
        self.sample_at, self.lag_s, self.has_signal = time.monotonic(), lag_s, True

    def on_restart(self) -> None:
        """The detector must warm up again."""
        self._latest = None

    def on_drop(self, samples: int, at_s: float) -> None:
        self.dropped_samples += samples
        self._dropped_at = time.monotonic()
        detail = "Samples were lost on the way, and scoring restarts each time. Check the network."
        self._conditions.hold("samples_dropped", detail, at_s)

    def on_epoch(self, epoch: Epoch) -> None:
        self._latest = epoch
        self._epochs.append(epoch)
        self._unscored = 0 if epoch.state == "scoring" else self._unscored + 1
        if len(self._epochs) == _STEADY_EPOCHS:
            self._judge_electrodes(epoch)
        blind = sum(recent.state == "too_few_channels" for recent in self._epochs)
        if epoch.state == "scoring":
            self._conditions.clear("too_few_channels")
        elif blind == _STEADY_EPOCHS or self._unscored >= _UNSCORED_EPOCHS:
            detail = "Too little of the signal is usable: seizures are NOT being detected."
            self._conditions.hold("too_few_channels", detail, epoch.end_s)

    def check(self, at_s: float) -> None:
        """Raise and end the alarms that depend on the passing of time."""
        conditions, now = self._conditions, time.monotonic()
        state, detail = self.state()
        if state == "ended":
            conditions.clear_all()
            return
        if self.failure:
            conditions.hold("bed_failed", self.failure, at_s)
            conditions.clear("signal_lost")
        elif state == "signal_lost":
            conditions.hold("signal_lost", detail, at_s)
            conditions.clear("bed_failed")
        elif self.has_signal:
            conditions.clear("signal_lost", "bed_failed")
        lag_s = max(now - self.polled_at, self.lag_s if self.silent_s <= SIGNAL_LOST_S else 0)
        if lag_s > _BEHIND_S:
            detail = "Scoring is behind the signal, so alarms come late. Lighten the server's load."
            conditions.hold("falling_behind", detail, at_s)
        elif lag_s < _CAUGHT_UP_S:
            conditions.clear("falling_behind")
        if now - self._dropped_at > _NO_DROPS_FOR_S:
            conditions.clear("samples_dropped")

    def _judge_electrodes(self, epoch: Epoch) -> None:
        seen = [recent.faults.keys() for recent in self._epochs]
        self._bad = {name: why for name, why in self._bad.items() if any(name in s for s in seen)}
        for name, fault in epoch.faults.items():
            if all(name in names for names in seen):
                self._bad.setdefault(name, fault)
        if self._bad:
            listed = ", ".join(f"{name} ({fault})" for name, fault in self._bad.items())
            self._conditions.hold(
                "bad_electrodes", f"Check {listed}.", epoch.end_s, tuple(self._bad)
            )
        elif not any(seen):
            self._conditions.clear("bad_electrodes")
