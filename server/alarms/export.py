"""The alarm history as a table for spreadsheets."""

import csv
import io
from collections.abc import Iterable, Iterator
from dataclasses import replace

from server.alarms.ledger import Ledger
from server.schemas import Alarm
from server.storage.database import AlarmFilter

_PAGE = 200
_FORMULA_STARTS = ("=", "+", "-", "@")


def export(ledger: Ledger, wanted: AlarmFilter, delimiter: str) -> Iterator[str]:
    """Yield the table a page at a time, newest alarm first."""
    # Without a byte-order mark, Excel takes a CSV file for the local code page.
    yield ("\ufeff" if delimiter == "," else "") + _lines(
        [[*Alarm.model_fields, "message"]], delimiter
    )
    while page := ledger.history(wanted, _PAGE):
        rows = (map(_cell, alarm.model_dump(mode="json").values()) for _, alarm in page)
        yield _lines(rows, delimiter)
        wanted = replace(wanted, before=page[-1][0])


def _lines(rows: Iterable[Iterable[str]], delimiter: str) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue()


def _cell(value: object) -> str:
    if isinstance(value, list):
        value = " ".join(value)
    if not isinstance(value, str):
        return "" if value is None else str(value).lower()
    # An apostrophe makes a spreadsheet show a would-be formula as text.
    return f"'{value}" if value.lstrip().startswith(_FORMULA_STARTS) else value
