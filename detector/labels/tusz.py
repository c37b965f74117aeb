"""The ``.csv_bi`` and ``.tse_bi`` files of the TUH EEG Seizure Corpus."""

import re
from collections.abc import Sequence
from pathlib import Path

from detector.errors import InputError
from detector.labels.knowledge import Labels
from detector.labels.marks import read_marks
from detector.labels.times import parse_seconds, shows_decimal_comma
from detector.labels.wording import Meaning, meaning
from detector.sources.opening import named_errors
from detector.sources.tables import Row, is_comment, read_text, readings

ENDINGS = ".csv_bi", ".tse_bi"
_COLUMNS = "start_time", "stop_time", "label"
_VERSION = re.compile(r"version\s*=", re.IGNORECASE)


def _csv_rows(text: str) -> list[Row]:
    """Read the rows below ``channel,start_time,stop_time,label,confidence``."""
    for _, rows in readings(text):
        for index, (_, heading) in enumerate(rows):
            names = [re.sub(r"[\s-]", "_", cell.lower()) for cell in heading]
            if set(_COLUMNS) <= set(names):
                columns = [names.index(name) for name in _COLUMNS]
                return [
                    (line, [] if any(cells[len(names) :]) else _pick(cells, columns))
                    for line, cells in rows[index + 1 :]
                    if not is_comment(cells) and cells != heading
                ]
    raise InputError("found no table with the columns start_time, stop_time and label; add them")


def _pick(cells: list[str], columns: list[int]) -> list[str]:
    return [cells[column] for column in columns if column < len(cells)]


def _tse_rows(text: str) -> list[Row]:
    """Read lines of start, stop, label and confidence, with spaces between."""
    lines = ((line, content.strip()) for line, content in enumerate(text.split("\n"), 1))
    return [
        (line, content.split()[:3])
        for line, content in lines
        if content and not is_comment([content]) and not _VERSION.match(content)
    ]


def read_tusz(path: Path, seizure_labels: Sequence[str] = ()) -> Labels:
    with named_errors(str(path)):
        text = read_text(path)
        rows = _csv_rows(text) if path.suffix.lower() == ".csv_bi" else _tse_rows(text)
        if not rows:
            return Labels(warnings=["it has no rows; to say that there is no seizure, add bckg"])
        commas = shows_decimal_comma(cell for _, cells in rows for cell in cells)
        marks = []
        for line, cells in rows:
            if len(cells) < len(_COLUMNS):
                raise InputError(f"line {line} is not a start, a stop and a label; correct it")
            start_s, stop_s = (parse_seconds(at, line, decimal_comma=commas) for at in cells[:2])
            kind = meaning(cells[2], seizure_labels)
            if kind is Meaning.SEIZURE and stop_s <= start_s:
                raise InputError(f"line {line}: the seizure does not end after it starts")
            marks.append((start_s, stop_s - start_s, cells[2]))
        return read_marks(marks, seizure_labels)
