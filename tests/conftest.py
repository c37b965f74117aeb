"""Fixtures for all tests, and the rule that CI skips none."""

import gc
import os
import shutil
import signal
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import settings

from tests.support.command import Command
from tests.support.eeg import simulate
from tests.support.forks import Forker
from tests.support.server import Server

TESTS = Path(__file__).parent
SLOW_FOLDERS = {"dashboard", "e2e", "models"}
SLOW_FIXTURES = {"chromium_path", "cli", "data", "server"}
SLOW_IMPORTS = {"Server", "open_outlet", "subprocess"}

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")
# So that `python -m cli` finds this checkout from any folder.
os.environ["PYTHONPATH"] = str(TESTS.parent)
# Without cached bytecode, each process that a test starts would compile the product again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
# Each joblib worker takes seconds to import. Tests that need workers ask for `two_cores`.
os.environ["LOKY_MAX_CPU_COUNT"] = "1"
for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
# A background job ignores Ctrl-C, and the processes that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def data():
    """The folder of real EEG: chbmit/, siena/, eegmmidb/, eegmat/, bonn/ and so on."""
    folder = os.environ.get("SEIZURE_DETECTOR_TEST_DATA")
    if not folder:
        pytest.skip("needs real EEG: set SEIZURE_DETECTOR_TEST_DATA")
    return Path(folder)


@pytest.fixture(scope="session")
def chromium_path():
    # The headless shell opens a page for a fifth of the whole browser's work.
    names = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    path = os.environ.get("SEIZURE_DETECTOR_TEST_BROWSER") or next(
        filter(None, map(shutil.which, names)), None
    )
    if not path:
        pytest.skip("needs Chromium on PATH, or in SEIZURE_DETECTOR_TEST_BROWSER")
    return path


@pytest.fixture(scope="session")
def cli():
    """Run the command in a process of its own, and return the finished process."""
    with closing(Command()) as command:
        yield command


@pytest.fixture(scope="session", autouse=True)
def quick_starts():
    with closing(Forker("cli.main", "server.run", "uvicorn.protocols.http.auto")) as Server.forker:
        yield


@pytest.fixture
def two_cores(monkeypatch):
    """Let the product spread its work over worker processes, as it does for users."""
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "2")


@pytest.fixture(scope="session")
def ill():
    """Two minutes of EEG, with a seizure in the first."""
    return simulate(120)


@pytest.fixture(scope="session")
def well():
    return simulate(120, seizures=False)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("SEIZURE_DETECTOR_TEST_NO_SKIP"):
        report.outcome = "failed"
        report.longrepr = f"no test may skip here: {report.longrepr}"
    return report


def pytest_xdist_auto_num_workers():
    """Many tests wait for a server or a browser, so it takes two workers to keep a core busy."""
    return min(2 * (os.cpu_count() or 1), 8)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """Spare the garbage collector the many libraries that the tests import."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark what `make quick` leaves out, and run those files first so that workers end together."""
    for item in items:
        folder = item.path.relative_to(TESTS).parts[0]
        if (
            folder in SLOW_FOLDERS
            or SLOW_FIXTURES & set(item.fixturenames)
            or SLOW_IMPORTS & set(vars(item.module))
        ):
            item.add_marker("slow")
    slow_files = {item.path for item in items if item.get_closest_marker("slow")}
    items.sort(key=lambda item: item.path not in slow_files)
