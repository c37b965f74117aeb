"""One monitored stream, from its source to its alarms."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from detector.arrays import Floats
from detector.engine.extraction import Cut
from detector.engine.pipeline import Pipeline
from detector.errors import DetectorError
from detector.events import Sensitivity, Update
from detector.model.file import Model
from detector.sources.chunk import Chunk
from detector.sources.live import Layout, LiveSource
from server import schemas
from server.alarms.clips import ClipStore
from server.alarms.conditions import Conditions
from server.alarms.ledger import Ledger
from server.beds.burden import judge_burden
from server.beds.clock import BedClock, record_freeze
from server.beds.electrodes import Electrodes, quality
from server.beds.health import Health
from server.beds.recent import KEPT_S, RecentSignal
from server.beds.record import BedRecord
from server.beds.seizures import SAME_SEIZURE_GAP_S, Seizures
from server.beds.trend import HOUR_S, TrendLog
from server.catalog import rules_of
from server.metrics import EPOCH_LATENCY
from server.studies.live import LiveStudy
from server.studies.measures import Rows
from server.studies.writer import Scores
from server.traces import Excerpt
from server.wording import for_staff, has_limited_coverage

_log = logging.getLogger(__name__)
_SLICE_S = 10
_BACKLOG_S = 1
# Only a moving trace needs its samples in small steps. Both divide an epoch.
_WATCHED_STEP_S, _UNWATCHED_STEP_S = 0.125, 0.5
_RETRY_S = 5
# Polling resumes this long before samples are expected.
_EARLY_S = 0.05


@dataclass(frozen=True)
class Scoring:
    model: Model
    sensitivity: Sensitivity


class _Slice(NamedTuple):
    """Received samples, the epochs that they complete, and the two clocks at their end.

    ``last`` marks the end of a replayed recording.
    """

    samples_uv: Floats
    cuts: list[Cut]
    time_s: float
    end_time: float
    last: bool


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
        # On the monotonic clock. Until then, polling would find nothing that is wanted.
        self.due_at = 0.0
        self._ledger, self._clips = ledger, clips
        self._polling = threading.Lock()
        self._pipeline: Pipeline | None = None
        self._built_for: tuple[Layout | None, Scoring | None] = None, None
        self._retry_at = 0.0
        self._received: list[_Slice] = []
        self._received_s = start_s
        self._behind = False
        self._begin(study)

    @property
    def simulated(self) -> bool:
        return self.record.source == "simulated" or bool(self.source and self.source.simulated)

    @property
    def replayed(self) -> bool:
        return self.record.source != "lsl" or bool(self.source and self.source.replayed)

    def stamp(self, alarm: schemas.Alarm) -> schemas.Alarm:
        """Add to a new alarm its study, and what kind of signal raised it."""
        study = {"study": self.study.id, "study_onset_s": self.study.study_s(alarm.onset_s)}
        kind = {"simulated": self.simulated, "replayed": self.replayed}
        return alarm.model_copy(update={**study, **kind})

    def new_patient(self, record: BedRecord, scoring: Scoring, study: LiveStudy) -> None:
        """End the study and its alarms, and forget all that was learnt of its patient."""
        patient = self._polling.acquire(timeout=_RETRY_S)
        with self.lock:
            self._drop_pipeline()
            self.seizures.abandon(self.clock.unix_time)
            self.conditions.clear_all()
            self.health.on_new_patient()
            self.study.end()
            self.record, self.scoring = record, scoring
            self._begin(study)
        if patient:
            self._polling.release()

    def receive(self) -> list[Cut]:
        """Take what has arrived, and give the epochs that it completes. `score` must follow."""
        with self.lock:
            self._notice_freeze()
        self.health.polled_at = time.monotonic()
        if self.health.polled_at >= self._retry_at:
            self._guarded(self._receive)
        return [cut for piece in self._received for cut in piece.cuts]

    def score(self) -> bool:
        """Score what `receive` took, and say whether more is likely to be waiting."""
        if self._received:
            self._guarded(self._score)
            self._received = []
        behind, self._behind = self._behind, False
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
                    self.seizures.escalate(self._now_s(), blind=True)
                if self.health.state()[0] == "signal_lost":
                    self.seizures.save_clips()
                if self.health.ended:
                    self.study.end()
                else:
                    self._judge_burden(self._now_s())
                    self.study.notice_gap(self._now_s() + self.study.offset_s)

    def fail(self, reason: str) -> None:
        with self.lock:
            self.health.failure = reason

    def close(self, for_good: bool) -> None:
        """Stop. Unless it is ``for_good``, open alarms stay open for the next run to take over."""
        patient = self._polling.acquire(timeout=1)
        with self.lock:
            self.closed = True
            self.seizures.close_clips()
            if for_good:
                self.seizures.abandon(self.clock.unix_time)
                self.conditions.clear_all()
                self.study.end()
        if patient:
            self._polling.release()
        if self.source:
            self.source.close()

    def status(self) -> schemas.Bed:
        request, scoring, pipeline = self.record.request, self.scoring, self._pipeline
        warnings = (self.source.warnings if self.source else []) + (
            pipeline.warnings if pipeline else []
        )
        with self.lock:
            epoch, (state, detail) = self.health.epoch, self.health.state()
            faults = dict(epoch.faults) if epoch else {}
            study, warnings = self.study.record, warnings + self.health.warnings
            return schemas.Bed(
                name=self.name,
                source=self.record.source,
                source_name=self.record.source_name,
                simulated=self.simulated,
                model=request.model,
                sensitivity=scoring.sensitivity if scoring else request.sensitivity or "standard",
                state=state,
                detail=detail,
                warnings=warnings,
                rate_hz=self.signal.rate_hz if self.signal else None,
                channels=pipeline.channels if pipeline else (),
                time_s=round(self.clock.time_s, 3),
                score=None if epoch is None or epoch.score is None else round(epoch.score, 4),
                threshold=rules_of(scoring.model, scoring.sensitivity, pipeline).threshold
                if scoring
                else None,
                in_seizure=self.seizures.in_progress,
                quality=quality(pipeline.montage, faults) if pipeline and epoch else 0.0,
                faults=faults,
                burden_5min=self._burden(300),
                burden_1h=self._burden(HOUR_S),
                lag_s=round(self.health.lag_s, 3),
                dropped_samples=self.health.dropped_samples,
                replayed=self.replayed,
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
            trend = self.trend.read(first, since_s, spectra, self.seizures.spans(since_s), spans)
            return trend, self.trend.count

    def _begin(self, study: LiveStudy) -> None:
        self.study, self._corrections = study, study.corrections
        self.electrodes = Electrodes(self.conditions)
        self.seizures = Seizures(self.name, self._ledger, self._clips, study, self.stamp)
        self.signal: RecentSignal | None = None
        self.trend = TrendLog(2.0)

        def recent(start_s: float, stop_s: float) -> Excerpt | None:
            with self.lock:
                signal = self.signal if self.study is study else None
                return signal.read(signal.index(start_s), signal.index(stop_s)) if signal else None

        def take_spectra(rows: Rows) -> None:
            with self.lock:
                if self.study is study:
                    self.trend.take_spectra(rows, study.offset_s)

        study.bed_now_s, study.recent, study.on_rows = self._now_s, recent, take_spectra

    def _drop_pipeline(self) -> None:
        """Give up what was received and not scored. It is recorded, so the clock moves past it."""
        self._pipeline, self._built_for, self._received = None, (None, None), []
        self.clock.advance(max(self._received_s - self.clock.time_s, 0))

    def _judge_burden(self, now_s: float) -> None:
        reviewed = self._corrections is not self.study.corrections
        self._corrections, seizures = self.study.corrections, self.seizures
        judge_burden(self.conditions, seizures.total_s, now_s, seizures.prolonged, reviewed)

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
                self._drop_pipeline()
                self._retry_at = time.monotonic() + _RETRY_S

    def _now_s(self) -> float:
        """The bed's clock, which runs on while no signal comes."""
        return round(self.clock.time_s + (0 if self.health.ended else self.health.silent_s), 3)

    def _notice_freeze(self) -> None:
        frozen_s = self.clock.frozen_s()
        if frozen_s and not (self.closed or self.health.ended):
            self.health.on_thaw(frozen_s)
            record_freeze(self._ledger, self.name, self._now_s(), frozen_s, self.stamp)

    def _burden(self, window_s: float) -> schemas.Burden:
        since_s = self._now_s() - window_s
        return schemas.Burden(
            seizure_s=round(self.seizures.total_s(since_s), 1),
            scored_s=min(self.trend.scored_s(since_s), window_s),
        )

    def _receive(self) -> None:
        if (source := self.source) is None:
            return
        step_s = _WATCHED_STEP_S if self.watchers else _UNWATCHED_STEP_S
        source.expect(step_s, self._pipeline.lacking if self._pipeline else None)
        chunk = source.pull()
        if chunk is None:
            if source.finished and not self.health.ended:
                self._finish()
            return
        layout, scoring = source.layout, self.scoring
        assert layout
        length_s = chunk.samples_uv.shape[1] / layout.rate_hz
        end_time = chunk.end_time or time.time()
        # Of a stream that is faster than real time, nothing tells when more will come.
        paced = length_s < 1.2 * self.health.silent_s + _EARLY_S and not chunk.gap_s
        with self.lock:
            self._arrive(chunk, layout, end_time - length_s)
            self.health.on_samples(time.time() - end_time)
            self.study.add_samples(layout, self.clock.time_s, chunk.samples_uv, end_time - length_s)
            self._received_s = self.clock.time_s + length_s
        if (layout, scoring) != self._built_for:
            self._rebuild(layout, scoring)
        if self._pipeline is None:
            with self.lock:
                self.clock.time_s, self.clock.end_time = self.clock.time_s + length_s, end_time
        else:
            self._cut(self._pipeline, chunk, layout.rate_hz, end_time)
            if paced:
                wanted_s = min(step_s, self._pipeline.lacking / layout.rate_hz)
                self.due_at = time.monotonic() + wanted_s - max(self.health.lag_s, 0) - _EARLY_S
        self._behind = bool(chunk.gap_s) or length_s > _BACKLOG_S

    def _arrive(self, chunk: Chunk, layout: Layout, start_time: float) -> None:
        """Account for whatever was missed before this chunk."""
        health, gap_s = self.health, chunk.gap_s
        if not health.has_signal:
            # A stream's clock starts with its first sample, while its study's has run on.
            waited_s = max(health.silent_s - (time.time() - start_time), 0)
            waited_s = waited_s if self.record.source == "lsl" else 0
            self.seizures.shift(-waited_s)
            self.trend.shift(-waited_s)
            self.study.offset_s += waited_s
            if health.silent_s > SAME_SEIZURE_GAP_S:
                self.seizures.lose_track(health.silent_s)
        elif gap_s:
            health.on_gap(gap_s, layout.rate_hz, self.clock.time_s)
        if not gap_s:
            return
        self.clock.advance(gap_s)
        if gap_s > SAME_SEIZURE_GAP_S:
            self.seizures.lose_track(gap_s)
        if self._pipeline and self.signal:
            self._pipeline.skip(gap_s)
            self.trend.fill_spectra()
            self.signal.skip_to(self.clock.time_s)

    def _rebuild(self, layout: Layout, scoring: Scoring | None) -> None:
        """Start a pipeline for another stream or setting, on the same clock."""
        old_layout = self._built_for[0] if self._pipeline else None
        self._pipeline, self._built_for = None, (layout, scoring)
        with self.lock:
            self.seizures.lose_track(0)
            self.health.on_restart()
        if scoring is None:
            return
        try:
            pipeline = Pipeline(
                scoring.model,
                layout.voltage_labels,
                layout.rate_hz,
                scoring.sensitivity,
                SAME_SEIZURE_GAP_S,
            )
        except DetectorError as error:
            self.fail(str(error))
            return
        pipeline.skip(self.clock.time_s)
        with self.lock:
            self._pipeline, self.health.failure = pipeline, ""
            if layout != old_layout:
                self.signal = RecentSignal(layout, scoring.model.channels, self.clock.time_s)
            if self.trend.epoch_s != scoring.model.epoch_s:
                self.trend = TrendLog(scoring.model.epoch_s)
            use = schemas.ModelUse(
                from_s=self.study.study_s(self.clock.time_s) or 0,
                name=scoring.model.name,
                sensitivity=scoring.sensitivity,
                threshold=rules_of(scoring.model, scoring.sensitivity, pipeline).threshold,
            )
            self.study.describe(
                use,
                (self.source.warnings if self.source else []) + pipeline.warnings,
                model_channels=scoring.model.channels,
                simulated=self.simulated,
                replayed=self.replayed,
            )

    def _cut(self, pipeline: Pipeline, chunk: Chunk, rate_hz: float, end_time: float) -> None:
        total, step = chunk.samples_uv.shape[1], int(_SLICE_S * rate_hz)
        for first in range(0, total, step):
            part = chunk.samples_uv[:, first : first + step]
            later_s = max(total - first - step, 0) / rate_hz
            cuts, last = list(pipeline.cut(part)), chunk.last and not later_s
            self._received.append(_Slice(part, cuts, pipeline.time_s, end_time - later_s, last))

    def _score(self) -> None:
        pipeline = self._pipeline
        for samples_uv, cuts, time_s, end_time, last in self._received:
            assert pipeline
            update = pipeline.judge(cuts)
            with self.lock:
                if self.closed or pipeline is not self._pipeline:
                    return
                assert self.signal
                self.clock.time_s, self.clock.end_time = time_s, end_time
                self.trend.fill_spectra(time_s - KEPT_S + _SLICE_S + self.trend.epoch_s)
                self.signal.push(samples_uv)
                if update.epochs or update.events:
                    self._apply(update)
                else:
                    self.seizures.collect_clips()
                if last:
                    self._end_recording()
            if update.epochs:
                EPOCH_LATENCY.observe(time.time() - self.clock.unix_time(update.epochs[-1].end_s))
                for wake in self.watchers:
                    wake()

    def _apply(self, update: Update) -> None:
        scoring = self._built_for[1]
        assert self.signal
        assert scoring
        self.seizures.follow(
            update,
            self.trend.epoch_s,
            self.signal,
            self.clock.unix_time,
            model=scoring.model.name,
        )
        assert self._pipeline
        seizures, health, inputs = self.seizures, self.health, len(self._pipeline.montage.inputs)
        rules = rules_of(scoring.model, scoring.sensitivity, self._pipeline)
        for epoch in update.epochs:
            health.on_epoch(epoch, self.trend.epoch_s)
            self.electrodes.watch_saturation(epoch, inputs, seizures.sounding)
            self.electrodes.judge(epoch, seizures.in_progress, health.interrupted)
            self.trend.add(epoch, self.clock.unix_time(epoch.end_s), self.signal)
            # An alarm stays on for a while after its seizure, and that while is not counted.
            high = epoch.score is not None and epoch.score >= rules.release * rules.threshold
            if high:
                seizures.escalate(epoch.end_s, blind=False)
            seizures.remind(epoch.end_s, high)
        if update.epochs:
            self._judge_burden(update.epochs[-1].end_s)
            scores = Scores(
                update.epochs, self.trend.epoch_s, rules.threshold, self.clock.unix_time(0)
            )
            self.study.add_scores(scores)

    def _end_recording(self) -> None:
        """End the alarms that only more signal could end. The caller holds the lock."""
        if self._pipeline:
            self._apply(self._pipeline.finish())
        self.seizures.abandon(self.clock.unix_time)
        self.conditions.clear("saturation")

    def _finish(self) -> None:
        with self.lock:
            self._end_recording()
            self.health.ended = not self.health.failure
