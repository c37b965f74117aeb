"""Turns a file into a study's segments and trends. For an upload, this runs in a worker."""

import math
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from detector.arrays import Floats
from detector.errors import InputError
from detector.files.scoring import score_recording
from detector.labels.spans import subtract_spans
from detector.sources.archives import check_room
from detector.sources.formats import open_reader
from detector.sources.live import Layout, describe_all
from detector.sources.opening import named_errors
from detector.sources.options import InputOptions
from detector.sources.recording import Recording
from server.catalog import patient_warnings
from server.schemas import Detection, ModelUse, StudyEvent
from server.studies.job import FileJob, unpacked_folder
from server.studies.record import StudyRecord, starting
from server.studies.review import detected
from server.studies.segments import list_segments
from server.studies.trend_file import TREND_FILE
from server.studies.workers import Progress
from server.studies.writer import Scores, StudyWriter

UPLOAD_FILE = "upload.bin"
_BLOCK_S = 30
_BLOCK_SAMPLES = 2**21
_SCORING_SHARE = 0.5
# A date that EDF cannot hold is most likely one that was blanked.
_EDF_YEARS = range(1985, 2085)


@dataclass(frozen=True)
class Ingested:
    """``fields`` complete the study's record."""

    fields: dict[str, Any]
    events: list[StudyEvent]


@dataclass(frozen=True)
class StudyJob(FileJob[Ingested]):
    """Leaves the upload as it is, so that a job that is cut short can be run again."""

    budget_bytes: int

    def __call__(self, progress: Progress) -> Ingested:
        clear_folder(self.path.parent)
        shutil.rmtree(unpacked_folder(self.path), ignore_errors=True)
        return super().__call__(progress)

    def _score(self, source: Path, folder: Path, progress: Progress) -> Ingested:
        model, least = self.model, self.model.card.recipe.min_channels
        with ExitStack() as opened:
            with named_errors(self.name):
                reader = opened.enter_context(open_reader(source, folder))
                recording = Recording(reader, self.name, model.channels, self.options, least)
                self._check_room(recording)
            result = score_recording(
                recording, model, self.sensitivity, lambda done: progress(done * _SCORING_SHARE)
            )
            threshold = self._threshold(recording)
            warnings = [*result.warnings, *patient_warnings(model)]
            use = ModelUse(
                from_s=0, name=model.name, sensitivity=self.sensitivity, threshold=threshold
            )
            start = recording.start_time
            fields = starting(start.timestamp()) if start and start.year in _EDF_YEARS else {}
            fields |= {"marked": self._marked(recording, warnings), "warnings": warnings}
            fields |= {"models": [use], "model_channels": model.channels}
            clock = StudyRecord(state="done", source="upload", **fields).clock
            writer = StudyWriter(self.path.parent, clock)
            with named_errors(self.name):
                layout, blocks = _blocks(recording, self.options)
                scores = Scores(result.epochs, model.epoch_s, threshold)
                share = (1 - _SCORING_SHARE) / recording.duration_s
                write_study(
                    writer, layout, blocks, scores, lambda s: progress(_SCORING_SHARE + s * share)
                )
        fields |= {"layout": layout, "duration_s": result.duration_s, "scored_s": writer.scored_s}
        found = (Detection.model_validate(event, from_attributes=True) for event in result.events)
        return Ingested(fields, [detected(secrets.token_hex(8), one) for one in found])

    def _check_room(self, recording: Recording) -> None:
        samples = (recording.duration_s - recording.gaps_s) * recording.rate_hz
        size_bytes = round(2 * samples * len(recording.signals))
        if size_bytes > self.budget_bytes:
            raise InputError("it is larger than the disk budget of all studies; raise --studies-mb")
        check_room(self.path.parent, size_bytes)


def clear_folder(folder: Path) -> None:
    for name in [TREND_FILE, *(name for _, name in list_segments(folder))]:
        (folder / name).unlink(missing_ok=True)


def write_study(
    writer: StudyWriter,
    layout: Layout,
    blocks: Iterator[tuple[float, Floats]],
    scores: Scores,
    on_second: Callable[[float], object] = lambda _: None,
) -> None:
    """Write ``blocks``, each a start and ``(labels, samples)``, with the epochs in them."""
    ends_s, done = np.array([epoch.end_s for epoch in scores.epochs]), 0
    for start_s, values in blocks:
        writer.add_samples(layout, start_s, values, keep=True)
        end_s = start_s + (values.shape[1] + 0.5) / layout.rate_hz
        if (stop := int(np.searchsorted(ends_s, end_s))) > done:
            writer.add_scores(scores._replace(epochs=scores.epochs[done:stop]))
            writer.save_scores()
            done = stop
        on_second(end_s)
    writer.segments.close()


def _blocks(
    recording: Recording, options: InputOptions
) -> tuple[Layout, Iterator[tuple[float, Floats]]]:
    """Read every signal at the EEG's rate."""
    layout, scales = describe_all(recording.signals, recording.selection, options)
    rate_hz = layout.rate_hz
    block_s = min(_BLOCK_S, math.ceil(_BLOCK_SAMPLES / rate_hz / len(scales)))

    def read() -> Iterator[tuple[float, Floats]]:
        for onset_s, end_s in subtract_spans([(0.0, recording.duration_s)], recording.gaps):
            total, step = round((end_s - onset_s) * rate_hz), round(block_s * rate_hz)
            for first in range(0, total, step):
                count, start_s = min(step, total - first), onset_s + first / rate_hz
                signals = recording.read_as_recorded(start_s, start_s + count / rate_hz)
                values = np.full((len(scales), count), np.nan, np.float32)
                for row, found, signal in zip(values, signals, recording.signals, strict=True):
                    if signal.rate_hz == rate_hz:
                        row[: len(found)] = found[:count]
                    elif len(found):
                        places = np.arange(count) * signal.rate_hz / rate_hz
                        row[:] = np.interp(places, np.arange(len(found)), found)
                with np.errstate(all="ignore"):
                    values *= np.array(scales, np.float32)[:, None]
                yield start_s, values

    return layout, read()
