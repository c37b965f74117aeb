"""The ``chbNN-summary.txt`` files of the CHB-MIT database."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from detector.errors import InputError
from detector.labels.knowledge import EVERYTHING, Labels
from detector.labels.spans import Span
from detector.labels.times import parse_seconds
from detector.sources.names import recording_stem
from detector.sources.opening import named_errors
from detector.sources.tables import read_text

_TIME_KEY = re.compile(r"seizure (?:\d+ )?(start|end) time")
_SECONDS = re.compile(r"(?<=\d) ?(seconds?|secs?|s)$")
# chb24's summary lists only its records with seizures. The database's own lists show these as free.
_FREE_IN_CHB24 = {f"chb24_{number:02}" for number in (2, 5, 8, 10, 12, 16, 18, 19, 20, 22)}


@dataclass
class _Entry:
    """What a summary says of one file."""

    name: str
    declared: str | None = None
    times_s: dict[str, list[float]] = field(default_factory=lambda: {"start": [], "end": []})

    def spans(self) -> list[Span]:
        starts_s, ends_s = self.times_s["start"], self.times_s["end"]
        if not self.declared == str(len(starts_s)) == str(len(ends_s)):
            raise InputError(
                f"{self.name} has {len(starts_s)} start and {len(ends_s)} end times, but its "
                f"'Number of Seizures in File' is {self.declared or 'missing'}; make them agree"
            )
        spans = list(zip(starts_s, ends_s, strict=True))
        if not all(0 <= onset_s < end_s for onset_s, end_s in spans):
            raise InputError(f"a seizure of {self.name} does not end after it starts; correct it")
        return spans


def _entries(text: str) -> list[_Entry]:
    entries: list[_Entry] = []
    for line, content in enumerate(text.lower().split("\n"), 1):
        key, _, value = (" ".join(part.split()) for part in content.partition(":"))
        time = _TIME_KEY.fullmatch(key)
        if key == "file name":
            entries.append(_Entry(value))
        elif time or key == "number of seizures in file":
            if not entries:
                raise InputError(f"line {line} comes before any 'File Name:' line; add one")
            if time:
                entries[-1].times_s[time[1]].append(parse_seconds(_SECONDS.sub("", value), line))
            else:
                entries[-1].declared = value
    return entries


def read_summary(path: Path) -> dict[str, list[Span]]:
    """Give the seizures of each listed file, by its name in lower case.

    Seizure times count from the file's start, so its clock times and channel lists are not read.
    """
    with named_errors(str(path)):
        seizures: dict[str, list[Span]] = {}
        for entry in _entries(read_text(path)):
            if seizures.setdefault(entry.name, entry.spans()) != entry.spans():
                raise InputError(f"{entry.name} is listed twice, with other times; keep one")
        if not seizures:
            raise InputError("it lists no file; each needs a line like 'File Name: chb01_03.edf'")
        return seizures


def read_chbmit(path: Path, name: str) -> Labels:
    """Give the labels that a summary has for the recording ``name``."""
    listed = {recording_stem(file): spans for file, spans in read_summary(path).items()}
    stem = recording_stem(name).lower()
    if stem in listed or (stem in _FREE_IN_CHB24 and path.name.lower().startswith("chb24")):
        return Labels(seizures=listed.get(stem, ()), background=EVERYTHING)
    return Labels()
