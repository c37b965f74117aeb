"""One monitored stream: what the ward's threads ask of it, and what it says of itself."""

import logging
import threading
import time
from collections.abc import Callable, Sequence

from detector.engine.extraction import Cut
from detector.errors import DetectorError
from detector.sources.live import LiveSource
from server import schemas
from server.alarms.clips import ClipStore
from server.alarms.conditions import Conditions
from server.alarms.ledger import Ledger
from server.beds.clock import BedClock, record_freeze
from server.beds.electrodes import quality
from server.beds.health import Health
from server.beds.patient import Patient
from server.beds.record import BedRecord
from server.beds.scorer import Scorer, Scoring
from server.beds.seizures import Seizures
from server.beds.trend import HOUR_S
from server.catalog import patient_warnings, rules_of
from server.studies.live import LiveStudy
from server.traces import Excerpt
from server.wording import for_staff, has_limited_coverage

_log = logging.getLogger(__name__)
# Only a moving trace needs its samples in small steps. Both divide an epoch.
_WATCHED_STEP_S, _UNWATCHED_STEP_S = 0.125, 0.5
_RETRY_S = 5


class MonitoredBed:
    """One thread polls, another checks, and the event loop reads.

    ``lock`` guards what they share, and is never held while pulling or scoring: a source or a
    model that hangs cannot stop the check that reports it.
    """

    def __init__(
        self,
        record: BedRecord,
        ledger: Ledger,
        clips: ClipStore,
        study: LiveStudy,
        start_s: float = 0.0,
        inherited: Sequence[schemas.Alarm] = (),
    ) -> None:
        self.record, self.name = record, record.request.name
        self.source: LiveSource | None = None
        self.scoring: Scoring | None = None
        self.lock = threading.Lock()
        self.conditions = Conditions(ledger, self.name, inherited)
        self.conditions.stamp = self.stamp
        self.health = Health(self.conditions)
        self.clock = BedClock(start_s)
        self.watchers: frozenset[Callable[[], object]] = frozenset()
        self.closed = False
        self._ledger, self._clips = ledger, clips
        self._polling = threading.Lock()
        self._retry_at = 0.0
        self._begin(study)

    @property
    def study(self) -> LiveStudy:
        return self.patient.study

    @property
    def due_at(self) -> float:
        """When polling may next find something that is wanted, on the monotonic clock."""
        return self._scorer.due_at

    def stamp(self, alarm: schemas.Alarm) -> schemas.Alarm:
        """Add to a new alarm its study, and what kind of signal raised it."""
        study = {"study": self.study.id, "study_onset_s": self.study.study_s(alarm.onset_s)}
        return alarm.model_copy(update={**study, **self.record.signal_kind(self.source)})

    def new_patient(self, record: BedRecord, scoring: Scoring, study: LiveStudy) -> None:
        """End the study and its alarms, and forget all that was learnt of its patient."""
        idle = self._polling.acquire(timeout=_RETRY_S)
        with self.lock:
            self._scorer.drop_pipeline()
            self.patient.leave()
            self.health.on_new_patient()
            # The ended study may still be read, and must not keep the ring of samples alive.
            self.patient.signal = None
            self.record, self.scoring = record, scoring
            self._begin(study)
        if idle:
            self._polling.release()

    def prime(self, past: Excerpt) -> None:
        """Give a restored bed its study's last EEG, before it is first polled."""
        if self.scoring:
            self._scorer.prime(past, self.scoring)

    def receive(self) -> list[Cut]:
        """Take what has arrived, and give the epochs that it completes. `score` must follow."""
        with self.lock:
            self._notice_freeze()
        self.health.polled_at = time.monotonic()
        if self.health.polled_at >= self._retry_at:
            self._guarded(self._receive)
        return self._scorer.cuts

    def score(self) -> bool:
        """Score what `receive` took, and say whether more is likely to be waiting."""
        if self._scorer.has_received:
            self._guarded(self._score)
        behind, self._scorer.behind = self._scorer.behind, False
        return behind

    def check(self) -> None:
        """Raise the alarms that no sample announces."""
        with self.lock:
            if not self.closed:
                self._notice_freeze()
                wrong_rate = self.source and self.source.wrong_rate
                self.health.wrong_rate = f"The rate is wrong: {wrong_rate}." if wrong_rate else ""
                self.health.absence = (self.source and self.source.problem) or ""
                self.health.check(self._now_s())
                if self.health.epoch is None or self.health.epoch.score is None:
                    self.patient.seizures.escalate(self._now_s(), blind=True)
                if self.health.state()[0] == "signal_lost":
                    self.patient.seizures.save_clips()
                if self.health.ended:
                    self.study.end()
                else:
                    self.patient.judge_burden(self._now_s())
                    self.study.notice_gap(self._now_s() + self.study.offset_s)

    def fail(self, reason: str) -> None:
        with self.lock:
            self.health.failure = reason

    def close(self, for_good: bool) -> None:
        """Stop. Unless it is ``for_good``, open alarms stay open for the next run to take over."""
        idle = self._polling.acquire(timeout=1)
        with self.lock:
            self.closed = True
            self._scorer.drop_pipeline()
            self.patient.seizures.close_clips()
            if for_good:
                self.patient.leave()
        if idle:
            self._polling.release()
        if self.source:
            self.source.close()

    def status(self) -> schemas.Bed:
        request, scoring, pipeline = self.record.request, self.scoring, self._scorer.pipeline
        warnings = (self.source.warnings if self.source else []) + (
            pipeline.warnings if pipeline else []
        )
        warnings += patient_warnings(scoring.model, self.study.id) if scoring else []
        with self.lock:
            epoch, (state, detail) = self.health.epoch, self.health.state()
            faults = dict(epoch.faults) if epoch else {}
            study, warnings = self.study.record, warnings + self.health.warnings
            return schemas.Bed(
                name=self.name,
                source=self.record.source,
                source_name=self.record.source_name,
                **self.record.signal_kind(self.source),
                model=request.model,
                sensitivity=scoring.sensitivity if scoring else request.sensitivity or "standard",
                state=state,
                detail=detail,
                warnings=warnings,
                rate_hz=self.patient.signal.rate_hz if self.patient.signal else None,
                channels=pipeline.channels if pipeline else (),
                time_s=round(self.clock.time_s, 3),
                score=None if epoch is None or epoch.score is None else round(epoch.score, 4),
                threshold=rules_of(scoring.model, scoring.sensitivity, pipeline).threshold
                if scoring
                else None,
                in_seizure=self.patient.seizures.in_progress,
                quality=quality(pipeline.montage, faults) if pipeline and epoch else 0.0,
                faults=faults,
                burden_5min=self.patient.burden(self._now_s(), 300),
                burden_1h=self.patient.burden(self._now_s(), HOUR_S),
                lag_s=round(self.health.lag_s, 3),
                dropped_samples=self.health.dropped_samples,
                message=for_staff(detail),
                warning_messages=list(map(for_staff, warnings)),
                limited_coverage=has_limited_coverage(warnings),
                study=study.id if study else None,
                study_label=study.label if study else "",
                study_offset_s=self.study.study_s(0),
                own_model=bool(study and study.own_model),
                offer_new_patient=bool(study and study.offer_new_patient),
            )

    def read_trend(self, first: int, seconds: float, spectra: bool) -> tuple[schemas.Trend, int]:
        """Give the epochs from number ``first`` on, and the number of the next."""
        with self.lock:
            since_s, source = self.clock.time_s - seconds, self.source
            marked = source.marked(max(since_s, 0), self.clock.time_s) if source else []
            spans = [schemas.Span(onset_s=onset_s, end_s=end_s) for onset_s, end_s in marked]
            log, seizures = self.patient.trend, self.patient.seizures.spans(since_s)
            return log.read(first, since_s, spectra, seizures, spans), log.count

    def _begin(self, study: LiveStudy) -> None:
        study.bed_now_s = self._now_s
        seizures = Seizures(self.name, self._ledger, self._clips, study, self.stamp)
        self.patient = Patient(study, seizures, self.conditions, self.health, self.clock, self.lock)
        self._scorer = Scorer(self.patient, self.health, self.clock, self.lock)

    def _guarded(self, step: Callable[[], None]) -> None:
        """Whatever goes wrong in a step stays with this bed, which starts afresh a little later."""
        with self._polling:
            try:
                if not self.closed:
                    step()
            except Exception as error:
                if isinstance(error, DetectorError):
                    self.fail(str(error))
                else:
                    _log.exception("Bed %r failed, and will be tried again.", self.name)
                    self.fail(f"Scoring failed ({type(error).__name__}). See the server's log.")
                self._scorer.drop_pipeline()
                self._retry_at = time.monotonic() + _RETRY_S

    def _now_s(self) -> float:
        """The bed's clock, which runs on while no signal comes."""
        return round(self.clock.time_s + (0 if self.health.ended else self.health.silent_s), 3)

    def _notice_freeze(self) -> None:
        frozen_s = self.clock.frozen_s()
        if frozen_s and not (self.closed or self.health.ended):
            self.health.on_thaw(frozen_s)
            record_freeze(self._ledger, self.name, self._now_s(), frozen_s, self.stamp)

    def _receive(self) -> None:
        if source := self.source:
            step_s = _WATCHED_STEP_S if self.watchers else _UNWATCHED_STEP_S
            self._scorer.receive(source, self.scoring, self.record, step_s)

    def _score(self) -> None:
        if self._scorer.score():
            for wake in self.watchers:
                wake()
