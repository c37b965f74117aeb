"""What a killed server brings back."""

import random
import shutil
import sqlite3
import threading
import time
from collections import Counter
from contextlib import closing, suppress
from datetime import datetime

import httpx
import numpy as np
import pytest
from websockets.exceptions import ConnectionClosed

from detector import Detector, load_model
from detector.model.file import SHIPPED_MODEL
from tests.support.eeg import ELECTRODES, seizure_span
from tests.support.lsl import unique_name, wait_for
from tests.support.server import Amplifier, Server, events_in, part


def resend(amplifier, server, samples_uv):
    """Send to a restarted server. What goes to the dead one's connection is lost, so try first."""

    def heard():
        amplifier.send(samples_uv[:, :32])
        return server.bed(amplifier.name)["time_s"]

    wait_for(heard)
    amplifier.send(samples_uv)


def test_a_kill_in_mid_seizure_keeps_its_one_alarm_the_acknowledgement_and_the_gap(tmp_path, ill):
    (event,) = events_in(ill)
    amplifier = Amplifier(name := unique_name())
    with Server(tmp_path) as server:
        server.add_bed(name, lsl=name, sensitivity="standard")
        amplifier.send(part(ill, 0, event.alarm_s + 1))
        alarm = server.wait_alarm(name)
        alarm = server.ask("POST", f"/v1/alarms/{alarm['id']}/ack")
        wait_for(lambda: server.http.get(f"/v1/alarms/{alarm['id']}/clip").is_success)
        killed = time.time()
        server.kill()

        with server.start().listen() as client:
            (restored,) = (a for a in client.next()["alarms"] if a["kind"] == "seizure")
        assert restored | {"clip": None} == alarm | {"clip": None}
        assert server.bed(name)["in_seizure"]
        gap = server.wait_alarm(name, "unmonitored", end_time=bool)
        began, ended = (datetime.fromisoformat(gap[key]) for key in ("onset_time", "end_time"))
        assert began.timestamp() < killed + 0.1
        assert killed < ended.timestamp()

        # The new detector sees the whole seizure, and would raise an alarm of its own.
        resend(amplifier, server, part(ill, event.onset_s - 16, 120))
        over = server.wait_alarm(name, end_s=bool, clip="ready")
        assert [a["id"] for a in server.alarms(name, "seizure")] == [alarm["id"]]
        assert over["detail"] == "Seizure detected."
        assert over["end_s"] > alarm["alarm_s"]
        assert server.get(f"/v1/alarms/{alarm['id']}/clip")["end_s"] >= alarm["alarm_s"]


def test_a_seizure_that_began_while_the_server_was_down_stands_out_as_it_would_have(
    tmp_path, ill, well
):
    onset_s, end_s = seizure_span()
    before, after = part(well, 0, 100), part(ill, onset_s + 8, end_s)
    steady, fresh = (Detector(load_model(), ELECTRODES, 256) for _ in range(2))
    steady.push(before)
    steady.skip(5)
    amplifier = Amplifier(name := unique_name())
    with Server(tmp_path, "--lsl", name) as server:
        amplifier.send(before)
        server.wait_bed(name, time_s=100)
        server.stop()
        amplifier.close()
        server.start()
        (amplifier := Amplifier(name)).send(after)
        server.wait_bed(name, time_s=pytest.approx(after.shape[1] / 256, abs=0.01))
        trend = server.get(f"/v1/trends/{name}")
        alarm = server.wait_alarm(name)

    kept, lost = (np.array([e.score for e in d.push(after).epochs], float) for d in (steady, fresh))
    scores = np.array(trend["scores"][-len(kept) :], float)
    assert trend["end_s"][-len(kept) :] == [2 * (number + 1) for number in range(len(kept))]
    assert np.nansum(abs(scores - kept)) < 0.2 * np.nansum(abs(lost - kept))
    assert 0 <= alarm["onset_s"] < alarm["alarm_s"] < end_s - onset_s


def test_after_a_long_outage_a_seizure_sounds_anew(tmp_path, ill):
    amplifier = Amplifier(name := unique_name())
    with Server(tmp_path, "--lsl", name) as server:
        amplifier.send(part(ill, 0, 56))
        server.wait_alarm(name)
        server.kill()
        with closing(sqlite3.connect(server.data_dir / "state.sqlite")) as database, database:
            database.execute("UPDATE marks SET value = value - 200 WHERE name = 'alive_time'")

        server.start()
        resend(amplifier, server, ill)
        wait_for(lambda: len(server.alarms(name, "seizure")) == 2)
        interrupted, _ = server.alarms(name, "seizure")
        assert interrupted["end_time"]
        assert "interrupted" in interrupted["detail"]


