"""What outlives the process: beds, studies, events, alarms and the log of their messages."""

import json
import sqlite3
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from server.schemas import MAX_SEQ, Alarm, AlarmKind, AlarmMessage, CatchUp, StudyEvent
from server.storage import tables
from server.storage.database_file import DatabaseFile

_SAVE_BED = "INSERT INTO beds VALUES (?, ?) ON CONFLICT (name) DO UPDATE SET body = excluded.body"
_PRUNED_AT_ONCE = 200
_SEARCHED_AT_ONCE = 2000
_BLANK_MESSAGE = """
UPDATE messages SET body = json_set(body, '$.alarm.note', '', '$.alarm.acknowledged_by', NULL)
WHERE seq = ?
"""


@dataclass(frozen=True)
class AlarmFilter:
    """Which alarms to list: ``before`` is the ``seq`` of a raising."""

    bed: str | None = None
    kind: AlarmKind | None = None
    before: int = MAX_SEQ
    study: str | None = None

    def admits(self, raised_seq: int, alarm: Alarm) -> bool:
        named = self.bed in (None, alarm.bed) and self.kind in (None, alarm.kind)
        return named and self.study in (None, alarm.study) and raised_seq < self.before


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
        studies: Mapping[str, str | None] = {},
    ) -> None:
        """Save all of it or none, and return once it is on the disk. A body of None deletes."""
        with self.file.transaction() as database:
            for name, body in beds.items():
                if body is None:
                    database.execute("DELETE FROM beds WHERE name = ?", (name,))
                else:
                    database.execute(_SAVE_BED, (name, body))
            for study_id, body in studies.items():
                database.execute("DELETE FROM studies WHERE id = ?", (study_id,))
                if body is not None:
                    database.execute("INSERT INTO studies VALUES (?, ?)", (study_id, body))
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
        tests["study = ?"] = wanted.study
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

    def studies(self) -> dict[str, str]:
        """Give each study's JSON by its id."""
        select = "SELECT id, body FROM studies"
        return self.file.read(lambda database: dict(database.execute(select).fetchall()))

    def events(self, study_id: str, event_id: str | None = None) -> dict[str, StudyEvent]:
        """Give a study's stored events, or only one."""

        def query(database: sqlite3.Connection) -> dict[str, StudyEvent]:
            select = "SELECT id, body FROM events WHERE study = ? AND id = coalesce(?, id)"
            rows = database.execute(select, (study_id, event_id)).fetchall()
            return {key: StudyEvent.model_validate_json(body) for key, body in rows}

        return self.file.read(query)

    def save_events(self, study_id: str, events: Mapping[str, StudyEvent | None]) -> None:
        """None deletes an event. Raises sqlite3.Error if the disk refuses."""
        rows = [(key, study_id, event.model_dump_json()) for key, event in events.items() if event]
        with self.file.transaction() as database:
            database.executemany("DELETE FROM events WHERE id = ?", [(key,) for key in events])
            database.executemany("INSERT INTO events VALUES (?, ?, ?)", rows)

    def erase_study(self, study_id: str) -> None:
        """Delete its events and alarms. Their messages stay in the log, without notes or names."""
        alarms = self.alarms(AlarmFilter(study=study_id), MAX_SEQ)
        ids, seq = {alarm.id for alarm in alarms.values()}, min(alarms, default=MAX_SEQ) - 1
        select = "SELECT seq, json_extract(body, '$.alarm.id') FROM messages WHERE seq > ? LIMIT ?"

        def next_page(database: sqlite3.Connection) -> list[tuple[int, str]]:
            return database.execute(select, (seq, _SEARCHED_AT_ONCE)).fetchall()

        # A page at a time, so that no alarm's commit waits long.
        while page := self.file.read(next_page):
            seq = page[-1][0]
            if own := [(key,) for key, alarm_id in page if alarm_id in ids]:
                with self.file.transaction() as database:
                    database.executemany(_BLANK_MESSAGE, own)
        with self.file.transaction() as database:
            for table in ("events", "alarms"):
                database.execute(f"DELETE FROM {table} WHERE study = ?", (study_id,))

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
    """An alarm stays while it is open, latched or reviewed, and for as long as its clip does.

    A seizure alarm is one of its study's events, and goes only when that is deleted.
    """
    if alarm.study and alarm.kind == "seizure":
        return False
    if alarm.current or alarm.verdict or alarm.note or alarm.clip in ("recording", "ready"):
        return False
    return all(time < older_than for time in (alarm.end_time, alarm.acknowledged_time) if time)
