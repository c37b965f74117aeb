"""Read the ``_events.tsv`` files of BIDS, of the SzCORE benchmark, and of this package."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from detector.errors import InputError
from detector.labels import szcore
from detector.labels.knowledge import EVERYTHING, Labels
from detector.labels.marks import read_marks
from detector.labels.spans import Span
from detector.labels.times import parse_seconds, shows_decimal_comma
from detector.labels.wording import Meaning, meaning, words
from detector.sources.opening import named_errors
from detector.sources.reader import Annotation
from detector.sources.tables import Row, is_comment, read_text, readings

_IN_SECONDS = re.compile(r"( in)? (s|secs?|seconds)$")
_TYPE_COLUMNS = ("eventtype", "trialtype", "value", "label", "type", "description")
_BLANK = {"", "n/a"}
# SeizeIT2 adds impedance checks to SzCORE's types, and lists them in place of bckg.
_IMPEDANCE = "impd"
_PAIRS = re.compile(r"[A-Z0-9]+-[A-Z0-9]+(,[A-Z0-9]+-[A-Z0-9]+)*")


@dataclass(frozen=True)
class _Table:
    """``rows`` hold a line's number and its cells by column, named in lower case."""

    columns: list[str]
    rows: list[tuple[int, dict[str, str]]]
    decimal_comma: bool

    def seconds(self, line: int, cell: str) -> float:
        return parse_seconds(cell, line, decimal_comma=self.decimal_comma)


def _find_rows(text: str) -> tuple[str, list[str], list[Row]]:
    """Give the delimiter, the column names and the rows below them, passing over any title."""
    for delimiter, rows in readings(text, "\t;,| "):
        for index, (_, cells) in enumerate(rows):
            names = [_IN_SECONDS.sub("", words(cell)).replace(" ", "") for cell in cells]
            if "onset" in names and "duration" in names:
                below = (row for row in rows[index + 1 :] if not is_comment(row[1]))
                return delimiter, names, [row for row in below if row[1] != cells]
    raise InputError("found no table with the columns onset, duration and eventType; add them")


def _read_table(path: Path) -> _Table:
    delimiter, names, rows = _find_rows(read_text(path))
    type_name = next((name for name in _TYPE_COLUMNS if name in names), None)
    if type_name is None and rows:
        raise InputError("no column says which rows are seizures; add eventType, with sz")
    last = max(names.index(name) for name in ("onset", "duration", type_name or "onset"))
    named = []
    for line, cells in rows:
        if len(cells) <= last or any(cells[len(names) :]):
            raise InputError(f"line {line} does not fit the columns above it; correct it")
        # Reversed, so that of two columns with one name the first is kept.
        padded = zip(names, [*cells, *[""] * len(names)], strict=False)
        named.append((line, dict(reversed(list(padded)))))
    # Spreadsheets separate with semicolons just where the comma is taken for decimals.
    commas = shows_decimal_comma(cell for _, cells in rows for cell in cells) or (
        delimiter == ";" and not any("." in row["onset"] + row["duration"] for _, row in named)
    )
    return _Table(names, named, commas)


def _read_own(table: _Table, seizure_labels: Sequence[str]) -> Labels:
    """In our own format, only what a row calls reviewed or rejected has been read."""
    spans: dict[str, list[Span]] = {}
    for line, row in table.rows:
        version = row[szcore.VERSION_COLUMN.lower()].lower()
        if version not in _BLANK and not re.fullmatch(
            rf"{szcore.FORMAT_VERSION}([.,]0*)?", version
        ):
            raise InputError(
                f"line {line} is in format {version[:20]}, from a newer release or damaged; "
                "upgrade seizure-detector"
            )
        kind = meaning(row.get("eventtype", ""), seizure_labels)
        review = row.get(szcore.REVIEW_COLUMN, "").lower()
        field = {
            (Meaning.SEIZURE, szcore.REVIEWED): "seizures",
            (Meaning.SEIZURE, szcore.REJECTED): "rejected",
            (Meaning.SEIZURE, szcore.UNREVIEWED): "detected",
            (Meaning.BACKGROUND, szcore.REVIEWED): "background",
            (Meaning.BACKGROUND, szcore.REJECTED): "rejected",
            (Meaning.BACKGROUND, szcore.UNREVIEWED): "unread",
        }.get((kind, review))
        if field is None:
            raise InputError(
                f"line {line}: write sz or bckg as its eventType, and reviewed, rejected or "
                "unreviewed as its review"
            )
        onset_s, length_s = (table.seconds(line, row[name]) for name in ("onset", "duration"))
        if length_s <= 0:
            raise InputError(f"line {line} has no length; give its duration")
        spans.setdefault(field, []).append((onset_s, round(onset_s + length_s, 6)))
    labels = Labels(
        seizures=spans.get("seizures", ()),
        background=spans.get("background", ()),
        rejected=spans.get("rejected", ()),
        detected=spans.get("detected", ()),
    )
    if not labels.labelled:
        warning = "it is the detector's own output, and no label until a person has reviewed it"
        return replace(labels, warnings=[warning])
    return labels


