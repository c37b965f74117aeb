"""The image's and the compose file's own commands, as processes on loopback. No image is built."""

import json
import os
import re
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx
import pytest
import yaml

from cli.container import enter
from detector.errors import InputError
from detector.files.scoring import score_file
from tests.support.eeg import simulate, write_edf
from tests.support.lsl import unique_name, wait_for

CHECKOUT = Path(__file__).parents[2]
DOCKERFILE = (CHECKOUT / "Dockerfile").read_text()
SERVICES = yaml.safe_load((CHECKOUT / "docker-compose.yml").read_text())["services"]


def instruction(name):
    python, *arguments = json.loads(re.search(rf"^{name} .*?(\[.*\])$", DOCKERFILE, re.M)[1])
    assert python == "python"
    return [sys.executable, *arguments]


def test_the_image_runs_as_no_root_and_keeps_its_data_in_the_volume():
    assert re.findall(r"^USER (\S+)", DOCKERFILE, re.M)[-1] not in ("root", "0")
    (folder,) = re.findall(r"^VOLUME (\S+)", DOCKERFILE, re.M)
    assert f"ENV SEIZURE_DETECTOR_DATA_DIR={folder}\n" in DOCKERFILE
    assert SERVICES["server"]["volumes"] == [f"state:{folder}"]


def test_the_composed_server_finds_the_replayer_and_raises_its_alarm_behind_a_token(tmp_path):
    token, bed = "a-long-random-text", unique_name()
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    here = {"server": "127.0.0.1", "replayer": "127.0.0.1", "0.0.0.0": "127.0.0.1", "bed-1": bed}
    here["/var/lib/seizure-detector"] = str(tmp_path)

    def environment(service):
        settings = dict(re.findall(r"^ENV (SEIZURE\w+)=(\S+)", DOCKERFILE, re.M))
        for key, value in SERVICES[service].get("environment", {}).items():
            settings[key] = re.sub(r"\$\{SEIZURE_DETECTOR_TOKEN:\?.*\}", token, value)
        # A container has no LSL configuration but what its flags make.
        inherited = {key: value for key, value in os.environ.items() if key != "LSLAPICFG"}
        local = {key: here.get(value, value) for key, value in settings.items()}
        return inherited | local | {"SEIZURE_DETECTOR_PORT": str(port)}

    def health():
        return subprocess.run(instruction("HEALTHCHECK"), env=environment("server")).returncode

    def seizures():
        with suppress(httpx.ConnectError):
            return httpx.get(url, headers={"Authorization": f"Bearer {token}"}, timeout=60).json()[
                "alarms"
            ]

    url = f"http://127.0.0.1:{port}/v1/alarms?kind=seizure"
    assert health() == 1
    with ExitStack() as running:
        for service, hurry in [("replayer", ["--speed", "20"]), ("server", [])]:
            arguments = [here.get(word, word) for word in SERVICES[service]["command"]]
            command = [*instruction("ENTRYPOINT"), *arguments, *hurry]
            process = running.enter_context(subprocess.Popen(command, env=environment(service)))
            running.callback(process.kill)
        alarm = wait_for(seizures, 120)[-1]
        assert (alarm["bed"], alarm["simulated"]) == (bed, True)
        assert httpx.get(url, timeout=60).status_code == 401
        assert health() == 0
        process.terminate()
        # Windows has no signal that asks a process to stop.
        assert process.wait(60) == 0 or os.name == "nt"


@pytest.fixture
def szcore(tmp_path, monkeypatch, capsys):
    """Run the entry on a file; give its status, its lines of errors, and the output's path."""

    def run(path):
        monkeypatch.setattr(sys, "argv", ["container"])
        monkeypatch.setenv("INPUT", path.name)
        monkeypatch.setenv("OUTPUT", "sub/x_events.tsv")
        status = enter(path.parent, tmp_path / "output")
        return status, capsys.readouterr().err.splitlines(), tmp_path / "output/sub/x_events.tsv"

    return run


def test_as_a_szcore_entry_it_writes_the_events(szcore, tmp_path):
    path = write_edf(tmp_path / "good_eeg.edf")
    status, _, output = szcore(path)
    (event,) = score_file(path).events
    assert status == 0
    _, row = output.read_text().splitlines()
    assert row.split("\t")[:3] == [
        f"{event.onset_s:.2f}",
        f"{event.end_s - event.onset_s:.2f}",
        "sz",
    ]


def test_szcores_admission_file_of_two_seconds_gets_a_warning_and_background(szcore, data):
    path = data / "edf-samples/unipolar.edf"
    status, (warning,), output = szcore(path)
    assert status == 0
    assert re.match("warning: .*too short.*NOT scored", warning)
    assert output.read_text().splitlines() == [
        "onset\tduration\teventType\tconfidence\tchannels\tdateTime\trecordingDuration"
        "\treview\tseizureDetectorFormat",
        "0.00\t2.00\tbckg\tn/a\tn/a\tn/a\t2.00\tunreviewed\t1",
    ]
    with pytest.raises(InputError, match="too short"):
        score_file(path)


def test_as_a_szcore_entry_it_writes_nothing_for_a_file_that_is_bad_or_flat(szcore, tmp_path):
    (tmp_path / "bad.edf").write_text("not EEG")
    write_edf(tmp_path / "flat.edf", 0 * simulate(120))
    for name in ("bad.edf", "flat.edf", "absent.edf"):
        status, errors, output = szcore(tmp_path / name)
        assert (status, len(errors), output.exists()) == (1, 1, False)
