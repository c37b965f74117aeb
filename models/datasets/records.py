"""Find the labelled recordings in a folder, and whose they are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from detector.errors import InputError
from detector.files.batch import plan_jobs
from detector.labels import Labels, Span, name_passed_over, read_labels
from detector.model.recipe import Recipe
from detector.sources.names import recording_stem
from detector.sources.options import InputOptions
from detector.sources.recording import open_recording
from detector.sources.search import is_folder
from detector.text import listing
from models.workspace import warn

CREDITS = {
    "chbmit": "CHB-MIT Scalp EEG Database (Shoeb 2009, PhysioNet), ODC-By 1.0",
    "eegmmidb": "EEG Motor Movement/Imagery Dataset (Schalk 2004, PhysioNet), ODC-By 1.0",
    "eegmat": "EEG During Mental Arithmetic Tasks (Zyma 2019, PhysioNet), ODC-By 1.0",
    "bonn": "Bonn EEG time series (Andrzejak 2001), for research and education only",
    "siena": "Siena Scalp EEG Database (Detti 2020, PhysioNet), CC BY 4.0",
}
_CHBMIT_CASE = re.compile(r"chb\d\d")
_TUSZ_PERSON = re.compile(r"([a-z]{8}|\d{8})(?=_s\d{3}_t\d{3})")
_SAME_PERSON = {"chb21": "chb01"}
# chb01_03_t02986.edf is a clip that starts 2,986 s into chb01_03.edf.
_CLIP = re.compile(r"(.+)_t(\d{5,})")
AFTERMATH_S = 600


@dataclass(frozen=True)
class Record:
    """One file. ``source`` names the recording that it is, or that it was cut from.

    ``follows_seizure`` marks a seizure-free clip from the minutes after a seizure.
    """

    path: Path
    dataset: str
    person: str
    source: str
    duration_s: float
    seizures: tuple[Span, ...]
    follows_seizure: bool = False

    @property
    def aftermath_s(self) -> float:
        """How much of it is within ten minutes after a seizure."""
        if self.follows_seizure:
            return self.duration_s
        nexts_s = [*(onset_s for onset_s, _ in self.seizures[1:]), self.duration_s]
        pairs = zip(self.seizures, nexts_s, strict=False)
        return sum(min(next_s - end_s, AFTERMATH_S) for (_, end_s), next_s in pairs)


def find_records(
    paths: Sequence[Path],
    recipe: Recipe,
    options: InputOptions,
    person: str | None = None,
) -> list[Record]:
    """Give every labelled recording under ``paths``, or only ``person``'s. Reads headers only."""
    found: dict[Path, tuple[str, str]] = {}
    for given in paths:
        for job in plan_jobs([given]):
            if is_folder(job.path):
                raise InputError(f"{job.path}: found no EDF or BDF file, nor another recording")
            found.setdefault(job.path.absolute(), _owner(job.path.absolute(), given.absolute()))
    if person is not None:
        found = _only(found, person)

    records, unlabelled, every = [], [], {}
    for path, owner in found.items():
        least = recipe.min_channels
        with open_recording(path, recipe.channels, options, min_channels=least) as file:
            labels = every[path] = read_labels(file.reader, file.name, options.seizure_labels)
        if labels.unread:
            unlabelled.append(path.name + (" (partly unread)" if labels.labelled else ""))
            continue
        spans = tuple(labels.seizures)
        records.append(Record(path, *owner, _place(path)[0], labels.duration_s, spans))
    _warn_of_labels(every)
    if not records:
        raise InputError(
            f"none of the {len(found)} recordings is labelled; put a CHB-MIT summary or an "
            "_events.tsv beside each, or mark seizures as EDF+ annotations"
        )
    if unlabelled:
        warn(f"left out for want of labels: {listing(unlabelled, 10)}")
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


def _owner(path: Path, root: Path) -> tuple[str, str]:
    """Give ``(data set, person)``: by CHB-MIT, TUSZ or BIDS names, or else a folder a person."""
    if case := _CHBMIT_CASE.match(path.name) or _CHBMIT_CASE.fullmatch(path.parent.name):
        return "chbmit", _SAME_PERSON.get(case[0], case[0])
    if case := _TUSZ_PERSON.match(path.name):
        return "tusz", case[0]
    known = next((part.lower() for part in path.parts if part.lower() in CREDITS), None)
    for folder in path.parents:
        if folder.name.startswith("sub-"):
            return known or folder.parent.name, folder.name
    if path.name.startswith("sub-"):
        return known or path.parent.name, path.name.split("_")[0]
    root = path.parent if root == path else root
    name, within = root.resolve().name, path.relative_to(root).parts[:-1]
    return known or name, within[0] if within else name


def _only(found: dict[Path, tuple[str, str]], person: str) -> dict[Path, tuple[str, str]]:
    names = {_SAME_PERSON.get(person, person), f"sub-{person}"}
    theirs = {path: owner for path, owner in found.items() if owner[1] in names}
    people = sorted({name for _, name in found.values()})
    # A folder of one person's files may be given any name, unless that is plainly another case.
    if not theirs and (len(people) > 1 or _CHBMIT_CASE.fullmatch(person)):
        raise InputError(f"no patient is named {person!r}; found {listing(people)}")
    return theirs or found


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
