"""Scoring one uploaded file. This runs in a worker process."""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Generic, TypeVar

from detector.engine.pipeline import Pipeline
from detector.errors import InputError
from detector.events import Sensitivity
from detector.files.scoring import Result, score_recording
from detector.labels import read_labels
from detector.model.file import Model
from detector.sources.archives import check_room, unzip
from detector.sources.edf.reader import EdfReader
from detector.sources.formats import only_recording, open_reader
from detector.sources.opening import named_errors
from detector.sources.options import InputOptions
from detector.sources.recording import Recording
from server.catalog import patient_warnings
from server.schemas import ScoreResult, Span, Timeline
from server.studies.convert import LABEL_BYTES, note_bad_channels, write_bdf
from server.studies.sealed import unsealed
from server.studies.workers import Progress

_T = TypeVar("_T")


@dataclass(frozen=True)
class Received:
    """What arrived: its format's ending, and the key to it unless it is a plain EDF or BDF."""

    name: str | None
    ending: str
    key: bytes | None
    limit_bytes: int


@dataclass(frozen=True)
class Scored:
    """The timeline is JSON already: a day of it is too long to encode on the event loop.

    ``options`` are those with which to read the file that is kept.
    """

    result: ScoreResult
    timeline_json: str | None
    options: InputOptions


def unpacked_folder(path: Path) -> Path:
    return path.with_suffix("")


@dataclass(frozen=True)
class FileJob(Generic[_T]):
    """Unpacks the upload at ``path``, and hands the recording in it to `_score`."""

    path: Path
    name: str
    model: Model
    sensitivity: Sensitivity
    options: InputOptions
    received: Received

    def __call__(self, progress: Progress) -> _T:
        folder = unpacked_folder(self.path)
        try:
            if self.received.key is None:
                return self._score(self.path, folder, progress)
            with named_errors(self.name), _memory_limit(0):
                source = self._unpack(folder, self.received.key)
            with _memory_limit(sum(file.stat().st_size for file in folder.rglob("*"))):
                return self._score(source, folder, progress)
        except InputError as error:
            raise InputError(self._without_folder(error)) from None
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def _without_folder(self, error: InputError) -> str:
        return str(error).replace(f"{unpacked_folder(self.path)}{os.sep}", "")

    def _unpack(self, folder: Path, key: bytes) -> Path:
        folder.mkdir()
        source = folder / f"upload_raw{self.received.ending}"
        with self.path.open("rb") as file, unsealed(file, key) as content:
            if self.received.ending == ".zip":
                unzip(content, folder, self.received.limit_bytes)
                source = only_recording(folder)
            else:
                check_room(folder, self.path.stat().st_size)
                with source.open("wb") as out:
                    shutil.copyfileobj(content, out)
        return source

    def _score(self, source: Path, folder: Path, progress: Progress) -> _T:
        raise NotImplementedError

    def _threshold(self, recording: Recording) -> float:
        pipeline = Pipeline(self.model, recording.labels, recording.rate_hz, self.sensitivity)
        return pipeline.rules.threshold

    def _marked(self, recording: Recording, warnings: list[str]) -> list[Span]:
        try:
            labels = read_labels(recording.reader, self.name)
        except InputError as error:
            reason = self._without_folder(error).removeprefix(f"{self.name}: ")
            warnings.append(f"its marks are not shown: {reason}")
            return []
        return [Span(onset_s=onset_s, end_s=end_s) for onset_s, end_s in labels.seizures]


@dataclass(frozen=True)
class ScoreJob(FileJob[Scored]):
    """A job ``with_timeline`` leaves the recording at ``path`` as one EDF or BDF file."""

    with_timeline: bool

    def _score(self, source: Path, folder: Path, progress: Progress) -> Scored:
        if source != self.path:
            self.path.unlink()
        least = self.model.card.recipe.min_channels
        with ExitStack() as opened:
            with named_errors(self.name):
                reader = opened.enter_context(open_reader(source, folder))
                recording = Recording(reader, self.name, self.model.channels, self.options, least)
            scored = score_recording(recording, self.model, self.sensitivity, progress)
            result = ScoreResult.model_validate(scored.to_dict())
            result.warnings.extend(patient_warnings(self.model))
            if not self.with_timeline:
                return Scored(result, None, self.options)
            timeline = self._timeline(recording, scored, result.warnings)
            options = self.options
            if not isinstance(reader, EdfReader):
                with named_errors(self.name):
                    options = self._convert(recording)
        if isinstance(reader, EdfReader) and source != self.path:
            note_bad_channels(recording.signals, source)
            source.replace(self.path)
        return Scored(result, timeline.model_dump_json(), options)

    def _timeline(self, recording: Recording, scored: Result, warnings: list[str]) -> Timeline:
        return Timeline(
            epoch_s=self.model.epoch_s,
            threshold=self._threshold(recording),
            end_s=[round(epoch.end_s, 3) for epoch in scored.epochs],
            scores=[epoch.score and round(epoch.score, 4) for epoch in scored.epochs],
            marked=self._marked(recording, warnings),
        )

    def _convert(self, recording: Recording) -> InputOptions:
        # Two bytes a sample become three.
        most_bytes = 2 * self.received.limit_bytes
        write_bdf(recording, self.path, most_bytes, keep_numbers=self.options.unit is not None)
        labels = [signal.label or "-" for signal in recording.signals]
        if self.options.channels or all(len(label.encode()) <= LABEL_BYTES for label in labels):
            return self.options
        return replace(self.options, channels=labels)


@contextmanager
def _memory_limit(size_bytes: int) -> Iterator[None]:
    """Keep a file that lies about its size from taking the memory of the beds. Linux only."""
    if sys.platform != "linux":
        yield
        return
    import resource

    before = resource.getrlimit(resource.RLIMIT_DATA)
    # The sixth figure counts the pages of data that the process has already.
    used_bytes = int(Path("/proc/self/statm").read_text().split()[5]) * resource.getpagesize()
    most_bytes = used_bytes + 2**31 + 12 * size_bytes
    if before[1] != resource.RLIM_INFINITY:
        most_bytes = min(most_bytes, before[1])
    resource.setrlimit(resource.RLIMIT_DATA, (most_bytes, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_DATA, before)
