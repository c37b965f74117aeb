"""Score many files: find them, go on past a bad one, and give each its own output."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile
from pathlib import Path

from detector.errors import InputError
from detector.events import Sensitivity
from detector.files.scoring import Result, score_file
from detector.labels.szcore import REJECTED, REVIEWED, events_name, format_alarms
from detector.model.file import Model
from detector.sources.opening import named_errors
from detector.sources.options import InputOptions
from detector.sources.search import find_recordings, is_folder, main_file
from detector.sources.tables import read_text


@dataclass(frozen=True, slots=True)
class Job:
    """A path to score, and its events file's place within an output folder."""

    path: Path
    output: Path
    # A cluster's worker has a working folder of its own.
    base: Path = field(default_factory=Path.cwd)


def _clashing(jobs: Sequence[Job]) -> list[int]:
    # Windows and macOS take names that differ in case for the same.
    counts = Counter(str(job.output).casefold() for job in jobs)
    return [at for at, job in enumerate(jobs) if counts[str(job.output).casefold()] > 1]


def _set_apart(jobs: list[Job]) -> list[Job]:
    """Put outputs of one name under their inputs' folders, and number any that still clash."""
    clashing = _clashing(jobs)
    folders = [jobs[at].path.resolve().parent.parts[1:] for at in clashing]
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, zip(*folders, strict=False))))
    for at, parts in zip(clashing, folders, strict=True):
        jobs[at] = replace(jobs[at], output=Path(*parts[shared:], jobs[at].output.name))
    while clashing := _clashing(jobs):
        for number, at in enumerate(clashing, 1):
            name = jobs[at].output.name.removesuffix("_events.tsv") + f"-{number}_events.tsv"
            jobs[at] = replace(jobs[at], output=jobs[at].output.with_name(name))
    return jobs


def plan_jobs(paths: Sequence[Path]) -> list[Job]:
    """List each recording once. A folder's outputs keep its layout."""
    jobs: dict[Path, Job] = {}
    for given in paths:
        inside = list(find_recordings(given)) if is_folder(given) else []
        for path in inside or [main_file(given)]:
            within = path.parent.relative_to(given) if inside and path != given else Path()
            jobs.setdefault(path.absolute(), Job(path, within / events_name(path)))
    return _set_apart(list(jobs.values()))


def run_job(
    job: Job, model: Model, sensitivity: Sensitivity, options: InputOptions
) -> Result | InputError:
    """Score one file. Arguments and answer pickle, and the answer leaves out the long timeline."""
    path = job.base / job.path
    if is_folder(path):
        return InputError(
            f"{job.path}: found no EDF or BDF file in this folder, nor another recording; "
            "check the path and its access"
        )
    try:
        result = score_file(
            path, model, sensitivity=sensitivity, options=options, name=str(job.path)
        )
    except InputError as error:
        return error
    return replace(result, epochs=())


def _is_reviewed(table: Path) -> bool:
    """Tell earlier output that someone has since marked with verdicts."""
    return bool(re.search(rf"\b({REVIEWED}|{REJECTED})\b", read_text(table), re.IGNORECASE))


def write_events(job: Job, result: Result, folder: Path) -> None:
    target = folder / job.output
    labels = job.path.with_name(events_name(job.path))
    with named_errors(str(target)):
        if target.exists() and labels.exists() and target.samefile(labels):
            raise InputError(
                "this file holds the recording's own labels; give --out another folder"
            )
        if target.exists() and _is_reviewed(target):
            raise InputError("a person has reviewed this file; give --out another folder")
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_text(format_alarms(result.events, result.duration_s), "utf-8", newline="")
