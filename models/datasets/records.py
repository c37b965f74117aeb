"""Find the labelled recordings in a folder, and whose they are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from detector.errors import InputError
from detector.files.batch import plan_jobs
from detector.labels import Labels, Span, name_passed_over, read_labels
from detector.labels.spans import subtract_spans
from detector.model.recipe import Recipe
from detector.sources.derivations import DOUBLE_BANANA
from detector.sources.names import recording_stem
from detector.sources.options import InputOptions
from detector.sources.pairing import scored_channels
from detector.sources.recording import open_recording
from detector.sources.search import is_folder
from detector.text import listing
from models.datasets.credits import OWN_RECORDINGS
from models.datasets.people import RepeatedNames, find_owners, only
from models.workspace import warn

# chb01_03_t02986.edf is a clip that starts 2,986 s into chb01_03.edf.
_CLIP = re.compile(r"(.+)_t(\d{5,})")
AFTERMATH_S = 600


@dataclass(frozen=True)
class Record:
    """One file. ``source`` names the recording that it is, or that it was cut from.

    ``follows_seizure`` marks a seizure-free clip from the minutes after a seizure. ``unread`` is
    what nobody has reviewed, and ``rejected`` the alarms that someone found false. ``channels`` are
    those that a model for any montage scores.
    """

    path: Path
    dataset: str
    person: str
    source: str
    duration_s: float
    seizures: tuple[Span, ...]
    follows_seizure: bool = False
    unread: tuple[Span, ...] = ()
    rejected: tuple[Span, ...] = ()
    channels: tuple[str, ...] = DOUBLE_BANANA
    credit: str = OWN_RECORDINGS
    known_as: str = ""

    @property
    def identity(self) -> str:
        """The same for all of one person's records, in whichever data set they are."""
        return self.known_as or f"{self.dataset}/{self.person}"

    @property
    def background(self) -> list[Span]:
        """What was read and holds no seizure."""
        return subtract_spans([(0.0, self.duration_s)], [*self.seizures, *self.unread])

    @property
    def aftermath(self) -> list[Span]:
        """The background within ten minutes after a seizure."""
        if self.follows_seizure:
            return self.background
        after = [(end_s, min(end_s + AFTERMATH_S, self.duration_s)) for _, end_s in self.seizures]
        return subtract_spans(after, [*self.seizures, *self.unread])


def find_records(
    paths: Sequence[Path],
    recipe: Recipe,
    options: InputOptions,
    person: str | None = None,
    *,
    repeated_names: RepeatedNames | None = None,
    unlabelled_too: bool = False,
) -> list[Record]:
    """Give every labelled recording under ``paths``, or only ``person``'s. Reads headers only."""
    roots: dict[Path, Path] = {}
    for given in paths:
        for job in plan_jobs([given]):
            if is_folder(job.path):
                raise InputError(f"{job.path}: found no EDF or BDF file, nor another recording")
            roots.setdefault(job.path.absolute(), given.absolute())
    owners = find_owners(roots, repeated_names)
    if person is not None:
        owners = only(owners, person)

    records, unlabelled, every = [], [], {}
    for path, owner in owners.items():
        least = recipe.min_channels
        with open_recording(path, recipe.channels, options, min_channels=least) as file:
            labels = every[path] = read_labels(file.reader, file.name, options.seizure_labels)
        if not (labels.labelled or unlabelled_too):
            unlabelled.append(path.name)
            continue
        records.append(
            Record(
                path,
                owner.dataset,
                owner.person,
                _place(path)[0],
                labels.duration_s,
                tuple(labels.seizures),
                unread=labels.unread,
                rejected=tuple(labels.rejected),
                channels=scored_channels(file.labels),
                credit=owner.credit,
                known_as=owner.identity,
            )
        )
    _warn_of_labels(every)
    if not records:
        raise InputError(
            f"none of the {len(owners)} recordings is labelled; put a CHB-MIT summary or an "
            "_events.tsv beside each, or mark seizures as EDF+ annotations"
        )
    if unlabelled:
        warn(f"left out for want of labels: {listing(unlabelled, 10)}")
    if not unlabelled_too and (partly := [r.path.name for r in records if r.unread]):
        warn(f"only the reviewed parts count in {listing(partly, 10)}")
    return _mark_aftermaths(records)


def _warn_of_labels(every: dict[Path, Labels]) -> None:
    """Say each doubt once, with its files, so that a large data set gives a few lines."""
    files: dict[str, list[str]] = {}
    for labels in every.values():
        for name, _, doubt in (warning.partition(": ") for warning in labels.warnings):
            files.setdefault(doubt, []).append(name)
    for doubt, names in files.items():
        warn(f"{listing(list(dict.fromkeys(names)), 5)}: {doubt}")
    marks: dict[str, dict[Path, Labels]] = {}
    for path, labels in every.items():
        taken = "with seizures" if labels.seizures else "taken as free of seizures"
        if labels.passed_over:
            marks.setdefault(taken if labels.labelled else "unlabelled", {})[path] = labels
    for taken, group in marks.items():
        texts = dict.fromkeys(text for labels in group.values() for text in labels.passed_over)
        warn(f"{listing([p.name for p in group], 5)} ({taken}): {name_passed_over(list(texts))}")


def _place(path: Path) -> tuple[str, int]:
    """Give the source recording, and how many seconds into it the file starts."""
    stem = recording_stem(path)
    clip = _CLIP.fullmatch(stem)
    return (str(path.parent / clip[1]), int(clip[2])) if clip else (str(path.parent / stem), 0)


def _mark_aftermaths(records: list[Record]) -> list[Record]:
    ends_s: dict[str, list[float]] = {}
    for record in records:
        start_s = _place(record.path)[1]
        ends_s.setdefault(record.source, []).extend(start_s + end for _, end in record.seizures)

    def follows(record: Record) -> bool:
        since_s = (_place(record.path)[1] - end_s for end_s in ends_s[record.source])
        return not record.seizures and any(0 <= gap_s <= AFTERMATH_S for gap_s in since_s)

    return [replace(record, follows_seizure=follows(record)) for record in records]
