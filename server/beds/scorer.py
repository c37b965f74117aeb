"""The path of a bed's samples: from its source through a pipeline, to its patient."""

import threading
import time
from collections.abc import Sequence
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
from server.beds.clock import BedClock
from server.beds.health import Health
from server.beds.patient import Patient
from server.beds.priming import PrimedPipeline
from server.beds.recent import KEPT_S, RecentSignal
from server.beds.record import BedRecord
from server.beds.seizures import SAME_SEIZURE_GAP_S
from server.beds.trend import TrendLog
from server.catalog import patient_warnings
from server.metrics import EPOCH_LATENCY
from server.schemas import ModelUse
from server.traces import Excerpt

_SLICE_S = 10
_BACKLOG_S = 1
# Polling resumes this long before samples are expected.
_EARLY_S = 0.05


@dataclass(frozen=True)
class Scoring:
    model: Model
    sensitivity: Sensitivity

    def pipeline(self, layout: Layout) -> PrimedPipeline:
        labels, rate_hz = layout.voltage_labels, layout.rate_hz
        return PrimedPipeline(self.model, labels, rate_hz, self.sensitivity, SAME_SEIZURE_GAP_S)


class _Slice(NamedTuple):
    """Received samples, the epochs that they complete, and the two clocks at their end.

    ``last`` marks the end of a replayed recording.
    """

    samples_uv: Floats
    cuts: list[Cut]
    time_s: float
    end_time: float
    last: bool


