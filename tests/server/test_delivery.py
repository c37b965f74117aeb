"""No alarm is lost or repeated on the way to a client."""

import re
import socket
import subprocess
import sys
from contextlib import ExitStack, closing
from pathlib import Path

import psutil
import pytest

from server.storage.database import Store
from tests.support.lsl import wait_for
from tests.support.server import COMMAND, Server, needs_linux


@pytest.fixture
def alarm(server, name, recording):
    """A seizure alarm that is over and latched."""
    server.add_bed(name, upload=server.upload(recording)["id"], speed=200)
    return server.wait_alarm(name, clip="ready", end_s=bool)


def note(server, alarm, text):
    server.ask("PUT", f"/v1/alarms/{alarm['id']}/review", json={"verdict": None, "note": text})


def test_an_alarm_is_on_disk_by_the_time_a_client_has_it(server, name):
    with server.listen() as client, closing(Store(server.data_dir / "state.sqlite")) as store:
        server.add_bed(name, simulated=0, speed=100)
        message = client.until("alarm.raised", bed=name, kind="seizure")
        assert store.last_seq() >= message["seq"]
        assert store.alarm(message["alarm"]["id"]).alarm_s == message["alarm"]["alarm_s"]


def test_a_new_client_gets_the_latched_alarms_and_then_heartbeats(server, name, alarm):
    with server.listen() as client:
        snapshot = client.next()
        assert snapshot["type"] == "snapshot"
        assert alarm in snapshot["alarms"]
        assert name in [bed["name"] for bed in client.until("heartbeat")["beds"]]


def test_an_acknowledgement_reaches_every_client_once_and_releases_the_latch(server, alarm):
    with server.listen() as one, server.listen() as other:
        one.until("snapshot"), other.until("snapshot")
        first, second = (server.ask("POST", f"/v1/alarms/{alarm['id']}/ack") for _ in range(2))
        note(server, alarm, "done")
        for client in (one, other):
            client.until("alarm.updated", note="done")
            mine = [m["type"] for m in client.changes() if m["alarm"]["id"] == alarm["id"]]
            assert mine == ["alarm.acknowledged", "alarm.updated"]
    assert first == second
    assert first["acknowledged_time"]
    with server.listen() as late:
        assert alarm["id"] not in [current["id"] for current in late.next()["alarms"]]


@pytest.mark.parametrize("missed", [3, 600], ids=["from memory", "from the disk"])
def test_a_client_that_reconnects_gets_all_it_missed_in_order_once(server, alarm, missed):
    with server.listen() as client:
        seq = client.next()["seq"]
    for number in range(missed):
        note(server, alarm, str(number))
    with server.listen(after=seq) as client:
        snapshot = client.until("snapshot")
    assert [m["seq"] for m in client.messages[:-1]] == list(range(seq + 1, snapshot["seq"] + 1))
    assert snapshot["catch_up"] == "complete"
    notes = [m["alarm"]["note"] for m in client.changes() if m["alarm"]["id"] == alarm["id"]]
    assert notes == [str(number) for number in range(missed)]


def test_a_client_from_another_history_gets_the_state_and_what_follows(server, alarm):
    with server.listen(after=10**9) as client:
        snapshot = client.next()
        note(server, alarm, "later")
        assert client.until("alarm.updated", note="later")["seq"] > max(snapshot["seq"], 10**9)
    assert snapshot["catch_up"] == "other_history"
    with server.listen(after=10**30) as client:
        assert client.next()["catch_up"] == "other_history"


def test_a_client_that_never_reads_delays_nobody_costs_no_memory_and_loses_no_alarm(
    server, name, alarm
):
    def stalled(path):
        narrow = socket.socket()
        narrow.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        narrow.connect(("127.0.0.1", int(server.port)))
        return server.listen(path, sock=narrow, max_queue=1, ping_interval=None, close_timeout=0)

    # Each message is 8 kB, and a socket's buffers hold 4 MB at most.
    count, filler = 1000, "\N{BRAIN}" * 1990
    memory = psutil.Process(server.process.pid).memory_info
    server.remove_bed(name)
    server.add_bed(name, simulated=1, speed=20)
    with stalled("/v1/alarms/stream") as sleeper, stalled(f"/v1/beds/{name}/signal"):
        seq = sleeper.next()["seq"]
        with server.listen(after=seq) as awake:
            for number in range(count):
                note(server, alarm, f"{number}{filler}")
                awake.until("alarm.updated", note=f"{number}{filler}")
        before = memory().rss
        # Were each to keep a copy of its backlog, these would take 160 MB.
        with ExitStack() as more:
            for _ in range(20):
                more.enter_context(stalled(f"/v1/alarms/stream?after={seq}")).next()
            note(server, alarm, "last")
            assert memory().rss - before < 40e6
    with server.listen(after=seq) as woken:
        woken.until("alarm.updated", note="last")
    assert woken.changes()[: len(awake.changes())] == awake.changes()


