"""A real Dask scheduler and two worker processes, on loopback."""

import json
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest
from distributed import Client

from tests.support.cohort import QUICK, write_cohort

HIDDEN = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


@contextmanager
def running(*args, **options):
    with subprocess.Popen([sys.executable, "-m", *map(str, args)], **options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return found


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    return write_cohort(tmp_path_factory.mktemp("cohort"))


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """Give a client, and the workers' processes by name. They work in a folder of their own."""
    home = tmp_path_factory.mktemp("dask")
    note = home / "scheduler.json"
    quiet = {"cwd": home, "stderr": subprocess.DEVNULL}
    worker = "dask", "worker", *HIDDEN, "--scheduler-file", note, "--no-nanny", "--nthreads", 1
    with (
        running("dask", "scheduler", *HIDDEN, "--port", 0, "--scheduler-file", note, **quiet),
        running(*worker, "--name", "a", **quiet) as a,
        running(*worker, "--name", "b", **quiet) as b,
        Client(scheduler_file=str(note), timeout=120, set_as_default=False) as client,
    ):
        client.wait_for_workers(2, timeout=120)
        yield client, {"a": a, "b": b}


def test_train_and_evaluate_give_what_they_give_locally(cli, cohort, cluster, tmp_path):
    def results(name, *flags):
        out = tmp_path / name / "m.onnx"
        assert cli("train", cohort, *QUICK, "--out", out, *flags).returncode == 0
        evaluated = cli("evaluate", cohort, "--model", out, "--json", "--cache", "off", *flags)
        return out.read_bytes(), json.loads(evaluated.stdout)

    client, _ = cluster
    assert results("cluster", "--scheduler", client.scheduler.address) == results("local")
    done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(done.values()) == 3 * 6


def test_score_gives_the_local_results_when_a_worker_is_killed(cli, cohort, cluster, tmp_path):
    for copy in range(10):
        for path in cohort.rglob("*.edf"):
            (tmp_path / f"{copy}-{path.name}").hardlink_to(path)
    client, workers = cluster
    command = "cli", "score", ".", "--json", "--scheduler", client.scheduler.address
    with running(*command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as scoring:
        busy = wait_for(lambda: [name for name, tasks in client.processing().items() if tasks])
        workers[client.scheduler_info()["workers"][busy[0]]["name"]].kill()
        lines, _ = scoring.communicate(timeout=200)
    assert scoring.returncode == 0
    assert len(lines.splitlines()) == 60
    assert lines == cli("score", ".", "--json", cwd=tmp_path).stdout


def test_an_absent_scheduler_gets_one_line(cli, cohort):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        done = cli("score", cohort, "--scheduler", f"tcp://127.0.0.1:{closed.getsockname()[1]}")
    (line,) = done.stderr.splitlines()
    assert (done.returncode, done.stdout) == (1, "")
    assert "no Dask scheduler" in line
