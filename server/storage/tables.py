"""The database's tables, and the steps from each format to the next."""

import sqlite3

from server.schemas import Alarm

# The names in the table of marks, each of which holds one number.
ALIVE_TIME = "alive_time"
# A random number that tells this database from others. It is never sent to a client.
IDENTITY = "identity"
# Messages up to this seq may have been pruned, or lost to damage.
GONE_SEQ = "gone_seq"
# Messages up to this seq were sent, but a restore or a full disk kept them from the database.
UNSAVED_SEQ = "unsaved_seq"
# Up to this seq the history dates from format 1, whose manual said that it was never pruned.
FORMAT_1_SEQ = "format_1_seq"
# The clips of alarms that were raised before this seq have yet to be made into studies.
OLD_CLIPS_SEQ = "old_clips_seq"

# Step N makes format N from the one before, and a new database takes them all.
# Never change a step that has been released: add one.
_STEPS = (
    """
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
    """,
    f"""
    -- Without it, each page of one bed's history sorts all of that bed's alarms.
    CREATE INDEX IF NOT EXISTS alarms_by_bed_in_order ON alarms (bed);
    REPLACE INTO marks SELECT '{FORMAT_1_SEQ}', coalesce(max(seq), 0) FROM messages;
    REPLACE INTO marks SELECT '{OLD_CLIPS_SEQ}', coalesce(max(seq), 0) + 1 FROM messages;
    ALTER TABLE alarms ADD COLUMN study TEXT;
    CREATE INDEX alarms_by_study ON alarms (study, kind) WHERE study IS NOT NULL;
    CREATE TABLE studies (id TEXT PRIMARY KEY, body TEXT NOT NULL);
    CREATE TABLE events (id TEXT PRIMARY KEY, study TEXT NOT NULL, body TEXT NOT NULL);
    CREATE INDEX events_by_study ON events (study);
    """,
)
FORMAT_VERSION = len(_STEPS)

_SAVE_ALARM = """
INSERT INTO alarms (raised_seq, id, bed, kind, unsettled, body, study) VALUES (?, ?, ?, ?, ?, ?, ?)
ON CONFLICT (id) DO UPDATE
SET unsettled = excluded.unsettled, body = excluded.body, study = excluded.study
"""


def version(database: sqlite3.Connection) -> int:
    return int(database.execute("PRAGMA user_version").fetchone()[0])


def migrate(database: sqlite3.Connection, to: int = FORMAT_VERSION) -> None:
    """Take all the steps that are due, or none if one fails."""
    if steps := _STEPS[version(database) : to]:
        with database:
            database.executescript(f"BEGIN; {''.join(steps)} PRAGMA user_version = {to};")


def is_unsettled(alarm: Alarm) -> bool:
    """Whether the next run would have to take it up."""
    return alarm.current or alarm.clip == "recording"


def save_alarm(database: sqlite3.Connection, seq: int, alarm: Alarm) -> None:
    """A new alarm takes ``seq`` as its place in the history, and a known one keeps its place."""
    row = seq, alarm.id, alarm.bed, alarm.kind, is_unsettled(alarm), alarm.model_dump_json()
    database.execute(_SAVE_ALARM, (*row, alarm.study))


def last_seq(database: sqlite3.Connection) -> int:
    return int(database.execute("SELECT coalesce(max(seq), 0) FROM messages").fetchone()[0])


def mark(database: sqlite3.Connection, name: str) -> float | None:
    row = database.execute("SELECT value FROM marks WHERE name = ?", (name,)).fetchone()
    return float(row[0]) if row else None


def raise_mark(database: sqlite3.Connection, name: str, value: float) -> None:
    """Set a mark, unless it is higher already."""
    highest = max(value, mark(database, name) or 0)
    database.execute("REPLACE INTO marks VALUES (?, ?)", (name, highest))
