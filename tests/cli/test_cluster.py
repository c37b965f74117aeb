"""--scheduler, on a real Dask cluster."""

import json
import os
import socket
import subprocess
import sys

import pytest

from cli.main import main
from detector.errors import InputError
from detector.files import cluster as cluster_module
from detector.files.parallel import spread
from tests.support.cluster import dask_cluster, running
from tests.support.cohort import QUICK, write_cohort
from tests.support.lsl import wait_for


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    return write_cohort(tmp_path_factory.mktemp("cohort"))


@pytest.fixture(scope="module")
def many(cohort, tmp_path_factory):
    """Sixty recordings."""
    folder = tmp_path_factory.mktemp("many")
    for copy in range(10):
        for path in cohort.rglob("*.edf"):
            (folder / f"{copy}-{path.name}").hardlink_to(path)
    return folder


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with dask_cluster(tmp_path_factory.mktemp("dask"), ["a", "b"]) as started:
        yield started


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


def test_the_works_own_error_and_output_are_not_taken_for_the_clusters(cluster):
    address = cluster[0].scheduler.address
    assert list(spread(print, ["noise"], address)) == [None]
    with pytest.raises(ValueError, match="not a number"):
        list(spread(float, ["1", "not a number"], address))


def test_a_task_that_crashes_gets_one_line_and_the_next_run_works(cluster):
    address = cluster[0].scheduler.address
    with pytest.raises(InputError, match="process stopped"):
        list(spread(os._exit, [1], address))
    assert list(spread(abs, range(-8, 0), address)) == list(range(8, 0, -1))


def test_score_gives_the_local_results_when_a_worker_is_killed(cli, many, cluster, two_cores):
    client, workers = cluster
    command = "cli", "score", ".", "--json", "--scheduler", client.scheduler.address
    with running(*command, cwd=many, stdout=subprocess.PIPE, text=True) as scoring:
        busy = wait_for(lambda: [name for name, tasks in client.processing().items() if tasks], 120)
        workers[client.scheduler_info()["workers"][busy[0]]["name"]].kill()
        lines, _ = scoring.communicate(timeout=200)
    assert scoring.returncode == 0
    assert len(lines.splitlines()) == 60
    assert lines == cli("score", ".", "--json", cwd=many).stdout


def test_a_scheduler_that_dies_mid_run_gets_one_line_after_the_results_so_far(many, tmp_path):
    with dask_cluster(tmp_path, ["a"]) as (client, processes):
        command = "cli", "score", many, "--json", "--scheduler", client.scheduler.address
        client.close()
        with running(*command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
            assert json.loads(run.stdout.readline())["duration_s"] == 70
            processes["scheduler"].kill()
            _, errors = run.communicate(timeout=200)
    (line,) = errors.splitlines()
    assert run.returncode == 1
    assert line.startswith("error: the cluster at")


def test_an_absent_scheduler_gets_one_line(cohort, monkeypatch, capsys):
    monkeypatch.setattr(cluster_module, "_CONNECT_S", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        monkeypatch.setattr(sys, "argv", ["", "score", str(cohort), "--scheduler", address])
        status = main()
    output, errors = capsys.readouterr()
    (line,) = errors.splitlines()
    assert (status, output) == (1, "")
    assert "no Dask scheduler" in line