def test_burden_outlasts_a_restart(tmp_path, ill):
    (event,) = events_in(ill)
    amplifier = Amplifier(name := unique_name())
    with Server(tmp_path, "--lsl", name) as server:
        amplifier.send(ill)
        server.wait_alarm(name, end_s=bool)
        before = server.wait_bed(name, time_s=120)["burden_1h"]
        server.stop()
        burden = server.start().bed(name)["burden_1h"]
    assert burden["seizure_s"] == event.end_s - event.onset_s
    assert burden["scored_s"] == before["scored_s"] > 0


def test_a_bed_whose_model_has_gone_says_so_and_can_be_given_another(tmp_path):
    with Server(tmp_path) as server:
        own = server.data_dir / "models" / "own.onnx"
        own.write_bytes(SHIPPED_MODEL.read_bytes())
        server.add_bed("bed", simulated=1, speed=10, model="own", sensitivity="high")
        server.stop()
        own.unlink()
        assert "'own'" in server.start().wait_alarm("bed", "bed_failed")["detail"]
        assert server.bed("bed")["state"] == "not_scoring"
        server.ask("PATCH", "/v1/beds/bed", json={"model": None})
        server.wait_bed("bed", state="scoring", sensitivity="high")
        server.wait_alarm("bed", "bed_failed", end_time=bool)


def test_a_model_and_a_recording_that_are_put_back_are_taken_up(tmp_path, recording):
    with Server(tmp_path) as server:
        (server.data_dir / "models" / "own.onnx").write_bytes(SHIPPED_MODEL.read_bytes())
        server.add_bed("no model", simulated=1, speed=20, model="own")
        server.add_bed("no file", upload=server.upload(recording)["id"], speed=20, loop=True)
        server.stop()
        for folder in ("models", "recordings"):
            (server.data_dir / folder).rename(tmp_path / folder)
        server.start()
        for bed in ("no model", "no file"):
            server.wait_alarm(bed, "bed_failed")
        for folder in ("models", "recordings"):
            shutil.copytree(tmp_path / folder, server.data_dir / folder, dirs_exist_ok=True)
        for bed in ("no model", "no file"):
            server.wait_bed(bed, state="scoring")
            server.wait_alarm(bed, "bed_failed", end_time=bool)


def test_twenty_kills_lose_no_alarm_that_a_client_had_seen_and_repeat_none(tmp_path, recording):
    rng = random.Random(4)
    seen, acknowledged = [], set()
    with Server(tmp_path) as server:
        upload = server.upload(recording)["id"]
        for number in range(3):
            server.add_bed(f"bed {number}", upload=upload, speed=100 + 30 * number, loop=True)
        for _ in range(20):
            with server.listen(after=seen[-1]["seq"] if seen else 0) as client:
                client.until("snapshot")
                killer = threading.Timer(rng.uniform(0, 1.2), server.process.kill)
                killer.start()
                with suppress(ConnectionClosed, httpx.TransportError):
                    while True:
                        message = client.next()
                        if message["type"] == "alarm.raised" and message["seq"] % 2:
                            server.ask("POST", f"/v1/alarms/{message['alarm']['id']}/ack")
                            acknowledged.add(message["alarm"]["id"])
                killer.join()
            seen += client.changes()
            server.kill()
            server.start()
        with server.listen(after=0) as auditor:
            auditor.until("snapshot")
        history = {alarm["id"]: alarm for alarm in server.alarms()}

    assert seen == auditor.changes()[: len(seen)]
    assert [message["seq"] for message in seen] == list(range(1, len(seen) + 1))
    changes = Counter((m["alarm"]["id"], m["type"]) for m in seen if m["type"] != "alarm.updated")
    assert set(changes.values()) == {1}
    assert {alarm_id for alarm_id, _ in changes} <= history.keys()
    assert all(history[alarm_id]["acknowledged_time"] for alarm_id in acknowledged)
    # The file has one seizure a lap, so two alarms in one lap would be a repeat.
    seizures = [alarm for alarm in history.values() if alarm["kind"] == "seizure"]
    laps = Counter((alarm["bed"], alarm["alarm_s"] // 120) for alarm in seizures)
    assert set(laps.values()) == {1}
    assert not [alarm for alarm in seizures if alarm["clip"] == "failed"]
    assert acknowledged & {alarm["id"] for alarm in seizures}
    assert sum(alarm["kind"] == "unmonitored" for alarm in history.values()) == 60