class Scorer:
    """One thread at a time receives and scores. It holds the bed's ``lock`` only between steps."""

    def __init__(
        self, patient: Patient, health: Health, clock: BedClock, lock: threading.Lock
    ) -> None:
        self._patient, self._health, self._clock, self._lock = patient, health, clock, lock
        self.pipeline: PrimedPipeline | None = None
        # On the monotonic clock. Until then, polling would find nothing that is wanted.
        self.due_at = 0.0
        # Whether more is likely to be waiting at the source.
        self.behind = False
        self._built_for: tuple[Layout | None, Scoring | None] = None, None
        self._primed: tuple[tuple[Layout, Scoring], PrimedPipeline] | None = None
        self._received: list[_Slice] = []
        self._received_s = clock.time_s

    @property
    def cuts(self) -> list[Cut]:
        """The epochs that wait for `score`."""
        return [cut for piece in self._received for cut in piece.cuts]

    @property
    def has_received(self) -> bool:
        return bool(self._received)

    def prime(self, past: Excerpt, scoring: Scoring) -> None:
        """Learn from the last run's EEG, in case the stream comes back as it was."""
        pipeline = scoring.pipeline(past.layout)
        pipeline.learn(past)
        self._primed = (past.layout, scoring), pipeline

    def receive(
        self, source: LiveSource, scoring: Scoring | None, record: BedRecord, step_s: float
    ) -> None:
        """Take what has arrived, in steps of about ``step_s``, and cut it into epochs."""
        health, clock = self._health, self._clock
        source.expect(step_s, self.pipeline.lacking if self.pipeline else None)
        chunk = source.pull()
        if chunk is None:
            if source.finished and not health.ended:
                with self._lock:
                    self._end_recording()
                    health.ended = not health.failure
            return
        layout = source.layout
        assert layout
        length_s = chunk.samples_uv.shape[1] / layout.rate_hz
        end_time = chunk.end_time or time.time()
        start_time = end_time - length_s
        # Of a stream that is faster than real time, nothing tells when more will come.
        paced = length_s < 1.2 * health.silent_s + _EARLY_S and not chunk.gap_s
        with self._lock:
            self._arrive(chunk, layout, start_time, record.source == "lsl")
            health.on_samples(time.time() - end_time)
            self._patient.study.add_samples(layout, clock.time_s, chunk.samples_uv, start_time)
            self._received_s = clock.time_s + length_s
        if (layout, scoring) != self._built_for and not self._switch(layout, scoring):
            self._rebuild(layout, scoring, source, record)
        if self.pipeline is None:
            with self._lock:
                clock.time_s, clock.end_time = clock.time_s + length_s, end_time
        else:
            self._cut(self.pipeline, chunk, layout.rate_hz, end_time)
            if paced:
                wanted_s = min(step_s, self.pipeline.lacking / layout.rate_hz)
                self.due_at = time.monotonic() + wanted_s - max(health.lag_s, 0) - _EARLY_S
        self.behind = bool(chunk.gap_s) or length_s > _BACKLOG_S

    def score(self) -> bool:
        """Score what `receive` took, and say whether it completed any epoch."""
        pipeline, patient, clock = self.pipeline, self._patient, self._clock
        received, self._received, scored = self._received, [], False
        for samples_uv, cuts, time_s, end_time, last in received:
            assert pipeline
            update = pipeline.judge(cuts)
            with self._lock:
                if pipeline is not self.pipeline:
                    break
                assert patient.signal
                clock.time_s, clock.end_time = time_s, end_time
                patient.trend.fill_spectra(time_s - KEPT_S + _SLICE_S + patient.trend.epoch_s)
                patient.signal.push(samples_uv)
                if update.epochs or update.events:
                    self._follow(update)
                else:
                    patient.seizures.collect_clips()
                if last:
                    self._end_recording()
            if update.epochs:
                EPOCH_LATENCY.observe(time.time() - clock.unix_time(update.epochs[-1].end_s))
                scored = True
        return scored

    def drop_pipeline(self) -> None:
        """Give up what was received and not scored. It is recorded, so the clock moves past it."""
        self.pipeline, self._built_for, self._received = None, (None, None), []
        self._clock.advance(max(self._received_s - self._clock.time_s, 0))

    def _arrive(self, chunk: Chunk, layout: Layout, start_time: float, is_stream: bool) -> None:
        """Account for whatever was missed before this chunk."""
        health, patient, gap_s = self._health, self._patient, chunk.gap_s
        if not health.has_signal:
            if is_stream:
                patient.start_clock(max(health.silent_s - (time.time() - start_time), 0))
            if health.silent_s > SAME_SEIZURE_GAP_S:
                patient.seizures.lose_track(health.silent_s)
        elif gap_s:
            health.on_gap(gap_s, layout.rate_hz, self._clock.time_s)
        if not gap_s:
            return
        self._clock.advance(gap_s)
        if gap_s > SAME_SEIZURE_GAP_S:
            patient.seizures.lose_track(gap_s)
        if self.pipeline and patient.signal:
            self.pipeline.skip(gap_s)
            patient.trend.fill_spectra()
            patient.signal.skip_to(self._clock.time_s)

    def _switch(self, layout: Layout, scoring: Scoring | None) -> bool:
        """Change the model within the running pipeline, if nothing else has changed."""
        old_layout, old = self._built_for
        if not (self.pipeline and old and scoring and layout == old_layout):
            return False
        if old.sensitivity != scoring.sensitivity or not self.pipeline.switch_model(scoring.model):
            return False
        with self._lock:
            self._built_for = layout, scoring
            self._note_use(scoring, self.pipeline)
        return True

    def _note_use(
        self, scoring: Scoring, pipeline: Pipeline, warnings: Sequence[str] = (), **fields: object
    ) -> None:
        study = self._patient.study
        use = ModelUse(
            from_s=study.study_s(self._clock.time_s) or 0,
            name=scoring.model.name,
            sensitivity=scoring.sensitivity,
            threshold=pipeline.rules.threshold,
        )
        study.describe(use, [*warnings, *patient_warnings(scoring.model, study.id)], **fields)

    def _rebuild(
        self, layout: Layout, scoring: Scoring | None, source: LiveSource, record: BedRecord
    ) -> None:
        """Start a pipeline for another stream or setting, on the same clock."""
        patient, now_s = self._patient, self._clock.time_s
        old_layout = self._built_for[0] if self.pipeline else None
        self.pipeline, self._built_for = None, (layout, scoring)
        with self._lock:
            patient.seizures.lose_track(0)
            self._health.on_restart()
        if scoring is None:
            return
        model = scoring.model
        try:
            pipeline = self._new_pipeline(layout, scoring, same_stream=layout == old_layout)
        except DetectorError as error:
            with self._lock:
                self._health.failure = str(error)
            return
        pipeline.start(now_s, patient.study.offset_s)
        with self._lock:
            self.pipeline, self._health.failure = pipeline, ""
            if layout != old_layout:
                patient.signal = RecentSignal(layout, model.channels, now_s)
            if patient.trend.epoch_s != model.epoch_s:
                patient.trend = TrendLog(model.epoch_s)
            self._note_use(
                scoring,
                pipeline,
                source.warnings + pipeline.warnings,
                model_channels=model.channels,
                **record.signal_kind(source),
            )

    def _new_pipeline(self, layout: Layout, scoring: Scoring, same_stream: bool) -> PrimedPipeline:
        primed, self._primed = self._primed, None
        if primed and primed[0] == (layout, scoring):
            return primed[1]
        pipeline, signal = scoring.pipeline(layout), self._patient.signal
        if same_stream and signal:
            pipeline.learn(signal.read(signal.tail, signal.head), self._patient.study.offset_s)
        return pipeline

    def _cut(self, pipeline: Pipeline, chunk: Chunk, rate_hz: float, end_time: float) -> None:
        total, step = chunk.samples_uv.shape[1], int(_SLICE_S * rate_hz)
        for first in range(0, total, step):
            part = chunk.samples_uv[:, first : first + step]
            later_s = max(total - first - step, 0) / rate_hz
            cuts, last = list(pipeline.cut(part)), chunk.last and not later_s
            self._received.append(_Slice(part, cuts, pipeline.time_s, end_time - later_s, last))

    def _follow(self, update: Update) -> None:
        scoring = self._built_for[1]
        assert self.pipeline
        assert scoring
        self._patient.follow(update, self.pipeline, scoring.model.name)

    def _end_recording(self) -> None:
        if self.pipeline:
            self._follow(self.pipeline.finish())
        self._patient.end_recording()
