"""The product tries no connection of its own accord. Each case runs in an empty network."""

import json
import os
import subprocess
import sys

import pytest

from tests.support.cohort import write_cohort
from tests.support.eeg import simulate, write_edf
from tests.support.formats import WRITERS

# onnxruntime's first report goes out within about 10 s.
IDLE_S = 15
# Runs a command, ends it after a while if asked to, and prints the packets tried in the namespace.
WATCH = """
import json, pathlib, subprocess, sys
subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
idle_s, *command = sys.argv[1:]
with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
    if float(idle_s):
        process.stdout.readline()
        try:
            sys.exit(f"it ended early with status {process.wait(float(idle_s))}")
        except subprocess.TimeoutExpired:
            process.terminate()
    process.communicate()
names, values = map(str.split, pathlib.Path("/proc/net/snmp").read_text().splitlines()[:2])
counts = dict(zip(names, values))
if (six := pathlib.Path("/proc/net/snmp6")).exists():
    counts.update(map(str.split, six.read_text().splitlines()))
tried = sum(int(n) for name, n in counts.items() if name.endswith(("OutRequests", "OutNoRoutes")))
print(json.dumps([process.returncode, tried]))
"""
ISOLATE = "unshare", "--user", "--map-root-user", "--net"


@pytest.fixture
def isolated(tmp_path):
    """Run Python with a new home folder; give the packets tried and the folders left there."""
    try:
        subprocess.run([*ISOLATE, "ip", "link"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("needs iproute2 and the right to make network namespaces")
    home = tmp_path / "home"
    home.mkdir()
    # CI's variables silence some libraries, and a user's shell has none of them.
    env = {name: os.environ[name] for name in ("PATH", "PYTHONPATH") if name in os.environ}

    def run(*args, idle_s=0):
        command = [*ISOLATE, sys.executable, "-c", WATCH, idle_s, sys.executable, *args]
        done = subprocess.run(
            list(map(str, command)), env=env | {"HOME": str(home)}, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        status, tried = json.loads(done.stdout)
        assert status == 0, done.stderr
        left = {path.relative_to(home).as_posix() for path in home.glob("*")} - {".cache"}
        return tried, left | {f".cache/{path.name}" for path in home.glob(".cache/*")}

    return run


def test_a_connection_that_is_tried_is_counted(isolated):
    tried, _ = isolated("-c", "import socket; socket.socket().connect_ex(('127.0.0.1', 9))")
    assert tried > 0


def test_score_sends_nothing_and_leaves_nothing(isolated, tmp_path):
    files = [write_edf(tmp_path / f"{name}.edf") for name in "ab"]  # Two, so that workers run.
    assert isolated("-m", "cli", "score", *files) == (0, set())


def test_mne_and_pyxdf_send_nothing_and_leave_nothing(isolated, tmp_path):
    (folder := tmp_path / "data").mkdir()
    for name, write in WRITERS.items():
        write(folder / name, simulate())
    assert isolated("-m", "cli", "score", folder) == (0, set())


def test_the_python_api_sends_nothing_and_leaves_nothing(isolated):
    assert isolated("-c", "from detector import load_model; load_model()") == (0, set())


def test_train_sends_nothing_and_leaves_only_its_cache(isolated, tmp_path):
    write_cohort(tmp_path / "data")
    options = "--classifier", "lda", "--copies", "0", "--out", tmp_path / "model.onnx"
    found = isolated("-m", "cli", "train", tmp_path / "data", *options)
    assert found == (0, {".cache/seizure-detector"})


def test_an_idle_server_sends_nothing_and_leaves_only_its_data(isolated):
    found = isolated("-m", "cli", "serve", "--port", "0", idle_s=IDLE_S)
    assert found == (0, {".seizure-detector"})
