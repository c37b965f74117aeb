"""Read ``--channel-map`` and ``--channels``, given in place or as a file."""

import json
import os
import re
from collections.abc import Iterable
from pathlib import Path

from detector.errors import InputError
from detector.sources.opening import named_errors
from detector.sources.tables import Row, read_text, readings
from detector.text import printable

_OLD_HEADING = re.compile(r"\b(from|old|source|original|device|input|recorded|found)\b")
_NEW_HEADING = re.compile(r"\b(to|new|target|standard|electrode|output)\b")

_Pair = tuple[str, str]


def _headed_columns(cells: list[str]) -> tuple[int, int] | None:
    names = [cell.lower().replace("_", " ") for cell in cells]
    old = [at for at, name in enumerate(names) if _OLD_HEADING.search(name)]
    new = [at for at, name in enumerate(names) if _NEW_HEADING.search(name) and at not in old]
    return (old[0], new[0]) if old and new else None


def _table_pairs(rows: list[Row]) -> list[_Pair]:
    """Take the columns that a heading names, or else each row's first two cells."""
    pairs: list[_Pair] = []
    columns = None
    for _, cells in rows:
        if headed := _headed_columns(cells):
            pairs, columns = [], headed
            continue
        used = [cells[at] for at in columns if at < len(cells)] if columns else cells
        filled = [cell for cell in used if cell]
        if len(filled) >= 2 and not cells[0].startswith("#"):
            pairs.append((filled[0], filled[1]))
    return pairs


def _file_pairs(text: str) -> list[_Pair]:
    if text.lstrip().startswith("{"):
        try:
            pairs = json.loads(text, object_pairs_hook=list)
        except (ValueError, RecursionError):
            raise InputError('not valid JSON; write it like {"Ch1": "Fp1"}') from None
        if not all(isinstance(new, str) for _, new in pairs):
            raise InputError('each label must map to one label, like {"Ch1": "Fp1"}')
        return list(pairs)
    tables = (_table_pairs(rows) for _, rows in readings(text, "\t;,|="))
    return max(tables, key=len, default=[])


def _as_map(pairs: Iterable[_Pair]) -> dict[str, str]:
    mapping: dict[str, str] = {}
    seen: dict[str, str] = {}
    for old, new in (map(printable, pair) for pair in pairs):
        if seen.setdefault(old.casefold(), new).casefold() != new.casefold():
            raise InputError(f"{old} is mapped to both {seen[old.casefold()]} and {new}; keep one")
        mapping[old] = new
    if not mapping:
        raise InputError("found no labels; give two columns: the device's label, the standard one")
    return mapping


def _is_file(text: str) -> bool:
    # Unlike Path.is_file, this takes a list of labels that is too long to be a file's name.
    return os.path.isfile(text)  # noqa: PTH113


def parse_channel_map(text: str) -> dict[str, str]:
    """Read ``OLD=NEW,OLD=NEW``, with no access to files."""
    pairs = [item.partition("=")[::2] for item in re.split(r"[,;\n]", text) if item.strip()]
    with named_errors("--channel-map"):
        for old, new in pairs:
            if not old.strip() or not new.strip():
                raise InputError(f"{old[:80]!r} is neither a file nor OLD=NEW, such as Ch1=Fp1")
        return _as_map(pairs)


def read_channel_map(text: str) -> dict[str, str]:
    """Read the table or JSON file that ``text`` names, or else ``text`` itself."""
    if not _is_file(text):
        return parse_channel_map(text)
    with named_errors(text):
        return _as_map(_file_pairs(read_text(Path(text))))


def parse_channels(text: str) -> tuple[str, ...]:
    """Split a list of labels at commas, semicolons, tabs or lines; failing those, at spaces."""
    lines = [line.strip().rstrip(",;") for line in text.split("\n")]
    cells = [cell for line in lines if line for cell in re.split(r"[,;\t]", line)]
    # An empty place keeps its turn, or every later label would slip to the wrong channel.
    labels = [printable(cell).strip("\"'") or "-" for cell in cells]
    return tuple(labels[0].split() if len(labels) == 1 else labels)


def read_channels(text: str) -> tuple[str, ...]:
    """Read the list in the file that ``text`` names, or else ``text`` itself."""
    if not _is_file(text):
        return parse_channels(text)
    with named_errors(text):
        return parse_channels(read_text(Path(text)))
