"""The database's migration, repair and pruning, without a server."""

import json
import random
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from detector.errors import InputError
from server.schemas import MAX_SEQ, AlarmMessage
from server.storage import tables
from server.storage.database import AlarmFilter, Store
from server.storage.folder import DataFolder
from server.storage.upkeep import Upkeep
from tests.support.history import (
    MESSAGES_A_PAGE,
    PAGE_BYTES,
    back_up,
    overwrite,
    past_alarm,
    write_history,
    zero_page_with,
)

FORMAT_1 = (Path(__file__).parents[1] / "formats" / "state-1.sql").read_text("utf-8")
BEDS = {f"bed {number}": json.dumps({"number": number}) for number in range(3)}


@pytest.fixture
def path(tmp_path):
    (folder := tmp_path / "Station #3, 100% é").mkdir()
    return folder / "state.sqlite"


def write_format_1(path, alarms=()):
    with closing(sqlite3.connect(path)) as database, database:
        database.executescript(FORMAT_1)
        for seq, alarm in enumerate(alarms, tables.last_seq(database) + 1):
            message = AlarmMessage(seq=seq, type="alarm.raised", alarm=alarm)
            database.execute("INSERT INTO messages VALUES (?, ?)", (seq, message.model_dump_json()))
            row = seq, alarm.id, alarm.bed, alarm.kind, alarm.current, alarm.model_dump_json()
            database.execute("INSERT INTO alarms VALUES (?, ?, ?, ?, ?, ?)", row)


def ask(path, query):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(query).fetchall()


def all_alarms(store):
    return {alarm.id for alarm in store.alarms(AlarmFilter(), 10**6).values()}


def test_format_1_is_migrated_with_every_row_to_what_a_new_database_is(path, tmp_path):
    write_format_1(path)
    queries = ["SELECT name, body FROM beds", "SELECT raised_seq, body FROM alarms"]
    queries += ["SELECT seq, body FROM messages"]
    before = [ask(path, query) for query in queries]
    for opened in (path, tmp_path / "new.sqlite"):
        with closing(Store(opened)) as store:
            assert not store.file.notices
    assert [ask(path, query) for query in queries] == before
    assert ask(path, "PRAGMA user_version") == [(tables.FORMAT_VERSION,)]
    layout = "SELECT m.name, c.name FROM sqlite_master m LEFT JOIN pragma_table_info(m.name) c"
    assert set(ask(path, layout)) == set(ask(tmp_path / "new.sqlite", layout))


def test_a_migration_that_fails_changes_nothing(path, monkeypatch):
    write_format_1(path)
    monkeypatch.setattr(tables, "_STEPS", (*tables._STEPS, "DROP TABLE beds; nonsense;"))
    with closing(sqlite3.connect(path)) as database:
        with pytest.raises(sqlite3.Error):
            tables.migrate(database, len(tables._STEPS))
        assert tables.version(database) == 1
    assert ask(path, "SELECT name FROM beds") == [("Bed 1",)]


def test_commits_are_synced_past_the_drives_cache(path):
    with closing(Store(path)) as store, store.file.transaction() as database:
        assert database.execute("PRAGMA fullfsync").fetchone() == (1,)
        assert database.execute("PRAGMA synchronous").fetchone() == (2,)


def test_a_database_that_another_program_locks_is_not_taken_for_an_empty_one(path):
    write_history(path, [past_alarm()], BEDS)
    with closing(sqlite3.connect(path)) as other:
        other.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE")
        with pytest.raises(InputError, match="locked"):
            Store(path, was_used=True)


@pytest.mark.parametrize("damage", ["zeros", "noise", "one byte"])
def test_any_damaged_page_costs_little_is_told_and_is_set_aside(tmp_path, damage):
    rng = random.Random(1)
    alarms = [past_alarm(note="long " * 1800 * (number == 20)) for number in range(40)]
    write_history(whole := tmp_path / "whole.sqlite", alarms, BEDS)
    content, with_all_alarms = whole.read_bytes(), 0
    pages = len(content) // PAGE_BYTES
    for page in range(pages):
        (path := tmp_path / str(page) / "state.sqlite").parent.mkdir()
        path.write_bytes(content)
        if damage == "one byte":
            overwrite(path, (page + 1) * PAGE_BYTES - rng.randint(1, 40), b"\xff")
        else:
            filler = bytes(PAGE_BYTES) if damage == "zeros" else rng.randbytes(PAGE_BYTES)
            overwrite(path, page * PAGE_BYTES, filler)
        damaged = path.read_bytes()

        with closing(Store(path, was_used=True)) as store:
            log, found, beds = store.messages_after(0, 100), all_alarms(store), store.beds()
            store.file.mend()
            store.commit([AlarmMessage(seq=99, type="alarm.raised", alarm=past_alarm())], {}, {})
            told = " ".join(store.file.notices)
            assert beds == BEDS or "BEDS MAY BE MISSING" in told
            assert told or (len(log), len(found)) == (40, 40)
            if log and len(log) < 40:
                assert len(log) >= 40 - MESSAGES_A_PAGE
                assert store.catch_up(0) == "incomplete"
            with_all_alarms += len(found) == 40
        assert ask(path, "PRAGMA integrity_check") == [("ok",)]
        if told and damage != "one byte":
            (aside,) = path.parent.glob("damaged-*/state.sqlite")
            assert aside.read_bytes() == damaged
    # The log restores the alarms, unless the first page is lost, which lists the tables.
    assert with_all_alarms >= pages - 1


