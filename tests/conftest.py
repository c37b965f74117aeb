"""Fixtures for all tests, and the rule that CI skips none."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from tests.support.eeg import simulate

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")
# So that `python -m cli` finds this checkout from any folder.
os.environ["PYTHONPATH"] = str(Path(__file__).parents[1])
# Without cached bytecode, each process that a test starts would compile the product again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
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
    names = ("chromium", "chromium-browser", "google-chrome")
    path = os.environ.get("SEIZURE_DETECTOR_TEST_BROWSER") or next(
        filter(None, map(shutil.which, names)), None
    )
    if not path:
        pytest.skip("needs Chromium on PATH, or in SEIZURE_DETECTOR_TEST_BROWSER")
    return path


@pytest.fixture(scope="session")
def cli():
    """Run the command in a process of its own, and return the finished process."""

    def run(*args, **options):
        command = [sys.executable, "-m", "cli", *map(str, args)]
        return subprocess.run(command, capture_output=True, text=True, timeout=500, **options)

    return run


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
