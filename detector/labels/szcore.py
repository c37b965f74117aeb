"""The ``_events.tsv`` files of BIDS and of the SzCORE benchmark."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from detector.errors import InputError
from detector.events import Event
from detector.labels.spans import Span, denies_seizure, names_seizure, words
from detector.labels.times import parse_seconds, shows_decimal_comma
from detector.sources.opening import named_errors
from detector.sources.tables import Row, read_text, readings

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


def _find_table(text: str) -> tuple[str, list[str], list[Row]]:
    """Give the delimiter, the column names and the rows below them, passing over any title."""
    for delimiter, rows in readings(text, "\t;,| "):
        for index, (_, cells) in enumerate(rows):
            names = [_IN_SECONDS.sub("", words(cell)).replace(" ", "") for cell in cells]
            if "onset" in names and "duration" in names:
                below = (row for row in rows[index + 1 :] if not row[1][0].startswith("#"))
                return delimiter, names, [row for row in below if row[1] != cells]
    raise InputError("found no table with the columns onset, duration and eventType; add them")


def _pick_cells(names: list[str], rows: list[Row]) -> Iterator[tuple[int, str, str, str]]:
    """Give each row's line, onset, duration and type."""
    type_name = next((name for name in _TYPE_COLUMNS if name in names), None)
    if type_name is None:
        raise InputError("no column says which rows are seizures; add eventType, with sz")
    columns = [names.index(name) for name in ("onset", "duration", type_name)]
    for line, cells in rows:
        if len(cells) <= max(columns) or any(cells[len(names) :]):
            raise InputError(f"line {line} does not fit the columns above it; correct it")
        onset, duration, kind = (cells[column] for column in columns)
        # SzCORE's column has a closed list of types, so a stranger there may well be a seizure.
        if type_name == "eventtype" and not (names_seizure(kind) or denies_seizure(kind)):
            raise InputError(
                f"line {line}: the eventType {kind[:40]!r} is unknown; write sz or bckg"
            )
        yield line, onset, duration, kind


def read_events(path: Path) -> list[Span] | None:
    """Give the seizures, or None if the file lists only other things, such as a task's cues."""
    with named_errors(str(path)):
        delimiter, names, rows = _find_table(read_text(path))
        events = list(_pick_cells(names, rows))
        cells = [cell for _, row in rows for cell in row]
        # Spreadsheets separate with semicolons just where the comma is taken for decimals.
        commas = shows_decimal_comma(cells) or (
            delimiter == ";" and not any("." in onset + length for _, onset, length, _ in events)
        )
        spans = []
        for line, onset, duration, kind in events:
            if names_seizure(kind):
                onset_s = parse_seconds(onset, line, decimal_comma=commas)
                end_s = onset_s + parse_seconds(duration, line, decimal_comma=commas)
                if end_s <= max(onset_s, 0):
                    raise InputError(f"line {line}: the seizure has no length; give its duration")
                spans.append((max(onset_s, 0.0), end_s))
    labelled = spans or not events or any(denies_seizure(kind) for *_, kind in events)
    return spans if labelled else None