def test_a_backup_or_an_edit_by_another_program_is_not_taken_for_damage(path):
    write_history(path, [past_alarm() for _ in range(20)], BEDS)
    with closing(Store(path, was_used=True)) as store:
        for command in ("SELECT * FROM alarms", "VACUUM", "PRAGMA wal_checkpoint(TRUNCATE)"):
            store.commit([], {}, {"alive_time": random.random()})
            back_up(path, path.with_name("backup"))
            ask(path, command)
            store.file.mend()
        store.commit([], {}, {})
        assert not store.file.notices


def test_rows_are_found_beyond_damage_next_to_a_jump_in_seq(path):
    early = write_history(path, [past_alarm() for _ in range(30)])
    late = [
        AlarmMessage(seq=10**12 + n, type="alarm.raised", alarm=past_alarm()) for n in range(30)
    ]
    with closing(Store(path)) as store:
        store.commit(late, {}, {})
    zero_page_with(path, f'"seq":{early[-1].seq},')
    with closing(Store(path, was_used=True)) as store:
        kept = [seq for seq, _ in store.messages_after(0, 100)]
    assert len(kept) >= 60 - MESSAGES_A_PAGE
    assert (kept[0], kept[-1]) == (1, late[-1].seq)


def test_a_damaged_database_of_format_1_is_rebuilt_and_migrated(path):
    write_format_1(path, [past_alarm() for _ in range(40)])
    zero_page_with(path, '"seq":30,')
    with closing(Store(path, was_used=True)) as store:
        assert list(store.beds()) == ["Bed 1"]
        assert len(all_alarms(store)) == 41
    assert ask(path, "PRAGMA user_version") == [(tables.FORMAT_VERSION,)]


@pytest.mark.parametrize("wanted", [AlarmFilter("bed"), AlarmFilter("bed", "seizure")], ids=str)
def test_a_page_of_one_beds_history_takes_no_more_work_than_one_of_all(path, wanted):
    write_history(path, [past_alarm() for _ in range(2000)])

    def steps(wanted):
        counted = []
        with closing(Store(path)) as store:
            store.file.read(lambda db: db.set_progress_handler(lambda: counted.append(1), 1))
            assert len(store.alarms(wanted, 20)) == 20
        return len(counted)

    assert steps(wanted) < 2 * steps(AlarmFilter())


def pruned(path, history_days=None, delivered_seq=MAX_SEQ):
    with closing(DataFolder(path.parent)) as folder, closing(Store(path)) as store:
        upkeep = Upkeep(folder, store, history_days, lambda: delivered_seq)
        for _ in range(5):
            upkeep.run()
        return all_alarms(store), [seq for seq, _ in store.messages_after(0, 10**6)]


def test_only_old_alarms_that_nobody_needs_are_pruned(path):
    kept = [
        past_alarm(400, end_time=None),
        past_alarm(400, acknowledged_time=None),
        past_alarm(400, acknowledged_time=past_alarm(1).end_time),
        past_alarm(400, verdict="false"),
        past_alarm(400, note="left arm"),
        past_alarm(400, clip="ready"),
    ]
    old = [past_alarm(380, "signal_lost", acknowledged_time=None) for _ in range(450)]
    old += [past_alarm(370, clip="deleted")]
    recent = [past_alarm(360), past_alarm()]
    messages = write_history(path, kept + old + recent)

    assert pruned(path, history_days=0)[1] == [message.seq for message in messages]
    alarms, log = pruned(path)
    assert alarms == {alarm.id for alarm in kept + recent}
    assert log == [message.seq for message in messages[-3:]]
    with closing(Store(path)) as store:
        told = [store.catch_up(after) for after in (0, log[0] - 2, log[0] - 1, log[-1], 10**6)]
    assert told == ["incomplete", "incomplete", "complete", "complete", "other_history"]


def test_pruning_keeps_the_last_message_and_those_that_the_webhook_is_owed(path):
    write_history(path, [past_alarm(400) for _ in range(10)])
    assert pruned(path, delivered_seq=4)[1] == list(range(4, 11))
    assert pruned(path)[1] == [10]


def test_history_of_format_1_is_pruned_only_when_the_operator_says_so(path):
    write_format_1(path, inherited := [past_alarm(500) for _ in range(3)])
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("DELETE FROM alarms WHERE raised_seq = 1")
    write_history(path, [past_alarm(400), past_alarm(400), newest := past_alarm()])
    alarms, log = pruned(path)
    assert alarms == {alarm.id for alarm in [*inherited, newest]}
    assert log[:8] == list(range(1, 9))
    assert pruned(path, history_days=365)[0] == {newest.id}
