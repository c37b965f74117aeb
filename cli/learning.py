"""`adapt`, as `serve` and `demo` hand it to the server.

The trainer is imported inside the function, and so only in the worker process that calls it.
"""

from contextlib import redirect_stderr, suppress
from io import StringIO
from pathlib import Path
from typing import TYPE_CHECKING

from detector.errors import InputError
from detector.model.file import Model
from detector.sources.options import InputOptions
from detector.sources.recording import open_recording
from server.adaptations.learner import Learnt, RunOutputs
from server.schemas import Comparison, HeldOutFigures
from server.studies.workers import Progress

if TYPE_CHECKING:
    from models.adaptation.check import Tally


def learn(paths: list[Path], in_use: Model, name: str, study: str, progress: Progress) -> Learnt:
    from models.adaptation.adapter import adapt_model
    from models.adaptation.person import find_own_records
    from models.workspace import Workspace

    # Its doubts about files and labels are for people who bring their own.
    with redirect_stderr(StringIO()):
        records = find_own_records(_scorable(paths, in_use), in_use, InputOptions())
    found = adapt_model(in_use, records, Workspace(), name, study, progress)
    comparisons = [
        Comparison(
            sensitivity=sensitivity,
            seizures=len(pair.in_use.delays_s),
            before=_figures(pair.in_use),
            adapted=_figures(pair.adapted),
        )
        for sensitivity, pair in found.comparisons.items()
    ]
    outputs = [
        RunOutputs(old.record.path, old.channels, old.end_s, old.outputs, new.outputs)
        for old, new in found.scores
    ]
    return Learnt(found.verdict, found.model, comparisons, outputs)


def _scorable(paths: list[Path], model: Model) -> list[Path]:
    """A bed also records a stream that it cannot score. If that is all, the trainer says why."""
    recipe, found = model.card.recipe, []
    for path in paths:
        with (
            suppress(InputError),
            open_recording(path, recipe.channels, InputOptions(), min_channels=recipe.min_channels),
        ):
            found.append(path)
    return found or paths


def _figures(tally: "Tally") -> HeldOutFigures:
    delay_s = tally.mean_delay_s
    return HeldOutFigures(
        caught=tally.caught,
        mean_delay_s=None if delay_s is None else round(delay_s, 1),
        false_alarms=tally.false_alarms,
        unreviewed_alarms=tally.unread_alarms,
    )
