"""People tidy, overwrite and restore the data folder, between runs and under a running server."""

import os
import shutil
import subprocess
import sys
from contextlib import closing

import pytest

from server.storage.database import Store
from server.storage.numbering import Numbering
from tests.support.history import (
    MESSAGES_A_PAGE,
    back_up,
    past_alarm,
    write_history,
    zero_page_with,
)
from tests.support.lsl import wait_for
from tests.support.server import COMMAND, Server, needs_linux, needs_posix


def is_notice(detail):
    return "set aside" in detail


def acknowledge_notices(server):
    """Give the first one's words, once the server is well again."""
    notice = server.wait_alarm(None, "storage_failed", detail=is_notice, end_time=None)
    assert server.get("/healthz") == {"status": "degraded"}

    def is_well():
        for alarm in server.alarms(kind="storage_failed"):
            if not alarm["end_time"]:
                server.ask("POST", f"/v1/alarms/{alarm['id']}/ack")
        return server.get("/healthz") == {"status": "ok"}

    wait_for(is_well)
    return notice["detail"]


def seizures_taken(receiver):
    messages = receiver.messages.copy().values()
    return {m["alarm"]["bed"] for m in messages if m["alarm"]["kind"] == "seizure"}


def have_seizure(server, bed, receiver):
    server.add_bed(bed, simulated=0, speed=200)
    wait_for(lambda: bed in seizures_taken(receiver))
    server.remove_bed(bed)


@pytest.mark.parametrize("what", ["database", "folder"])
def test_after_a_restore_no_seq_is_used_again_and_clients_are_told(tmp_path, receiver, what):
    with Server(tmp_path) as server:
        server.stop()
        server.flags += ["--webhook", receiver.url]
        have_seizure(server.start(), "first", receiver)
        backup, database = tmp_path / "backup", server.data_dir / "state.sqlite"
        shutil.copytree(server.data_dir, backup, ignore=shutil.ignore_patterns("state.*", "*.lock"))
        back_up(database, backup / "state.sqlite")
        with closing(Store(backup / "state.sqlite")) as store:
            backed_up = store.last_seq()
        have_seizure(server, "second", receiver)
        server.stop()
        had = max(receiver.messages)

        if what == "folder":
            shutil.rmtree(server.data_dir)
            shutil.copytree(backup, server.data_dir)
        else:
            shutil.copy(backup / "state.sqlite", database)
        have_seizure(server.start(), "third", receiver)
        with server.listen(after=had) as client:
            assert client.until("snapshot")["catch_up"] == "other_history"
        with server.listen(after=backed_up) as earlier:
            earlier.until("snapshot")
        assert server.get("/healthz") == {"status": "ok"}
    assert backed_up < had < earlier.changes()[0]["seq"]
    assert client.changes()[0] == earlier.changes()[0]


@pytest.mark.parametrize(
    ("event", "goes_on"),
    [
        ("stopped", True),
        ("killed before the commit", True),
        ("killed after the commit", True),
        ("sent but not saved", False),
        ("sent and then saved late", False),
        ("older database", False),
        ("another database", False),
        ("note deleted", False),
        ("note of format 1", False),
        ("note copied", False),
        ("note restored in place", False),
    ],
)
def test_seq_goes_on_by_one_only_while_the_history_is_provably_the_same(tmp_path, event, goes_on):
    path, identity, saved = tmp_path / "unsaved.seq", 7, 2
    numbering = Numbering(path, identity, 0, from_one=True)
    assert [numbering.take(), numbering.take()] == [1, 2]
    numbering.before_sending(2, saved=True)
    match event:
        case "killed before the commit" | "killed after the commit":
            numbering.before_commit(numbering.take())
            saved += "after" in event
        case "sent but not saved":
            numbering.before_sending(numbering.take(), saved=False)
        case "sent and then saved late":
            numbering.before_sending(saved := numbering.take(), saved=False)
        case "older database":
            saved = 1
        case "another database":
            identity = 8
        case "note deleted":
            path.unlink()
        case "note of format 1":
            path.write_bytes(b"%020d" % 2)
        case "note copied":
            shutil.copy2(path, tmp_path / "copy").replace(path)
        case "note restored in place":
            *rest, written_ms = path.read_bytes().split()
            path.write_bytes(b" ".join([*rest, b"%d" % (int(written_ms) - 5000)]))
    # A start that sends nothing must not forget a jump.
    Numbering(path, identity, saved, from_one=False)
    seq = Numbering(path, identity, saved, from_one=False).take()
    assert seq == saved + 1 if goes_on else seq > 10**12


@pytest.mark.parametrize("when", ["between runs", "while running"])
def test_a_damaged_page_of_messages_stops_neither_the_webhook_nor_a_client(
    tmp_path, receiver, when
):
    server = Server(tmp_path, "--webhook", receiver.url)
    database = server.data_dir / "state.sqlite"
    write_history(database, [past_alarm(bed="old") for _ in range(100)], marks={"webhook_seq": 0})
    receiver.answer = lambda _: 503
    if when == "between runs":
        zero_page_with(database, '"seq":70,')
    with server:
        if when == "while running":
            zero_page_with(database, '"seq":70,')
        receiver.answer = lambda _: 200
        with server.listen(after=0) as client:
            snapshot = client.until("snapshot")
        have_seizure(server, "new", receiver)
        acknowledge_notices(server)
        assert len(server.alarms("old")) == 100
    for got in ({message["seq"] for message in client.changes()}, receiver.messages.keys()):
        missed = set(range(1, 101)) - got
        assert len(missed) <= MESSAGES_A_PAGE
        assert not missed or snapshot["catch_up"] == "incomplete"
    assert list(server.data_dir.glob("damaged-*/state.sqlite"))


