"""Rates, pauses and endings of real streams, and a real server that freezes."""

import signal
import subprocess
import sys
import time
from datetime import datetime

import pytest

from detector.sources.lsl.config import load_pylsl
from tests.support.eeg import seizure_span, write_edf
from tests.support.lsl import open_outlet, unique_name, wait_for
from tests.support.server import COMMAND, Server, events_in, part


class Paced:
    """Sends 256 samples a second whatever it declares, whenever `send` is called."""

    def __init__(self, name, samples_uv, declared_hz=256):
        self.outlet, self.samples_uv = open_outlet(name, rate_hz=declared_hz), samples_uv
        self.declared_hz, self.sent, self.started = declared_hz, 0, None

    def send(self):
        """Timestamps are counted from the samples, at the declared rate."""
        now = load_pylsl().local_clock()
        if self.started is None:
            assert self.outlet.wait_for_consumers(60)
            self.started = self.origin = now = load_pylsl().local_clock()
        if (due := int((now - self.started) * 256)) > self.sent:
            block = self.samples_uv.take(range(self.sent, due), axis=1, mode="wrap")
            self.outlet.push_chunk(block.T.copy(), self.origin + due / self.declared_hz)
            self.sent = due


def test_a_wrong_rate_is_measured_and_a_pause_leaves_the_clock_true(server, ill):
    wrong, settled, paused = unique_name(), unique_name(), unique_name()
    senders = [Paced(wrong, ill, 128), Paced(settled, ill, 128), Paced(paused, ill)]
    server.add_bed(wrong, lsl=wrong)
    server.add_bed(settled, lsl=settled, rate_hz=256)
    server.add_bed(paused, lsl=paused)

    def send_until(condition, count=3):
        return wait_for(lambda: [sender.send() for sender in senders[:count]] and condition(), 120)

    send_until(lambda: senders[2].sent > 10 * 256)
    paused_at = time.monotonic()
    send_until(lambda: time.monotonic() - paused_at > 5, count=2)
    senders[2].started += time.monotonic() - paused_at
    send_until(lambda: server.bed(paused)["time_s"] > 12 and server.bed(paused)["lag_s"] < 1)
    send_until(lambda: all(alarm["end_time"] for alarm in server.alarms(paused, "falling_behind")))

    (alarm, *_) = send_until(lambda: server.alarms(wrong, "wrong_rate"))
    assert "declares 128 Hz" in alarm["detail"]
    send_until(lambda: "--rate 256 " in " ".join(server.bed(wrong)["warnings"]))
    send_until(lambda: server.bed(settled)["state"] == "scoring")
    assert server.bed(settled)["rate_hz"] == 256
    assert not server.alarms(settled, "wrong_rate")
    for name in (wrong, settled, paused):
        server.remove_bed(name)


def test_a_replay_that_ends_in_a_seizure_ends_its_alarm(server, name, ill, tmp_path):
    samples_uv = part(ill, 0, seizure_span()[1] - 4)
    path = write_edf(tmp_path / "a.edf", samples_uv)
    server.add_bed(name, lsl=name)
    command = [*COMMAND, "replay", path, "--name", name, "--speed", "50"]
    subprocess.run(command, check=True, capture_output=True, timeout=120)
    assert server.wait_alarm(name, end_s=bool)["end_s"] == events_in(samples_uv)[0].end_s
    server.wait_bed(name, state="signal_lost", detail=lambda text: "replay has ended" in text)


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGSTOP")
def test_a_frozen_server_records_that_it_was_not_monitoring(tmp_path):
    with Server(tmp_path) as server:
        server.add_bed("bed", simulated=0)
        server.wait_bed("bed", time_s=bool)
        server.process.send_signal(signal.SIGSTOP)
        time.sleep(4)
        server.process.send_signal(signal.SIGCONT)
        alarm = server.wait_alarm("bed", "unmonitored", end_time=bool)
        onset, end = (datetime.fromisoformat(alarm[key]) for key in ("onset_time", "end_time"))
        assert (end - onset).total_seconds() > 3.9
        assert not server.alarms("bed", "signal_lost")
