"""What the server asks of the trainer, which it must not import. The command supplies it."""

from pathlib import Path
from typing import NamedTuple, Protocol

from detector.arrays import Doubles
from detector.model.file import Model
from server.schemas import Comparison
from server.studies.workers import Progress


class RunOutputs(NamedTuple):
    """Both models' raw outputs at each epoch's end in one file; NaN where there was none."""

    path: Path
    channels: tuple[str, ...]
    end_s: Doubles
    before: Doubles
    adapted: Doubles


class Learnt(NamedTuple):
    """``model`` is None, and ``outputs`` empty, if there is nothing better to offer."""

    verdict: str
    model: Model | None
    comparisons: list[Comparison]
    outputs: list[RunOutputs]


class Learner(Protocol):
    """It is pickled, and called in a worker process with the files of a study's export."""

    def __call__(
        self, paths: list[Path], in_use: Model, name: str, study: str, progress: Progress
    ) -> Learnt: ...
