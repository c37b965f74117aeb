"""Copies whatever can still be read of a database into a new one in memory."""

import json
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from server.schemas import MAX_SEQ, Alarm, AlarmMessage, StudyEvent
from server.storage import tables

_PAGE_ROWS = 200
# More rows than fit on a page, so that one bad page costs none of its neighbours' rows.
_SINGLE_STEPS = 256
# These say nothing against the file's content: the disk is full, say, or the file is locked.
_CIRCUMSTANCES = {
    sqlite3.SQLITE_BUSY,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_LOCKED,
    sqlite3.SQLITE_NOMEM,
    sqlite3.SQLITE_PERM,
    sqlite3.SQLITE_PROTOCOL,
    sqlite3.SQLITE_READONLY,
}
_UNREADABLE = {sqlite3.SQLITE_IOERR_READ, sqlite3.SQLITE_IOERR_SHORT_READ}
# SQLite has no checksums, so it can return a row whose text is damaged.
_IS_WHOLE: dict[str, Callable[[sqlite3.Row], object]] = {
    "alarms": lambda row: Alarm.model_validate_json(row["body"]).id == row["id"],
    "beds": lambda row: json.loads(row["body"]),
    "events": lambda row: StudyEvent.model_validate_json(row["body"]).id == row["id"],
    "studies": lambda row: json.loads(row["body"]),
    "marks": lambda row: isinstance(row["value"], float),
    "messages": lambda row: AlarmMessage.model_validate_json(row["body"]).seq == row["seq"],
}


def is_damage(error: Exception) -> bool:
    """Tell a fault in the file's content, or a row that does not parse, from other failures."""
    code = getattr(error, "sqlite_errorcode", 0)
    if isinstance(error, sqlite3.ProgrammingError | OSError | UnicodeEncodeError):
        return False
    return code in _UNREADABLE or code & 0xFF not in _CIRCUMSTANCES


def salvage(
    source: sqlite3.Connection | None, through_seq: int | None = None
) -> tuple[sqlite3.Connection, set[str]]:
    """Give the copy, in the newest format, and the names of the tables that lost rows.

    ``through_seq`` is the last message that the source should hold, if that is known.
    """
    copy = sqlite3.connect(":memory:", check_same_thread=False)
    try:
        return copy, _fill(copy, source, through_seq)
    except BaseException:
        copy.close()
        raise


def _fill(
    copy: sqlite3.Connection, source: sqlite3.Connection | None, through_seq: int | None
) -> set[str]:
    header = source and _try(source, "PRAGMA user_version")
    found = header[0][0] if header else 0
    tables.migrate(copy, found if 0 < found <= tables.FORMAT_VERSION else tables.FORMAT_VERSION)
    names = [name for (name,) in copy.execute("SELECT name FROM sqlite_master WHERE type='table'")]
    lost_through = {name: _copy_table(source, copy, name) if source else MAX_SEQ for name in names}
    copy.commit()
    tables.migrate(copy)
    with copy:
        if through_seq is not None:
            # Another history's file may have been copied over ours.
            copy.execute("DELETE FROM messages WHERE seq > ?", (through_seq,))
            copy.execute("DELETE FROM alarms WHERE raised_seq > ?", (through_seq,))
        last_seq = max(tables.last_seq(copy), through_seq or 0)
        if tables.last_seq(copy) < last_seq:
            lost_through["messages"] = last_seq
        tables.raise_mark(copy, tables.GONE_SEQ, min(lost_through["messages"], last_seq))
        if lost_through["marks"]:
            tables.raise_mark(copy, tables.FORMAT_1_SEQ, last_seq)
        if lost_through["alarms"]:
            _restore_alarms(copy)
    return {name for name, key in lost_through.items() if key}


def _copy_table(source: sqlite3.Connection, copy: sqlite3.Connection, table: str) -> int:
    """Give the highest rowid that may have been lost, or 0."""
    columns = [row[1] for row in copy.execute(f"PRAGMA table_info({table})")]
    query = f"SELECT rowid, {', '.join(columns)} FROM {table} WHERE rowid > ? ORDER BY rowid"
    insert = f"REPLACE INTO {table} ({', '.join(columns)}) VALUES ({', '.join('?' * len(columns))})"
    lost_through = 0
    for row in _rows(source, query):
        if isinstance(row, int):
            lost_through = row
            continue
        with suppress(ValueError, TypeError, sqlite3.IntegrityError):
            if _IS_WHOLE.get(table, bool)(row):
                copy.execute(insert, row[1:])
                continue
        lost_through = row[0]
    return lost_through


def _rows(source: sqlite3.Connection, query: str) -> Iterator[sqlite3.Row | int]:
    """Yield each row in order, and for each stretch that cannot be read, its last rowid."""
    key = 0
    while True:
        rows = _try(source, f"{query} LIMIT {_PAGE_ROWS}", key)
        if rows is None:
            rows = _try(source, f"{query} LIMIT 1", key)
        if rows is None:
            key = _past_damage(lambda at: _try(source, f"{query} LIMIT 1", at) is not None, key)
            yield key
            if key >= MAX_SEQ:
                return
        elif rows and rows[-1][0] > key:
            yield from rows
            key = rows[-1][0]
        else:
            if rows:
                yield MAX_SEQ  # The rowids themselves are damaged, and lead backwards.
            return


def _past_damage(readable_after: Callable[[int], bool], bad: int) -> int:
    """Find where rows can be read again: in single steps, then by doubling and halving."""
    start, good = bad, bad + 1
    while not readable_after(good):
        if good >= MAX_SEQ:
            return MAX_SEQ
        bad, good = good, good + (1 if good - start < _SINGLE_STEPS else good - start)
    while good - bad > 1:
        middle = (bad + good) // 2
        bad, good = (bad, middle) if readable_after(middle) else (middle, good)
    return good


def _try(source: sqlite3.Connection, query: str, *values: int) -> list[Any] | None:
    cursor = source.cursor()
    cursor.row_factory = sqlite3.Row
    try:
        return cursor.execute(query, values).fetchall()
    except (sqlite3.Error, UnicodeError) as error:
        if is_damage(error):
            return None
        raise
    finally:
        cursor.close()


def _restore_alarms(copy: sqlite3.Connection) -> None:
    """Each message holds its whole alarm, so the log gives back the alarms that were lost."""
    kept = {alarm_id for (alarm_id,) in copy.execute("SELECT id FROM alarms")}
    for seq, body in copy.execute("SELECT seq, body FROM messages ORDER BY seq"):
        alarm = AlarmMessage.model_validate_json(body).alarm
        if alarm.id not in kept:
            with suppress(sqlite3.IntegrityError):
                tables.save_alarm(copy, seq, alarm)
