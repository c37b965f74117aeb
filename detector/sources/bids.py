"""The ``_channels.tsv`` of BIDS, in which a person marks the electrodes that failed."""

from dataclasses import replace
from pathlib import Path

from detector.errors import InputError
from detector.sources.electrodes import split_label, standard_label
from detector.sources.names import PARTS, beside, table_name
from detector.sources.opening import named_errors
from detector.sources.reader import Reader
from detector.sources.selection import MARKED_BAD
from detector.sources.tables import read_text, readings
from detector.text import listing

_NOT_BAD = {"good", "n/a", "na", ""}


def channel_table(path: Path) -> Path | None:
    """Find a recording's table: its own, or one in its folder that several runs share."""
    own = path.with_name(table_name(path, "channels"))
    if own.exists():
        return own
    parts = set(own.name.split("_"))
    tables = path.parent.glob("sub-*_channels.tsv") if path.name.startswith("sub-") else ()
    shared = [table for table in tables if set(table.name.split("_")) <= parts]
    return max(shared, key=lambda table: len(table.name), default=None)


def recording_files(path: Path) -> list[Path]:
    """List the files whose change would change a recording's samples or channels."""
    return [path, *beside(path, *PARTS), *filter(None, [channel_table(path)])]


def _bad_names(text: str) -> list[str]:
    for _, rows in readings(text, "\t;,| "):
        for index, (_, cells) in enumerate(rows):
            heading = [cell.lower() for cell in cells]
            if "name" not in heading:
                continue
            if "status" not in heading:
                return []
            name_at, status_at = heading.index("name"), heading.index("status")
            bad = []
            for line, row in rows[index + 1 :]:
                if len(row) <= max(name_at, status_at) and len(row) < len(cells) - 1:
                    raise InputError(f"line {line} does not fit the columns above it; correct it")
                name, status = ([*row, ""][at] for at in (name_at, status_at))
                if status.lower() == "bad":
                    bad.append(name)
                elif status.lower() not in _NOT_BAD and row != cells:
                    raise InputError(f"line {line}: the status {status[:40]!r} is not good or bad")
            return bad
    raise InputError("found no table with the column name; add it, or remove the file")


def mark_bad_channels(reader: Reader) -> None:
    """Give a fault to each signal that the recording's table calls bad."""
    table = next(filter(None, map(channel_table, reader.paths)), None)
    if table is None:
        return
    with named_errors(table.name):
        names = _bad_names(read_text(table))
    labels = [standard_label(signal.label) for signal in reader.signals]
    signals, strays = list(reader.signals), []
    for name in map(standard_label, names):
        # A table may name the electrode alone, where the file adds a reference or has pairs.
        rows = [row for row, label in enumerate(labels) if label == name] or [
            row for row, label in enumerate(labels) if name and name in split_label(label)
        ]
        for row in rows:
            signals[row] = replace(signals[row], fault=MARKED_BAD)
        strays += [] if rows else [name]
    reader.signals = signals
    if strays:
        reader.warnings.append(
            f"{table.name} marks {listing(strays)} as bad, but no channel is so labelled"
        )
