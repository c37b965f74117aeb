"""What outlives the process: beds, alarms and the log of their messages."""

import json
import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from server.schemas import MAX_SEQ, Alarm, AlarmKind, AlarmMessage, CatchUp
from server.storage import tables
from server.storage.database_file import DatabaseFile

_SAVE_BED = "INSERT INTO beds VALUES (?, ?) ON CONFLICT (name) DO UPDATE SET body = excluded.body"
_PRUNED_AT_ONCE = 200


@dataclass(frozen=True)
class AlarmFilter:
    """Which alarms to list: ``before`` is the ``seq`` of a raising."""

    bed: str | None = None
    kind: AlarmKind | None = None
    before: int = MAX_SEQ

    def admits(self, raised_seq: int, alarm: Alarm) -> bool:
        named = self.bed in (None, alarm.bed) and self.kind in (None, alarm.kind)
        return named and raised_seq < self.before


class Store:
    """Safe from any thread. Each row is parsed as it is read, so that damage is found there."""

    def __init__(self, path: Path, was_used: bool = False) -> None:
        self.file = DatabaseFile(path, was_used)

    def close(self) -> None:
        self.file.close()

    def commit(
        self,
        messages: Sequence[AlarmMessage],
        beds: dict[str, str | None],
        marks: dict[str, float],
    ) -> None:
        """Save all of it or none, and return once it is on the disk. A bed of None is deleted."""
        with self.file.transaction() as database:
            for name, body in beds.items():
                if body is None:
                    database.execute("DELETE FROM beds WHERE name = ?", (name,))
                else:
                    database.execute(_SAVE_BED, (name, body))
            for message in messages:
                tables.save_alarm(database, message.seq, message.alarm)
                # A commit that reported failure may yet have landed, and is then made again.
                database.execute(
                    "REPLACE INTO messages VALUES (?, ?)", (message.seq, message.model_dump_json())
                )
            database.executemany("REPLACE INTO marks VALUES (?, ?)", marks.items())
        if beds:
            self.file.checkpoint()

    def mark(self, name: str) -> float | None:
        return self.file.read(lambda database: tables.mark(database, name))

    def last_seq(self) -> int:
        return self.file.read(tables.last_seq)

    def messages_after(self, seq: int, limit: int) -> list[tuple[int, str]]:
        def query(database: sqlite3.Connection) -> list[tuple[int, str]]:
            select = "SELECT seq, body FROM messages WHERE seq > ? ORDER BY seq LIMIT ?"
            rows = database.execute(select, (seq, limit)).fetchall()
            if any(AlarmMessage.model_validate_json(body).seq != key for key, body in rows):
                raise sqlite3.DatabaseError("a message is out of place")
            return rows

        return self.file.read(query)

    def catch_up(self, after: int) -> CatchUp:
        """Say whether the log holds all that was sent after that ``seq``."""

        def query(database: sqlite3.Connection) -> CatchUp:
            gone = tables.mark(database, tables.GONE_SEQ) or 0
            known = database.execute("SELECT 1 FROM messages WHERE seq = ?", (after,)).fetchall()
            if after > gone and not known:
                return "other_history"
            unsaved = tables.mark(database, tables.UNSAVED_SEQ) or 0
            return "incomplete" if after < max(gone, unsaved) else "complete"

        return self.file.read(query)

    def alarm(self, alarm_id: str) -> Alarm | None:
        """Never waits for a repair, which would hold up the alarms behind it."""
        found = self.file.read(lambda database: _alarms(database, "id = ?", alarm_id), wait=False)
        return next(iter(found.values()), None)

    def alarms(self, wanted: AlarmFilter, limit: int) -> dict[int, Alarm]:
        """Return the newest alarms by the ``seq`` of their raising."""
        tests = {"raised_seq < ?": wanted.before, "bed = ?": wanted.bed, "kind = ?": wanted.kind}
        given = {test: value for test, value in tests.items() if value is not None}
        where = " AND ".join(given) + " ORDER BY raised_seq DESC LIMIT ?"
        return self.file.read(lambda database: _alarms(database, where, *given.values(), limit))

    def unsettled_alarms(self) -> list[Alarm]:
        """Return those that were going on, latched or recording when the server last ran."""
        found = self.file.read(lambda database: _alarms(database, "unsettled"))
        return [found[seq] for seq in sorted(found)]

    def beds(self) -> dict[str, str]:
        """Give each bed's JSON by its name, oldest first."""

        def query(database: sqlite3.Connection) -> dict[str, str]:
            beds = dict(database.execute("SELECT name, body FROM beds ORDER BY rowid").fetchall())
            for body in beds.values():
                json.loads(body)
            return beds

        return self.file.read(query)

    def prune(self, older_than: datetime, first_seq: int, after: int, through: int) -> int | None:
        """Prune the next page of old history, and give the ``after`` of the next, if there is one.

        Only alarms raised from ``after`` to ``through`` are looked at, and no message up to
        ``first_seq`` is deleted.
        """
        where = "raised_seq > ? AND raised_seq <= ? ORDER BY raised_seq LIMIT ?"
        with self.file.transaction() as database:
            reached = after
            page = _alarms(database, where, after, through, _PRUNED_AT_ONCE)
            for seq, alarm in page.items():
                if alarm.alarm_time >= older_than:
                    break
                reached = seq
                if _has_expired(alarm, older_than):
                    database.execute("DELETE FROM alarms WHERE raised_seq = ?", (seq,))
            # A message has no time of its own, but is older than the next alarm's raising.
            old = "DELETE FROM messages WHERE seq > ? AND seq < ?"
            if database.execute(old, (first_seq, reached)).rowcount:
                tables.raise_mark(database, tables.GONE_SEQ, reached - 1)
        return reached if len(page) == _PRUNED_AT_ONCE and reached == max(page) else None


def _alarms(database: sqlite3.Connection, where: str, *values: object) -> dict[int, Alarm]:
    rows = database.execute(f"SELECT raised_seq, body FROM alarms WHERE {where}", values).fetchall()
    return {seq: Alarm.model_validate_json(body) for seq, body in rows}


def _has_expired(alarm: Alarm, older_than: datetime) -> bool:
    """An alarm stays while it is open, latched or reviewed, and for as long as its clip does."""
    if alarm.current or alarm.verdict or alarm.note or alarm.clip in ("recording", "ready"):
        return False
    return all(time < older_than for time in (alarm.end_time, alarm.acknowledged_time) if time)