@needs_linux
def test_with_a_full_disk_alarms_are_sent_the_fault_is_shown_and_nothing_is_lost(tmp_path):
    with Server(tmp_path) as server, server.listen() as client:
        server.limit_files(4096)
        fault = client.until("alarm.raised", kind="storage_failed")["alarm"]
        server.add_bed("late", simulated=0, speed=50)
        alarm = client.until("alarm.raised", kind="seizure")["alarm"]
        client.until("alarm.updated", clip="failed")
        server.ask("POST", f"/v1/alarms/{alarm['id']}/ack")
        assert "not saved" in fault["detail"]
        assert server.get("/healthz") == {"status": "degraded"}
        assert server.alarms(kind="seizure")[0]["acknowledged_time"]
        with server.listen(after=0) as late:
            late.until("alarm.acknowledged", id=alarm["id"])

        server.limit_files()
        client.until("alarm.ended", id=fault["id"])
        assert server.get("/healthz") == {"status": "ok"}
        server.kill()
        server.start()
        assert server.bed("late")
        with server.listen(after=0) as again:
            again.until("snapshot")
        assert again.changes()[: len(client.changes())] == client.changes()


@needs_linux
def test_a_seq_sent_while_the_disk_was_full_is_never_used_again(tmp_path):
    with Server(tmp_path) as server:
        server.add_bed("bed", lsl="absent")
        with server.listen() as client:
            server.limit_files(4096)
            seq = client.until("alarm.raised", kind="storage_failed")["seq"]
        server.kill()
        with server.start().listen(after=seq) as client:
            assert client.until("alarm.raised", kind="unmonitored")["seq"] > seq


def test_the_history_is_paged_without_loss_or_overlap(server, name):
    server.add_bed(name, simulated=0, speed=500)
    wait_for(lambda: len(server.alarms(name, "seizure")) >= 3)
    server.remove_bed(name)
    server.wait_alarm(name, id=server.alarms(name, "seizure")[-1]["id"], end_s=bool)
    ids, page = [], {"next": 2**53}
    while page["next"]:
        page = server.get("/v1/alarms", bed=name, kind="seizure", limit=2, before=page["next"])
        ids += [alarm["id"] for alarm in page["alarms"]]
    assert ids[::-1] == [alarm["id"] for alarm in server.alarms(name, "seizure")]


def test_the_manuals_client_and_watch_print_each_alarm_once_across_a_restart(tmp_path, recording):
    manual = (Path(__file__).parents[2] / "docs" / "api.md").read_text("utf-8")
    (code,) = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)
    assert len([line for line in code.splitlines() if line]) <= 10

    with Server(tmp_path) as server, ExitStack() as clients:
        commands = {
            "manual": [sys.executable, "-c", code, server.url.replace("http", "ws")],
            "watch": [*COMMAND, "watch", server.url],
        }
        for label, command in commands.items():
            output = clients.enter_context((tmp_path / label).open("w"))
            process = clients.enter_context(subprocess.Popen(command, stdout=output, stderr=output))
            clients.callback(process.kill)
        manual, watch = ((tmp_path / label).read_text for label in commands)
        wait_for(lambda: "Connected" in watch())
        server.add_bed("[red]Bed 1", upload=server.upload(recording)["id"], speed=200)
        wait_for(lambda: "seizure ended" in watch())
        server.kill()
        server.start()
        wait_for(lambda: "unmonitored" in manual() and "unmonitored ended" in watch())
        assert manual().count("[red]Bed 1 seizure") == 1
        assert watch().count("[red]Bed 1: seizure raised") == 1
        assert "CONNECTION LOST" in watch()