def _is_unmarked_output(table: _Table, *, of_clip: bool) -> bool:
    """Tell the alarms that release 0.1.0 wrote, which had no column to say so.

    They have a confidence and the model's channels, and no date. A clip's label has the same form,
    with a confidence of 1, and is a person's verdict.
    """
    if table.columns != [name.lower() for name in szcore.SZCORE_COLUMNS]:
        return False
    return all(
        (row["eventtype"], row["datetime"]) == ("sz", "n/a")
        and re.fullmatch(r"[01]\.\d\d", row["confidence"])
        and not (of_clip and row["confidence"] == "1.00")
        and _PAIRS.fullmatch(row["channels"])
        for _, row in table.rows
    )


def _marks(table: _Table, seizure_labels: Sequence[str]) -> list[Annotation]:
    closed = "eventtype" in table.columns
    columns = ["eventtype"] if closed else [n for n in _TYPE_COLUMNS if n in table.columns]
    typed = []
    for line, row in table.rows:
        texts = [row[name] for name in columns if row[name].lower() not in _BLANK] or ["n/a"]
        kinds = ((text, meaning(text, seizure_labels)) for text in texts)
        known = (pair for pair in kinds if pair[1] is not Meaning.UNKNOWN)
        typed.append((line, row, *next(known, (texts[0], Meaning.UNKNOWN))))
    paired = any(kind in (Meaning.END, Meaning.POSSIBLE_END) for *_, kind in typed)

    marks = []
    for line, row, text, kind in typed:
        # SzCORE's column has a closed list of types, so a stranger there may well be a seizure.
        if closed and kind is Meaning.UNKNOWN and not seizure_labels and words(text) != _IMPEDANCE:
            raise InputError(
                f"line {line}: the eventType {text[:40]!r} is unknown; write sz or bckg, "
                "or name the seizures' type with --seizure-label"
            )
        of_seizure = kind not in (Meaning.UNKNOWN, Meaning.BACKGROUND)
        whole = kind is Meaning.SEIZURE and not paired
        onset_s, length_s = (
            0.0 if optional and row[name].lower() in _BLANK else table.seconds(line, row[name])
            for name, optional in (("onset", not of_seizure), ("duration", not whole))
        )
        if of_seizure and (length_s < 0 or (whole and onset_s + length_s <= max(onset_s, 0))):
            raise InputError(f"line {line}: the seizure has no length; give its duration")
        marks.append((onset_s, length_s, text))
    return marks


def read_events(path: Path, seizure_labels: Sequence[str] = (), *, of_clip: bool = False) -> Labels:
    """Read a table of events. ``of_clip`` says that its recording is an alarm's clip."""
    with named_errors(str(path)):
        table = _read_table(path)
        if not table.rows:
            return Labels(warnings=["it has no rows; to say that there is no seizure, add bckg"])
        if szcore.VERSION_COLUMN.lower() in table.columns:
            return _read_own(table, seizure_labels)
        labels = read_marks(_marks(table, seizure_labels), seizure_labels)
    if _is_unmarked_output(table, of_clip=of_clip):
        warning = (
            "it has the form of release 0.1.0's own output, so it is no label; if a person has "
            "reviewed it, write n/a as its confidence. If not, delete it, and also that run's "
            "files with no alarm, which cannot be told from labels"
        )
        return Labels(detected=labels.seizures, warnings=[warning])
    if any(words(row.get("eventtype", "")) == _IMPEDANCE for _, row in table.rows):
        return replace(labels, background=EVERYTHING, detected=())
    return labels
