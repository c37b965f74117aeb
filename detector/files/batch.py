"""Score many files: find them, go on past a bad one, and give each its own output."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile
from pathlib import Path

from detector.errors import InputError
from detector.events import Sensitivity
from detector.files.scoring import Result, score_file
from detector.labels.szcore import events_name, format_alarms
from detector.model.file import Model
from detector.sources.edf.header import looks_like_edf
from detector.sources.opening import named_errors
from detector.sources.options import InputOptions


@dataclass(frozen=True, slots=True)
class Job:
    """A path to score, and its events file's place within an output folder."""

    path: Path
    output: Path
    # A cluster's worker has a working folder of its own.
    base: Path = field(default_factory=Path.cwd)


def _is_recording(path: Path) -> bool:
    """Go by content; but a file that is named as a recording is never passed over in silence."""
    if path.suffix.lower() in (".edf", ".bdf"):
        return True
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return looks_like_edf(file.read(8))
    except OSError:
        return False


def _walk(folder: Path) -> Iterator[Path]:
    """Give the recordings below a folder, and any folder that cannot be listed."""
    unlisted: list[OSError] = []
    seen: set[str] = set()
    for parent, folders, files in os.walk(folder, onerror=unlisted.append, followlinks=True):
        if (real := os.path.realpath(parent)) in seen:
            folders.clear()
            continue
        seen.add(real)
        # Hidden names include macOS's ._x.edf, which holds no recording.
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        paths = (Path(parent, name) for name in sorted(files) if not name.startswith("."))
        yield from filter(_is_recording, paths)
    yield from (Path(error.filename) for error in unlisted)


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
        inside = list(_walk(given)) if given.is_dir() else []
        for path in inside or [given]:
            within = path.parent.relative_to(given) if path != given else Path()
            jobs.setdefault(path.absolute(), Job(path, within / events_name(path)))
    return _set_apart(list(jobs.values()))


def run_job(
    job: Job, model: Model, sensitivity: Sensitivity, options: InputOptions
) -> Result | InputError:
    """Score one file. Arguments and answer pickle, and the answer leaves out the long timeline."""
    path = job.base / job.path
    if path.is_dir():
        return InputError(
            f"{job.path}: found no EDF or BDF file in this folder; check the path and its access"
        )
    try:
        result = score_file(
            path, model, sensitivity=sensitivity, options=options, name=str(job.path)
        )
    except InputError as error:
        return error
    return replace(result, epochs=())


def write_events(job: Job, result: Result, folder: Path) -> None:
    target = folder / job.output
    labels = job.path.with_name(events_name(job.path))
    with named_errors(str(target)):
        if target.exists() and labels.exists() and target.samefile(labels):
            raise InputError(
                "this file holds the recording's own labels; give --out another folder"
            )
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_text(format_alarms(result.events, result.duration_s), "utf-8", newline="")
