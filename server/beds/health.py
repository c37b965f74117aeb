"""Whether a bed is really being watched: its state, and the technical alarms that follow."""

import math
import time

from detector.engine.bridging import MAX_GAP_S
from detector.events import Epoch
from server.alarms.conditions import Conditions
from server.beds.coverage import Coverage
from server.beds.electrodes import STEADY_EPOCHS, cause
from server.schemas import BedState

SIGNAL_LOST_S = 3.0
REMIND_AFTER_S = 10 * 60
_STILL_LOST = "There is still no signal, and seizures are NOT being detected. See to the bed."
_FIRST_SIGNAL_S = 5.0
_BEHIND_S, _CAUGHT_UP_S = 3.0, 1.0
# Old samples must keep coming for this long: a source needs a moment to correct its clock.
_LAGGING_S = 2.0
_NO_DROPS_FOR_S = 60.0
# Filling in less than this costs next to nothing, and is only a warning.
_MUCH_BRIDGED_SHARE = 0.05
_UNSCORED_EPOCHS = 10
# A bed that has been blind for this much of a minute gets no more benefit of the doubt.
_MUCH_BLIND_S = 24.0
# While `low_coverage` is on, it stands for any outage that is shorter than this.
_COVERED_S = 20.0


class Health:
    """Names that end in ``_at`` are on the monotonic clock, and ``at_s`` is on the bed's.

    The caller keeps to one thread at a time.
    """

    def __init__(self, conditions: Conditions) -> None:
        self._conditions = conditions
        self._coverage = Coverage()
        self.sample_at = self.polled_at = time.monotonic()
        self.has_signal = self.ended = False
        self.failure = self.absence = self.wrong_rate = ""
        self.lag_s = 0.0
        self.dropped_samples = 0
        self._timely_at = self.sample_at
        self._dropped_s = -math.inf
        self._latest: Epoch | None = None
        self._unscored = self._blind = 0
        # Whether the warm-up after the last start or gap is over.
        self._warm = False

    @property
    def silent_s(self) -> float:
        return time.monotonic() - self.sample_at

    @property
    def interrupted(self) -> bool:
        """Whether scoring keeps stopping and starting."""
        return self._coverage.low

    @property
    def epoch(self) -> Epoch | None:
        """The newest epoch, unless it no longer speaks for the present."""
        stale = self.ended or self.failure or self.silent_s > SIGNAL_LOST_S
        return None if stale else self._latest

    @property
    def warnings(self) -> list[str]:
        percent = math.ceil(100 * self._coverage.bridged_share)
        return [f"up to {percent}% of the last minute was lost and filled in"] if percent else []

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
        if self.wrong_rate:
            return "not_scoring", self.wrong_rate
        if self._latest and self._latest.state == "too_few_channels":
            return "not_scoring", f"Too few channels are usable. {cause(self._latest.faults)}"
        if self.interrupted or self._unscored >= _UNSCORED_EPOCHS:
            return "not_scoring", f"The signal is too broken to score. {self._remedy()}"
        return "warming_up", ""

    def on_samples(self, lag_s: float) -> None:
        now = time.monotonic()
        if self.lag_s <= _BEHIND_S or self.silent_s > SIGNAL_LOST_S:
            self._timely_at = now
        self.sample_at, self.lag_s, self.has_signal = now, lag_s, True

    def on_thaw(self, frozen_s: float) -> None:
        """The server stood still, so that time was no silence of the source's."""
        self.polled_at = self._timely_at = now = time.monotonic()
        if "signal_lost" not in self._conditions:
            self.sample_at = min(self.sample_at + frozen_s, now)
        self._latest = None

    def on_restart(self) -> None:
        """The detector must warm up again."""
        self._latest, self._unscored, self._warm = None, 0, False

    def on_new_patient(self) -> None:
        self.on_restart()
        self._coverage, self._blind = Coverage(), 0

    def on_gap(self, gap_s: float, rate_hz: float, at_s: float) -> None:
        """Take a gap that began at ``at_s``."""
        announced = "signal_lost" in self._conditions
        if not announced:
            self.dropped_samples += round(gap_s * rate_hz)
        if gap_s > MAX_GAP_S:
            self.on_restart()
            self._coverage.on_gap(at_s, gap_s)
            self._judge_coverage(at_s + gap_s)
            if not announced:
                self._on_drop(at_s, at_s + gap_s)

    def on_epoch(self, epoch: Epoch, epoch_s: float, blind_s: float) -> None:
        """``blind_s`` is how much of the last minute was not scored, if this epoch was not."""
        before, self._latest = self._latest, epoch
        self._warm = self._warm or epoch.state != "warming_up"
        self._unscored = 0 if epoch.state == "scoring" else self._unscored + 1
        self._blind = self._blind + 1 if epoch.state == "too_few_channels" else 0
        self._coverage.on_epoch(epoch, epoch_s)
        self._judge_coverage(epoch.end_s)
        if epoch.bridged_s and self._coverage.bridged_share > _MUCH_BRIDGED_SHARE:
            self._on_drop(epoch.end_s, epoch.end_s)

        if self.interrupted:
            blind = self._blind * epoch_s > _COVERED_S
        else:
            blind = self._blind >= STEADY_EPOCHS or self._unscored >= _UNSCORED_EPOCHS
            blind |= self._warm and blind_s > _MUCH_BLIND_S
        if epoch.state == "scoring" or self.wrong_rate:
            self._conditions.clear("too_few_channels")
        elif blind:
            why = cause(epoch.faults)
            # The epoch in which a fault ends can look like another, and must not rename it.
            steady = epoch.faults and before and cause(before.faults) == why
            if steady or "too_few_channels" not in self._conditions:
                detail = f"Seizures are NOT being detected. {why}"
                self._conditions.hold("too_few_channels", detail, epoch.end_s)

    def check(self, at_s: float) -> None:
        """Raise and end the alarms that depend on the passing of time."""
        conditions = self._conditions
        state, detail = self.state()
        if state == "ended":
            conditions.clear_all()
            return
        if self.failure:
            conditions.hold("bed_failed", self.failure, at_s)
            conditions.clear("signal_lost")
        elif state == "signal_lost":
            if "low_coverage" not in conditions or self.silent_s > _COVERED_S:
                conditions.hold("signal_lost", detail, at_s)
            conditions.clear("bed_failed")
        elif self.has_signal:
            conditions.clear("signal_lost", "bed_failed")
        conditions.remind("signal_lost", "signal_still_lost", _STILL_LOST, at_s, REMIND_AFTER_S)
        if self.wrong_rate:
            conditions.hold("wrong_rate", self.wrong_rate, at_s)
            conditions.clear("samples_dropped", "low_coverage")
        else:
            conditions.clear("wrong_rate")
        if at_s - self._dropped_s > _NO_DROPS_FOR_S:
            conditions.clear("samples_dropped")
        self._check_lag(at_s)

    def _check_lag(self, at_s: float) -> None:
        unpolled_s = time.monotonic() - self.polled_at
        lag_s = self.lag_s if self.silent_s <= SIGNAL_LOST_S else 0
        lagging = lag_s > _BEHIND_S and self.sample_at - self._timely_at > _LAGGING_S
        if lagging or unpolled_s > _BEHIND_S:
            detail = "Scoring is behind the signal, so alarms come late. Lighten the server's load."
            self._conditions.hold("falling_behind", detail, at_s)
        elif max(lag_s, unpolled_s) < _CAUGHT_UP_S:
            self._conditions.clear("falling_behind")

    def _on_drop(self, start_s: float, stop_s: float) -> None:
        self._dropped_s = stop_s
        if not self.wrong_rate:
            detail = "Samples are lost on the way. Check the amplifier's link and the network."
            self._conditions.hold("samples_dropped", detail, start_s)

    def _judge_coverage(self, at_s: float) -> None:
        if not self.interrupted:
            self._conditions.clear("low_coverage")
        elif "low_coverage" not in self._conditions and not self.wrong_rate:
            detail = (
                f"Scoring keeps stopping: {self._coverage.scored_share:.0%} of a minute was "
                f"scored, and seizures may be missed. {self._remedy()}"
            )
            self._conditions.hold("low_coverage", detail, at_s)

    def _remedy(self) -> str:
        if self._latest and self._latest.faults:
            return cause(self._latest.faults)
        return "Check the amplifier's link and the network."
