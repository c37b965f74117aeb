"""What people have marked in a recording, wherever its data set keeps the marks."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from detector.errors import InputError
from detector.labels import tusz
from detector.labels.chbmit import read_chbmit
from detector.labels.events_table import read_events
from detector.labels.knowledge import Labels
from detector.labels.marks import read_marks
from detector.labels.siena import read_siena
from detector.labels.spans import Span
from detector.labels.szcore import events_name
from detector.labels.wording import Meaning, meaning
from detector.sources.formats import open_reader
from detector.sources.names import recording_stem
from detector.sources.opening import named_errors
from detector.sources.reader import Annotation, Reader
from detector.text import listing

__all__ = ["Labels", "Span", "name_passed_over", "read_labels", "read_seizures"]

# What the server notes in an alarm's clip.
_CLIP_FORMAT = re.compile(r"clip format \d+")
_CLIP_NOTES = "alarm raised", "signal missing"


def read_labels(reader: Reader, name: str, seizure_labels: Sequence[str] = ()) -> Labels:
    """Give an open recording's labels, from the first source that a person has filled in.

    Args:
        reader: A `Recording`'s ``reader``, or one from `open_reader`.
        name: Stands for the recording in messages.
        seizure_labels: The user's own words for a seizure.

    Raises:
        InputError: A label file or a mark is unclear, or a seizure lies after the end.
    """
    labels = _search(reader, name, seizure_labels)
    if any(onset_s >= reader.duration_s for onset_s, _ in labels.seizures):
        raise InputError(
            f"{name}: a seizure is marked after its end at {reader.duration_s:g} s; "
            "give times in seconds from the file's start"
        )
    return replace(labels, duration_s=reader.duration_s)


def read_seizures(path: Path | str) -> list[Span] | None:
    """Give a file's marked seizures alone, or None if nobody has labelled it."""
    with named_errors(str(path)):
        reader = open_reader(Path(path))
    with reader:
        labels = _search(reader, str(path), ())
    return list(labels.seizures) if labels.labelled else None


def name_passed_over(texts: Sequence[str]) -> str:
    """Word the warning that goes with `Labels.passed_over`."""
    return (
        f"marks passed over: {listing([text[:60] for text in texts])}; "
        "if one is a seizure, name it with --seizure-label"
    )


def _search(reader: Reader, name: str, seizure_labels: Sequence[str]) -> Labels:
    with named_errors(name):
        notes = reader.annotations
    tried: list[Labels] = []
    for source, labels in _sources(reader, name, notes, seizure_labels):
        warnings = [f"{source}: {warning}" for warning in labels.warnings]
        tried.append(replace(labels, source=source, warnings=warnings))
        if labels.labelled:
            break
    labels = tried[-1] if tried[-1].labelled else max(tried, key=lambda one: len(one.detected))
    warnings = [warning for one in tried for warning in one.warnings]
    if labels.labelled and not labels.seizures:
        kinds = {meaning(text, seizure_labels) for text in {text for *_, text in notes}}
        if kinds & {Meaning.SEIZURE, Meaning.START}:
            warnings.append(f"{labels.source} has no seizure, and outranks a note that names one")
    passed_over = [text for one in tried for text in one.passed_over]
    return replace(labels, warnings=warnings, passed_over=passed_over)


def _sources(
    reader: Reader, name: str, notes: Sequence[Annotation], seizure_labels: Sequence[str]
) -> Iterator[tuple[str, Labels]]:
    """Read each place that may hold the labels, most trusted first, and give its name too."""
    is_clip = any(_CLIP_FORMAT.fullmatch(text) for *_, text in notes)
    for path in reader.paths:
        if (table := path.with_name(events_name(path))).exists():
            yield table.name, read_events(table, seizure_labels, of_clip=is_clip)
        for ending in tusz.ENDINGS:
            if (table := path.with_name(recording_stem(path) + ending)).exists():
                yield table.name, tusz.read_tusz(table, seizure_labels)
        for table in sorted(path.parent.glob("[!.]*-summary.txt")):
            yield table.name, read_chbmit(table, path.name)
        for table in sorted(path.parent.glob("[Ss]eizures-list-*.txt")):
            yield table.name, read_siena(table, path.name, reader.start_time, reader.duration_s)
    if is_clip:
        notes = [n for n in notes if n[2] not in _CLIP_NOTES and not _CLIP_FORMAT.fullmatch(n[2])]
    with named_errors(name):
        labels = read_marks(notes, seizure_labels)
    if labels.detected:
        warning = "its notes of seizures are the detector's own, and no label"
        labels = replace(labels, warnings=[warning])
    yield Path(name).name, labels
