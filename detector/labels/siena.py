"""The ``Seizures-list-PNxx.txt`` files of the Siena Scalp EEG Database.

They were typed by hand, give times by the clock, and have slips that are dealt with here.
"""

import re
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from detector.errors import InputError
from detector.labels.knowledge import EVERYTHING, Labels
from detector.labels.spans import Span, subtract_spans
from detector.sources.names import recording_stem
from detector.sources.opening import named_errors
from detector.sources.tables import read_text

_DAY_S = 24 * 3600
_KEY = re.compile(r"(registration|seizure|) ?(start|end) time")
_CLOCK = re.compile(r"(?<![\d.:])([01]?\d|2[0-3])[.:]([0-5]\d)[.:]([0-5]\d)(?!\d)(\(electric)?")


@dataclass
class _Entry:
    """What a list says of one file, with times in seconds since midnight."""

    registration_s: int | None = None
    starts_s: list[int] = field(default_factory=list)
    ends_s: list[int] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def _same_file(name: str) -> str:
    """The lists write PNO6-1 for PN06-1, and PN01 and PN11- for PN01-1 and PN11-1."""
    stem = recording_stem(name).lower().replace("pno", "pn0")
    return re.sub(r"^(pn\d+)-?$", r"\1-1", stem)


def _clock_s(value: str, line: int, warnings: list[str]) -> int:
    # One list has a space inside an hour: "1 6.49.25".
    times = _CLOCK.findall(re.sub(r"^(\d) (?=\d[.:])| (?=\()", r"\1", value))
    if not times:
        raise InputError(f"line {line}: {value[:40]!r} is not a time; write it like 19.58.36")
    hour, minute, second, _ = next((time for time in times if time[3]), times[0])
    if len(times) > 1:
        warnings.append(f"line {line} gives two times; {hour}.{minute}.{second} is used")
    return 3600 * int(hour) + 60 * int(minute) + int(second)


def _read_entry(text: str, name: str) -> _Entry | None:
    entry, listed, current = _Entry(), False, None
    for line, content in enumerate(text.lower().split("\n"), 1):
        key, _, value = (" ".join(part.split()) for part in content.partition(":"))
        time = _KEY.fullmatch(key)
        if key == "file name":
            current = _same_file(value)
            listed |= current == name
        elif time and current is None:
            raise InputError(f"line {line} comes before any 'File name:' line; add one")
        elif time and current == name and time[1] != "registration":
            times_s = entry.starts_s if time[2] == "start" else entry.ends_s
            times_s.append(_clock_s(value, line, entry.warnings))
        elif time and current == name and time[2] == "start" and entry.registration_s is None:
            entry.registration_s = _clock_s(value, line, entry.warnings)
        elif not time and current == name and _CLOCK.search(content):
            raise InputError(f"line {line} has a time but does not say of what; correct it")
    if current is None:
        raise InputError("it lists no file; each needs a line like 'File name: PN00-1.edf'")
    return entry if listed else None


def _show(clock_s: int) -> str:
    return f"{clock_s // 3600:02}.{clock_s // 60 % 60:02}.{clock_s % 60:02}"


def _origin_s(entry: _Entry, start: datetime | None, duration_s: float) -> int:
    """Give the first sample's clock time: the recording's own, unless only the list's can be."""
    own_s = 3600 * start.hour + 60 * start.minute + start.second if start else None
    origins_s = [at_s for at_s in (own_s, entry.registration_s) if at_s is not None]
    if not origins_s:
        raise InputError("neither it nor the recording says when the recording starts; add it")
    fitting = (
        origin_s
        for origin_s in origins_s
        if all((start_s - origin_s) % _DAY_S < duration_s for start_s in entry.starts_s)
    )
    origin_s = next(fitting, origins_s[0])
    if len(set(origins_s)) > 1:
        entry.warnings.append(
            f"the recording says that it starts at {_show(origins_s[0])} and the list at "
            f"{_show(origins_s[1])}; {_show(origin_s)} is used"
        )
    return origin_s


def read_siena(path: Path, name: str, start: datetime | None, duration_s: float) -> Labels:
    """Give the labels of the recording ``name``, which starts at ``start`` by its own header."""
    with named_errors(str(path)):
        entry = _read_entry(read_text(path), _same_file(name))
        if entry is None:
            return Labels()
        if not entry.starts_s or len(entry.starts_s) != len(entry.ends_s):
            raise InputError(
                f"{name} has {len(entry.starts_s)} start and {len(entry.ends_s)} end times of "
                "seizures; give each seizure both"
            )
        origin_s = _origin_s(entry, start, duration_s)
    seizures: list[Span] = []
    unknown: list[Span] = []
    for start_s, end_s in zip(entry.starts_s, entry.ends_s, strict=True):
        onset_s = (start_s - origin_s) % _DAY_S
        span = onset_s, onset_s + (end_s - start_s) % _DAY_S
        if onset_s < duration_s and not onset_s < span[1] <= duration_s + 1:
            unknown.append((onset_s, duration_s))
            entry.warnings.append(
                f"the seizure at {_show(start_s)} cannot end at {_show(end_s)}, so all after its "
                "onset counts as unread; correct that time"
            )
        else:
            seizures.append(span)
    background = subtract_spans(EVERYTHING, unknown)
    return Labels(seizures=seizures, background=background, warnings=entry.warnings)
