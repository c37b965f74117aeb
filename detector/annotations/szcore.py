"""The ``_events.tsv`` files of BIDS and of the SzCORE benchmark."""

import re
from collections.abc import Sequence
from pathlib import Path

from detector.annotations.spans import Span, names_seizure, words
from detector.errors import InputError
from detector.events import Event
from detector.sources.edf import named_errors
from detector.tables import Row, parse_seconds, read_text, readings

_COLUMNS = [
    "onset",
    "duration",
    "eventType",
    "confidence",
    "channels",
    "dateTime",
    "recordingDuration",
]
_IN_SECONDS = re.compile(r"( in)? (s|secs?|seconds)$")
_TYPE_COLUMNS = ("eventtype", "trialtype", "value", "label", "type", "description")


def events_name(edf_path: Path | str) -> str:
    """Name a recording's events file: ``x_eeg.edf`` and ``x.edf`` both give ``x_events.tsv``."""
    stem = re.sub(r"(_eeg)?(\.(edf|bdf|rec))?$", "", Path(edf_path).name, count=1, flags=re.I)
    return f"{stem}_events.tsv"


def format_events(events: Sequence[Event], duration_s: float) -> str:
    """Write alarms as SzCORE does, where a recording with none has one row of background."""
    rows = [
        (
            f"{event.onset_s:.2f}",
            f"{(duration_s if event.end_s is None else event.end_s) - event.onset_s:.2f}",
            "sz",
            f"{event.confidence:.2f}",
            ",".join(event.channels) or "n/a",
        )
        for event in events
    ] or [("0.00", f"{duration_s:.2f}", "bckg", "n/a", "n/a")]
    table = [_COLUMNS, *([*row, "n/a", f"{duration_s:.2f}"] for row in rows)]
    return "".join("\t".join(row) + "\n" for row in table)


def _find_table(text: str) -> tuple[list[str], list[Row]]:
    """Give the column names and the rows below them, passing over any title."""
    for rows in readings(text, "\t;,| "):
        for index, (_, cells) in enumerate(rows):
            names = [_IN_SECONDS.sub("", words(cell)).replace(" ", "") for cell in cells]
            if "onset" in names and "duration" in names:
                return names, [row for row in rows[index + 1 :] if row[1] != cells]
    raise InputError("found no table with the columns onset, duration and eventType; add them")


def read_events(path: Path) -> list[Span]:
    with named_errors(str(path)):
        names, rows = _find_table(read_text(path))
        kinds = [names.index(name) for name in _TYPE_COLUMNS if name in names]
        if not kinds:
            raise InputError("no column says which rows are seizures; add eventType, with sz")
        needed = max(names.index("onset"), names.index("duration"), kinds[0])
        spans = []
        for line, cells in rows:
            if cells[0].startswith("#"):
                continue
            if len(cells) <= needed or not cells[kinds[0]] or any(cells[len(names) :]):
                raise InputError(f"line {line} does not fit the columns above it; correct it")
            if names_seizure(cells[kinds[0]]):
                onset_s = parse_seconds(cells[names.index("onset")], line)
                end_s = onset_s + parse_seconds(cells[names.index("duration")], line)
                if end_s <= max(onset_s, 0):
                    raise InputError(f"line {line}: the seizure has no length; give its duration")
                spans.append((max(onset_s, 0.0), end_s))
        return spans
