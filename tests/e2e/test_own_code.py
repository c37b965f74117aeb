"""A user's project may have `cli`, `models`, `replay` and `server` of its own. Both must work."""

import pytest

from tests.support.cluster import dask_cluster
from tests.support.cohort import QUICK, write_cohort
from tests.support.install import Installation, run
from tests.support.server import Server

NAMES = "cli", "models", "replay", "server"
INNER = "cli/main", "cli/container", "models/training/trainer", "replay/source", "server/app"
LAYOUTS = {
    "files": NAMES,
    "folders": INNER,
    "packages": (*INNER, "models/training/__init__", *(f"{name}/__init__" for name in NAMES)),
}
# Each of the user's modules leaves a trace if anything runs it.
THEIRS = "open(__file__ + '.ran', 'w').close()\nOWNER = 'user'\n"


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    return Installation(tmp_path_factory.mktemp("wheel"), "wheel")


@pytest.fixture(scope="module")
def editable(tmp_path_factory):
    return Installation(tmp_path_factory.mktemp("editable"), "editable")


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    return write_cohort(tmp_path_factory.mktemp("cohort"))


@pytest.fixture(scope="module")
def recording(cohort):
    return cohort / "sub-0/sub-0_run-1_eeg.edf"


def project(folder, layout, installed):
    """Write the user's modules, and give the options that run a process among them."""
    for module in LAYOUTS[layout]:
        (folder / module).parent.mkdir(parents=True, exist_ok=True)
        (folder / f"{module}.py").write_text(THEIRS)
    return {"cwd": folder, "env": installed.env | {"PYTHONPATH": "."}}


def ran(folder):
    return list(folder.rglob("*.ran"))


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("how", ["wheel", "editable"])
def test_our_command_runs_none_of_theirs_and_their_script_imports_both(
    how, layout, recording, tmp_path, request
):
    installed = request.getfixturevalue(how)
    place = project(tmp_path, layout, installed)
    assert "Commands:" in run(*installed.command, "--help", **place)
    entry = installed.python, "-P", "-m", "detector.launcher", "cli.container"
    assert "Commands:" in run(*entry, "--help", **place)
    assert ran(tmp_path) == []

    modules = [module.removesuffix("/__init__").replace("/", ".") for module in LAYOUTS[layout]]
    (tmp_path / "study.py").write_text(
        "import detector, importlib, sys\n"
        "print(len(detector.score_file(sys.argv[1]).events))\n"
        f"print(*{{importlib.import_module(name).OWNER for name in {modules}}})"
    )
    printed = run(installed.python, "study.py", recording, cwd=tmp_path, env=installed.env)
    assert printed.split() == ["1", "user"]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_server_and_its_workers_run_none_of_theirs(layout, wheel, recording, tmp_path):
    place = project(tmp_path, layout, wheel)
    with Server(tmp_path / "state", command=wheel.command, **place) as server:
        assert len(server.upload(recording)["result"]["events"]) == 1
    assert ran(tmp_path) == []


def test_training_on_cores_and_on_a_cluster_leaves_the_workers_their_own_models(
    wheel, cohort, tmp_path
):
    place = project(tmp_path, "packages", wheel)
    train = *wheel.command, "train", cohort, *QUICK
    run(
        *train,
        "--out",
        "local/m.onnx",
        cwd=tmp_path,
        env=place["env"] | {"LOKY_MAX_CPU_COUNT": "2"},
    )
    with dask_cluster(tmp_path, ["a"], python=wheel.python, **place) as (client, _):
        cluster = "--scheduler", client.scheduler.address
        run(*train, "--out", "cluster/m.onnx", *cluster, **place)
        assert ran(tmp_path) == []
        assert client.submit(eval, "__import__('models').OWNER").result() == "user"
        # The worker now holds their `models`, and ours must still be found.
        run(*wheel.command, "evaluate", cohort / "sub-0", "--cache", "off", *cluster, **place)
    assert (tmp_path / "cluster/m.onnx").read_bytes() == (tmp_path / "local/m.onnx").read_bytes()