def test_a_database_lost_between_runs_raises_an_alarm_and_costs_no_file(tmp_path, recording):
    with Server(tmp_path) as server:
        server.add_bed("bed", upload=server.upload(recording)["id"], speed=200)
        server.wait_alarm("bed", clip="ready")
        files = {path: path.read_bytes() for path in server.data_dir.glob("[cr]*/**/*.edf")}
        database = server.data_dir / "state.sqlite"
        for damage in (
            lambda: zero_page_with(database, '{"request"'),
            lambda: database.write_bytes(b""),
            lambda: database.write_text("junk " * 100),
            database.unlink,
        ):
            with server.listen() as client:
                seq = client.next()["seq"]
            server.stop()
            damage()
            assert "BEDS MAY BE MISSING" in acknowledge_notices(server.start())
            with server.listen(after=seq) as client:
                assert client.until("alarm.raised", kind="storage_failed")["seq"] > seq
    assert len(files) == 2
    assert {path: path.read_bytes() for path in files} == files
    assert len(list(server.data_dir.glob("damaged-*/state.sqlite"))) == 3


def test_history_is_pruned_as_set_and_watch_says_what_it_missed(tmp_path):
    server = Server(tmp_path, "--history-days", 30)
    alarms = [past_alarm(40), past_alarm(40), past_alarm(20)]
    write_history(server.data_dir / "state.sqlite", alarms)
    with server:
        wait_for(lambda: [alarm["id"] for alarm in server.alarms()] == [alarms[-1].id])
        command = [*COMMAND, "watch", server.url, "--after", "0"]
        with (
            (output := tmp_path / "watch").open("w") as file,
            subprocess.Popen(command, stdout=file, stderr=file) as watch,
        ):
            try:
                wait_for(lambda: "no longer kept" in output.read_text())
            finally:
                watch.kill()


def empty(path):
    os.truncate(path, 0)


def replace_with_junk(path):
    path.with_name("junk").write_text("junk " * 100)
    path.with_name("junk").replace(path)


@needs_posix
@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("state.sqlite", os.unlink),
        ("state.sqlite", empty),
        ("state.sqlite", replace_with_junk),
        ("state.sqlite", lambda path: shutil.copy(path.parent.parent / "backup", path)),
        ("state.sqlite", lambda path: back_up(path.parent.parent / "backup", path)),
        ("state.sqlite-wal", os.unlink),
        ("state.sqlite-wal", empty),
        (".", lambda path: path.rename(path.with_name("moved away"))),
    ],
    ids=["deleted", "emptied", "replaced", "copied over", "restored", "no log", "log cut", "all"],
)
def test_whatever_is_done_to_the_database_in_use_is_noticed_and_loses_no_bed(
    tmp_path, recording, name, damage
):
    with Server(tmp_path) as server:
        back_up(server.data_dir / "state.sqlite", tmp_path / "backup")
        server.add_bed("bed", simulated=0, speed=100)
        latched = server.wait_alarm("bed")
        damage(server.data_dir / name)
        assert "BEDS" not in acknowledge_notices(server)
        server.add_bed("later", lsl="absent")
        server.kill()
        server.start()
        assert [bed["name"] for bed in server.get("/v1/beds")["beds"]] == ["bed", "later"]
        assert server.get(f"/v1/alarms/{latched['id']}")["alarm_s"] == latched["alarm_s"]
        assert server.get("/healthz") == {"status": "ok"}


@needs_posix
def test_the_rest_of_the_folder_is_put_back_as_it_is_removed(tmp_path, recording, cli):
    with Server(tmp_path) as server:
        empty(server.data_dir / "state.sqlite-shm")
        names = ["clips", "models", "recordings", "uploads"]
        for name in names:
            (server.data_dir / name).rmdir()
        replace_with_junk(server.data_dir / "server.lock")
        (server.data_dir / "unsaved.seq").unlink()
        wait_for(lambda: all((server.data_dir / name).is_dir() for name in names))
        wait_for(lambda: list(server.data_dir.glob("damaged-*/server.lock")))
        server.add_bed("bed", upload=server.upload(recording)["id"], speed=200)
        alarm = server.wait_alarm("bed", clip="ready")
        assert server.get("/healthz") == {"status": "ok"}
        assert "Another server" in cli("serve", "--port", 0, "--data-dir", server.data_dir).stderr

        empty(next(server.data_dir.glob("clips/*/*.edf")))
        answer = server.http.get(f"/v1/alarms/{alarm['id']}/clip.edf")
        assert (answer.status_code, "emptied" in answer.text) == (404, True)


@needs_linux
def test_on_a_full_disk_it_starts_degraded_with_its_beds_and_recovers(tmp_path):
    with Server(tmp_path) as server:
        server.add_bed("bed", simulated=0, speed=50)
        earlier = server.wait_alarm("bed")
    limited = ["sh", "-c", 'ulimit -Sf 16; exec "$0" -m cli "$@"', sys.executable]
    with Server(tmp_path, command=limited) as server:
        fault = server.wait_alarm(None, "storage_failed", end_time=None)
        assert server.get("/healthz") == {"status": "degraded"}
        later = server.wait_alarm("bed", id=lambda alarm_id: alarm_id != earlier["id"])
        server.limit_files()
        server.wait_alarm(None, "storage_failed", id=fault["id"], end_time=bool)
    with closing(Store(server.data_dir / "state.sqlite")) as store:
        assert store.alarm(earlier["id"])
        assert store.alarm(later["id"])
    assert not list(server.data_dir.glob("damaged-*"))
