import threading
from contextlib import ExitStack
from datetime import datetime, timedelta
from itertools import chain, cycle

import numpy as np
import pytest

from detector.sources.lsl.config import load_pylsl
from tests.support.browser import chromium
from tests.support.eeg import write_edf
from tests.support.lsl import open_outlet, unique_name
from tests.support.screen import Screen
from tests.support.server import Server, events_in, part

RATE_HZ = 256
STEP_S = 0.125


# Playwright keeps an event loop running, which must be gone before other folders' tests start.
@pytest.fixture(scope="package")
def browser(chromium_path):
    with chromium(chromium_path) as running:
        yield running


@pytest.fixture(scope="session")
def shared_server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("dashboard")) as running:
        yield running


@pytest.fixture
def server(shared_server):
    """The shared server, which each test leaves with no bed and no current alarm."""
    yield shared_server
    for bed in shared_server.get("/v1/beds")["beds"]:
        shared_server.remove_bed(bed["name"])
    for alarm in shared_server.alarms():
        if alarm["priority"] == "high" and not alarm["acknowledged_time"]:
            shared_server.ask("POST", f"/v1/alarms/{alarm['id']}/ack")


@pytest.fixture
def new_screen(browser, server):
    with ExitStack() as stack:

        def make(on=server, **options):
            screen = Screen(browser, on, **options)
            stack.callback(screen.close)
            return screen

        yield make


@pytest.fixture
def screen(new_screen):
    return new_screen()


@pytest.fixture(scope="session")
def seizure(ill):
    (event,) = events_in(ill)
    return event


@pytest.fixture(scope="session")
def recording(tmp_path_factory, ill):
    return write_edf(tmp_path_factory.mktemp("recording") / "night.edf", ill)


class Patient:
    """An LSL stream that sends a history at once, then repeats a stretch in real time."""

    def __init__(self, name, history_uv, repeated_uv):
        self.name = name
        self._stopped = threading.Event()
        self._outlet = open_outlet(name)
        self._thread = threading.Thread(target=self._run, args=(history_uv, repeated_uv))
        self._thread.start()

    def _run(self, history_uv, repeated_uv):
        while not self._outlet.have_consumers():
            if self._stopped.wait(0.02):
                return
        clock = load_pylsl().local_clock
        steps = np.split(repeated_uv, round(repeated_uv.shape[1] / RATE_HZ / STEP_S), axis=1)
        due, rng = clock(), np.random.default_rng(0)
        for samples_uv in chain([history_uv], cycle(steps)):
            if self._stopped.wait(max(due - clock(), 0)):
                return
            # Exact repeats would soon be taken for a stuck buffer. A flat row stays flat.
            dithered_uv = samples_uv * rng.normal(1, 0.02, samples_uv.shape)
            self._outlet.push_chunk(dithered_uv.T.astype("float32", order="C"), due)
            due += STEP_S

    def stop(self):
        self._stopped.set()
        self._thread.join()
        self._outlet = None


@pytest.fixture
def stream(ill, well, seizure):
    """Start a patient's stream: quiet, or in a seizure that does not end."""
    with ExitStack() as stack:

        def start(name=None, seizing=False, flat_row=None):
            stop_s = seizure.alarm_s + 6 if seizing else 12
            history_uv = part(ill if seizing else well, 0, stop_s)
            repeated_uv = part(ill, stop_s - 4, stop_s) if seizing else part(well, stop_s, 120)
            if flat_row is not None:
                history_uv[flat_row] = repeated_uv[flat_row] = 0
            patient = Patient(name or unique_name(), history_uv, repeated_uv)
            stack.callback(patient.stop)
            return patient

        yield start


@pytest.fixture(scope="module")
def upload(shared_server, recording):
    return shared_server.upload(recording)["id"]


@pytest.fixture
def past_seizure(server, upload):
    """Replay a seizure to its end on a new bed, and give its latched alarm."""

    def replay(name=None):
        name = name or unique_name()
        server.add_bed(name, upload=upload, speed=1000)
        server.wait_bed(name, state="ended")
        return server.wait_alarm(name, clip="ready", acknowledged_time=None)

    return replay


@pytest.fixture
def page_at(server):
    """Give the text of the page that starts some seconds after the one an alarm opens on."""

    def text(alarm, after_s=0):
        study = server.get(f"/v1/studies/{alarm['study']}")
        start_s = study["utc_offset_s"] + int(alarm["study_onset_s"]) - 2 + after_s
        start = datetime.fromisoformat(study["start_time"]) + timedelta(seconds=start_s)
        return f"{start:%H:%M:%S} – {start + timedelta(seconds=10):%H:%M:%S}"

    return text
