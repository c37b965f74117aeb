"""Scoring one uploaded file. This runs in a worker process."""

from dataclasses import dataclass
from pathlib import Path

from detector.errors import InputError
from detector.events import Sensitivity
from detector.files.scoring import score_file
from detector.labels import read_seizures
from detector.model.file import Model
from detector.sources.options import InputOptions
from server.schemas import ScoreResult, Span, Timeline
from server.studies.workers import Progress


@dataclass(frozen=True)
class Scored:
    """The timeline is JSON already: a day of it is too long to encode on the event loop."""

    result: ScoreResult
    timeline_json: str | None


@dataclass(frozen=True)
class ScoreJob:
    path: Path
    name: str
    model: Model
    sensitivity: Sensitivity
    options: InputOptions
    with_timeline: bool

    def __call__(self, progress: Progress) -> Scored:
        scored = score_file(
            self.path,
            self.model,
            sensitivity=self.sensitivity,
            options=self.options,
            name=self.name,
            on_progress=progress,
        )
        result = ScoreResult.model_validate(scored.to_dict())
        if not self.with_timeline:
            return Scored(result, None)
        try:
            marked = read_seizures(self.path) or []
        except InputError as error:
            marked = []
            result.warnings.append(f"its marks are not shown{str(error).split(self.path.name)[-1]}")
        timeline = Timeline(
            epoch_s=self.model.epoch_s,
            threshold=self.model.threshold(self.sensitivity),
            end_s=[round(epoch.end_s, 3) for epoch in scored.epochs],
            scores=[epoch.score and round(epoch.score, 4) for epoch in scored.epochs],
            marked=[Span(onset_s=onset_s, end_s=end_s) for onset_s, end_s in marked],
        )
        return Scored(result, timeline.model_dump_json())
