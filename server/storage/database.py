"""The SQLite file that outlives the process: beds, alarms and the log of their messages."""

import sqlite3
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from detector.errors import InputError
from server.schemas import MAX_SEQ, Alarm, AlarmKind, AlarmMessage

FORMAT_VERSION = 1
_TABLES = f"""
BEGIN;
CREATE TABLE beds (name TEXT PRIMARY KEY, body TEXT NOT NULL);
CREATE TABLE messages (seq INTEGER PRIMARY KEY, body TEXT NOT NULL);
CREATE TABLE marks (name TEXT PRIMARY KEY, value REAL NOT NULL);
CREATE TABLE alarms (
    raised_seq INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    bed TEXT,
    kind TEXT NOT NULL,
    unsettled INTEGER NOT NULL,
    body TEXT NOT NULL
);
CREATE INDEX alarms_by_bed ON alarms (bed, kind);
CREATE INDEX alarms_by_kind ON alarms (kind);
CREATE INDEX alarms_unsettled ON alarms (unsettled) WHERE unsettled;
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""
_SAVE_BED = "INSERT INTO beds VALUES (?, ?) ON CONFLICT (name) DO UPDATE SET body = excluded.body"
_SAVE_ALARM = """
INSERT INTO alarms VALUES (?, ?, ?, ?, ?, ?)
ON CONFLICT (id) DO UPDATE SET unsettled = excluded.unsettled, body = excluded.body
"""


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
    """Safe from any thread. Reads have a connection of their own, so they delay no commit."""

    def __init__(self, path: Path) -> None:
        self._write_lock, self._read_lock = threading.Lock(), threading.Lock()
        try:
            self._writer = _open(path)
        except sqlite3.Error as error:
            raise InputError(
                f"{path} cannot be opened ({error}). Free some disk space, restore the file "
                "from a backup, or choose another --data-dir."
            ) from error
        self._reader = sqlite3.connect(path, check_same_thread=False)

    def close(self) -> None:
        with self._read_lock, self._write_lock:
            self._reader.close()
            self._writer.close()

    def commit(
        self,
        messages: Sequence[AlarmMessage],
        beds: dict[str, str | None],
        marks: dict[str, float],
    ) -> None:
        """Save all of it or none, and return once it is on the disk. A bed of None is deleted."""
        with self._write_lock, self._writer as database:
            for name, body in beds.items():
                if body is None:
                    database.execute("DELETE FROM beds WHERE name = ?", (name,))
                else:
                    database.execute(_SAVE_BED, (name, body))
            for message in messages:
                alarm = message.alarm
                unsettled = alarm.current or alarm.clip == "recording"
                row = alarm.id, alarm.bed, alarm.kind, unsettled, alarm.model_dump_json()
                database.execute(_SAVE_ALARM, (message.seq, *row))
                # A commit that reported failure may yet have landed, and is then made again.
                database.execute(
                    "REPLACE INTO messages VALUES (?, ?)", (message.seq, message.model_dump_json())
                )
            database.executemany("REPLACE INTO marks VALUES (?, ?)", marks.items())

    def mark(self, name: str) -> float | None:
        rows = self._read("SELECT value FROM marks WHERE name = ?", name)
        return float(rows[0][0]) if rows else None

    def last_seq(self) -> int:
        return int(self._read("SELECT coalesce(max(seq), 0) FROM messages")[0][0])

    def messages_after(self, seq: int, limit: int) -> list[tuple[int, str]]:
        query = "SELECT seq, body FROM messages WHERE seq > ? ORDER BY seq LIMIT ?"
        return [(int(found), body) for found, body in self._read(query, seq, limit)]

    def alarm(self, alarm_id: str) -> Alarm | None:
        return next(iter(self._alarms("id = ?", alarm_id).values()), None)

    def alarms(self, wanted: AlarmFilter, limit: int) -> dict[int, Alarm]:
        """Return the newest alarms by the ``seq`` of their raising."""
        tests = {"raised_seq < ?": wanted.before, "bed = ?": wanted.bed, "kind = ?": wanted.kind}
        given = {test: value for test, value in tests.items() if value is not None}
        where = " AND ".join(given)
        return self._alarms(f"{where} ORDER BY raised_seq DESC LIMIT ?", *given.values(), limit)

    def unsettled_alarms(self) -> list[Alarm]:
        """Return those that were going on, latched or recording when the server last ran."""
        return [alarm for _, alarm in sorted(self._alarms("unsettled").items())]

    def beds(self) -> list[str]:
        return [body for (body,) in self._read("SELECT body FROM beds ORDER BY rowid")]

    def _alarms(self, where: str, *values: object) -> dict[int, Alarm]:
        rows = self._read(f"SELECT raised_seq, body FROM alarms WHERE {where}", *values)
        return {int(seq): Alarm.model_validate_json(body) for seq, body in rows}

    def _read(self, query: str, *values: object) -> list[tuple[str, ...]]:
        with self._read_lock:
            return self._reader.execute(query, values).fetchall()


def _open(path: Path) -> sqlite3.Connection:
    # Should another program hold the file, an alarm goes out unsaved rather than late.
    database = sqlite3.connect(path, check_same_thread=False, timeout=0.25)
    try:
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path} has format {version}, and this release reads up to {FORMAT_VERSION}. "
                "Upgrade seizure-detector, or choose another --data-dir."
            )
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA synchronous = FULL")
        if version == 0:
            database.executescript(_TABLES)
    except BaseException:
        database.close()
        raise
    return database
