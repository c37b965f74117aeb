"""What a bed keeps of one patient, and the alarms that their scores raise."""

import threading

from detector.engine.pipeline import Pipeline
from detector.events import Epoch, Update
from server.alarms.conditions import Conditions
from server.beds.burden import judge_burden
from server.beds.clock import BedClock
from server.beds.electrodes import Electrodes
from server.beds.health import Health
from server.beds.recent import RecentSignal
from server.beds.seizures import Seizures
from server.beds.trend import TrendLog
from server.schemas import Burden
from server.studies.live import LiveStudy
from server.studies.measures import Rows
from server.studies.writer import Scores
from server.traces import Excerpt

_MINUTE_S = 60


class Patient:
    """New patient replaces it whole. The caller of a public method holds the bed's ``lock``."""

    def __init__(
        self,
        study: LiveStudy,
        seizures: Seizures,
        conditions: Conditions,
        health: Health,
        clock: BedClock,
        lock: threading.Lock,
    ) -> None:
        self.study, self.seizures = study, seizures
        self.signal: RecentSignal | None = None
        self.trend = TrendLog(2.0)
        self._conditions, self._health, self._clock, self._lock = conditions, health, clock, lock
        self._electrodes = Electrodes(conditions)
        self._corrections = study.corrections
        study.recent, study.on_rows = self._read_recent, self._take_spectra

    def follow(self, update: Update, pipeline: Pipeline, model_name: str) -> None:
        """Take what ``pipeline`` has found in the newest samples of ``signal``."""
        assert self.signal
        seizures, health, rules = self.seizures, self._health, pipeline.rules
        epoch_s, unix_time = self.trend.epoch_s, self._clock.unix_time
        seizures.follow(update, epoch_s, self.signal, unix_time, model=model_name)
        inputs = len(pipeline.montage.inputs)
        for epoch in update.epochs:
            health.on_epoch(epoch, epoch_s, self._blind_s(epoch))
            self._electrodes.watch_saturation(epoch, inputs, seizures.sounding)
            self._electrodes.judge(epoch, seizures.in_progress, health.interrupted)
            self.trend.add(epoch, unix_time(epoch.end_s), self.signal)
            # An alarm stays on for a while after its seizure, and that while is not counted.
            high = epoch.score is not None and epoch.score >= rules.release * rules.threshold
            if high:
                seizures.escalate(epoch.end_s, blind=False)
            seizures.remind(epoch.end_s, high, (epoch.score or 0) >= rules.threshold)
        if update.epochs:
            self.judge_burden(update.epochs[-1].end_s)
            self.study.add_scores(Scores(update.epochs, epoch_s, rules.threshold, unix_time(0)))

    def judge_burden(self, now_s: float) -> None:
        reviewed = self._corrections is not self.study.corrections
        self._corrections, seizures = self.study.corrections, self.seizures
        judge_burden(self._conditions, seizures.total_s, now_s, seizures.prolonged, reviewed)

    def burden(self, now_s: float, window_s: float) -> Burden:
        since_s = now_s - window_s
        return Burden(
            seizure_s=round(self.seizures.total_s(since_s), 1),
            scored_s=min(self.trend.scored_s(since_s), window_s),
        )

    def start_clock(self, waited_s: float) -> None:
        """A stream's clock starts with its first sample, while its study's has run on."""
        self.seizures.shift(-waited_s)
        self.trend.shift(-waited_s)
        self.study.offset_s += waited_s

    def end_recording(self) -> None:
        """End the alarms that only more signal could end."""
        self.seizures.abandon(self._clock.unix_time)
        self._conditions.clear("saturation")

    def leave(self) -> None:
        """End the study and all of the bed's alarms."""
        self.seizures.abandon(self._clock.unix_time)
        self._conditions.clear_all()
        self.study.end()

    def _blind_s(self, epoch: Epoch) -> float:
        """Give the unscored part of the minute that an unscored epoch ends, across restarts too."""
        if epoch.score is not None:
            return 0.0
        watched_s = min(self.study.study_s(epoch.end_s) or 0, _MINUTE_S)
        return watched_s - self.trend.scored_s(epoch.end_s - _MINUTE_S)

    def _read_recent(self, start_s: float, stop_s: float) -> Excerpt | None:
        with self._lock:
            signal = self.signal
            return signal.read(signal.index(start_s), signal.index(stop_s)) if signal else None

    def _take_spectra(self, rows: Rows) -> None:
        with self._lock:
            self.trend.take_spectra(rows, self.study.offset_s)
