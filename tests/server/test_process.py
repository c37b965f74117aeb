"""Starting, configuring, measuring and stopping the server."""

import os
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.eeg import write_edf
from tests.support.lsl import wait_for
from tests.support.server import Server, needs_linux, needs_posix, part


def refusal(done):
    assert done.returncode == 1
    (line,) = done.stderr.splitlines()
    return line


def test_each_bad_start_gets_one_clear_line(server, cli, tmp_path):
    (junk := tmp_path / "junk").write_text("junk " * 100)
    for name in ("newer", "damaged", "foreign/uploads"):
        (tmp_path / name).mkdir(parents=True)
    with closing(sqlite3.connect(tmp_path / "newer" / "state.sqlite")) as database:
        database.execute("PRAGMA user_version = 999")
    (tmp_path / "damaged" / "state.sqlite").write_text("junk " * 100)
    (theirs := tmp_path / "foreign" / "uploads" / "thesis.txt").write_text("mine")
    cases = [
        (("--port", server.port), "is in use"),
        (("--port", 70000), "--port"),
        (("--model", junk), "damaged"),
        (("--data-dir", server.data_dir), "Another server"),
        (("--data-dir", junk), "cannot be used as the data folder"),
        (("--data-dir", tmp_path / "newer"), "Upgrade"),
        (("--data-dir", tmp_path / "damaged"), "backup"),
        (("--data-dir", tmp_path / "foreign"), "holds files"),
        (("--webhook", "nowhere"), "--webhook"),
        (("--history-days", -1), "--history-days"),
        (("--token", "two words"), "--token"),
        (("--tls-cert", junk), "PEM"),
        (("--lsl", ""), "--lsl"),
        (("--lsl", "amp", "--unit", "u\nV"), "unit"),
    ]
    for flags, cause in cases:
        assert cause in refusal(cli("serve", "--port", 0, "--data-dir", tmp_path / "data", *flags))
    assert theirs.read_text() == "mine"


def test_settings_come_from_the_environment_and_a_flag_wins(tmp_path):
    settings = {"LSL": "amp one, amp two", "SENSITIVITY": "high", "TOKEN": "t" * 20, "PORT": "-1"}
    env = os.environ | {f"SEIZURE_DETECTOR_{name}": value for name, value in settings.items()}
    with Server(tmp_path, env=env) as server:
        assert server.http.get("/v1/beds").status_code == 401
        server.http.headers["Authorization"] = f"Bearer {settings['TOKEN']}"
        beds = [(bed["name"], bed["sensitivity"]) for bed in server.get("/v1/beds")["beds"]]
    assert beds == [("amp one", "high"), ("amp two", "high")]


@needs_posix
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_a_busy_server_cleanly_and_leaves_no_process(tmp_path, recording, how):
    with Server(tmp_path, "--lsl", "absent") as server, server.listen():
        server.add_bed("bed", upload=server.upload(recording)["id"], speed=50, loop=True)
        server.wait_alarm("bed")
        server.ask("POST", "/v1/uploads", content=recording.read_bytes())
        children = psutil.Process(server.process.pid).children()
        # The server gives up with status 1 if its stop takes too long.
        assert server.stop(how) == 0
    assert not psutil.wait_procs(children, 30)[1] or all(
        child.status() == psutil.STATUS_ZOMBIE for child in children
    )
    assert not list((server.data_dir / "uploads").iterdir())


@needs_linux
def test_the_limit_on_open_files_is_raised(tmp_path):
    _, hard = psutil.Process().rlimit(psutil.RLIMIT_NOFILE)
    command = ["sh", "-c", 'ulimit -Sn 256; exec "$0" -m cli "$@"', sys.executable]
    with Server(tmp_path, command=command) as server:
        soft, _ = psutil.Process(server.process.pid).rlimit(psutil.RLIMIT_NOFILE)
    assert soft >= min(hard, 10240)


def test_metrics_give_lag_drops_latency_clients_and_alarms(server, name, amplifier, ill):
    def metrics():
        families = text_string_to_metric_families(server.http.get("/metrics").text)
        return {
            (sample.name.removeprefix("seizure_detector_"), *sample.labels.values()): sample.value
            for family in families
            for sample in family.samples
        }

    before = metrics()
    with server.listen() as client:
        amplifier.send(part(ill, 0, 4))
        amplifier.send(part(ill, 5, 65), gap_s=1)
        client.until("alarm.raised", bed=name, kind="seizure")
        server.wait_bed(name, time_s=lambda time_s: time_s > 64)
        after = metrics()
    assert after["clients", "alarms"] >= 1
    assert after["alarms_total", "seizure"] == before["alarms_total", "seizure"] + 1
    assert after["current_alarms", "seizure"] >= 1
    assert after["dropped_samples_total", name] == pytest.approx(256, abs=26)
    assert after["lag_seconds", name] >= 0
    assert after[("epoch_latency_seconds_count",)] > before[("epoch_latency_seconds_count",)]
    wait_for(lambda: metrics()["clients", "alarms"] == 0)


def test_serving_imports_no_training_library():
    script = "import sys, cli.learning, server.run, server.studies.job; print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert not {"sklearn", "skl2onnx", "onnx", "matplotlib", "models"} & set(done.stdout.split())


def test_the_demo_shows_a_simulated_seizure_within_the_first_minute(tmp_path):
    with Server(tmp_path, "--speed", 20, verb="demo") as demo:
        assert demo.wait_alarm("Bed 1", simulated=True)["alarm_s"] < 60
        assert [bed["simulated"] for bed in demo.get("/v1/beds")["beds"]] == [True] * 4


def test_the_demo_replays_files_with_their_marked_seizures_and_leaves_them_alone(tmp_path, ill):
    marks = [(25, 30, "seizure")]
    paths = [write_edf(tmp_path / d / "night.edf", ill, annotations=marks) for d in ("a", "b")]
    with Server(tmp_path, *paths, "--speed", 100, "--no-loop", verb="demo") as demo:
        demo.wait_bed("night (2)", state="ended", simulated=False)
        trend = demo.get("/v1/trends/night (2)")
        demo.remove_bed("night")
    assert trend["marked"] == [{"onset_s": 25, "end_s": 55}]
    assert len(trend["seizures"]) == 1
    assert paths[0].exists()


def test_the_demo_refuses_a_file_that_it_could_not_score(cli, tmp_path, well):
    unknown = write_edf(tmp_path / "unknown.edf", well, [f"Ch{n}" for n in range(19)])
    brief = write_edf(tmp_path / "brief.edf", part(well, 0, 3))
    for path, cause in [(unknown, "--channel-map"), (brief, "too short"), (__file__, "not an EDF")]:
        assert cause in refusal(cli("demo", path, "--port", 0))
