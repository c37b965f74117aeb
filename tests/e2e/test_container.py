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
import yaml

from detector.files.scoring import score_file
from detector.labels import read_seizures
from tests.support.eeg import write_edf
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
        assert process.wait(60) == 0


def test_as_a_szcore_entry_it_writes_the_events_or_fails_with_no_output(tmp_path):
    def enter(name):
        script = "import sys, cli.container as entry; sys.exit(entry.enter(*map(entry.Path, {})))"
        command = [sys.executable, "-c", script.format([str(tmp_path), str(tmp_path / "output")])]
        env = os.environ | {"INPUT": f"{name}_eeg.edf", "OUTPUT": f"sub/{name}_events.tsv"}
        return subprocess.run(command, env=env, capture_output=True, text=True)

    path = write_edf(tmp_path / "good_eeg.edf")
    assert enter("good").returncode == 0
    (event,) = score_file(path).events
    assert read_seizures(tmp_path / "output/sub/good_eeg.edf") == [(event.onset_s, event.end_s)]

    (tmp_path / "bad_eeg.edf").write_text("not EEG")
    failed = enter("bad")
    assert (failed.returncode, len(failed.stderr.splitlines())) == (1, 1)
    assert not (tmp_path / "output/sub/bad_events.tsv").exists()
