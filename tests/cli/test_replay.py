import signal
import subprocess
import sys
from contextlib import closing, contextmanager

import numpy as np
import pytest

from detector.sources.lsl.discovery import discover_streams
from detector.sources.lsl.source import LslSource
from tests.support.eeg import ELECTRODES, read_all, simulate, write_edf
from tests.support.lsl import pull_samples, unique_name
from tests.support.server import needs_posix


@contextmanager
def replaying(*args):
    command = [sys.executable, "-m", "cli", "replay", *map(str, args)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize(("speed", "duration_s"), [(0.5, 1), (1, 2), (40, 60), ("inf", 900)])
def test_every_sample_arrives_at_any_speed_and_none_looks_like_a_gap(tmp_path, speed, duration_s):
    path, name = write_edf(tmp_path / "a.edf", duration_s=duration_s), unique_name()
    with replaying(path, "--name", name, "--speed", speed) as process:
        assert any("waiting for a receiver" in line for line in process.stdout)
        with closing(LslSource(name)) as source:
            # Nobody pulls until the outlet has gone, as on a server that is far behind.
            assert process.wait(120) == 0
            chunks, samples = pull_samples(source, duration_s * 256)
    assert (source.layout.labels, source.layout.rate_hz) == (ELECTRODES, 256)
    np.testing.assert_array_equal(samples, read_all(path)[1])
    assert not any(chunk.gap_s for chunk in chunks)


def test_a_files_gaps_and_a_change_of_channels_reach_the_receiver(tmp_path):
    first = write_edf(tmp_path / "a.edf", duration_s=6, record_times_s=[0, 1, 2, 10, 11, 12])
    second = write_edf(tmp_path / "b.edf", simulate(3, rate_hz=200)[::-1], ELECTRODES[::-1], 200)
    name = unique_name()
    with (
        replaying(first, second, "--name", name, "--speed", 50),
        closing(LslSource(name)) as source,
    ):
        chunks, _ = pull_samples(source, 6 * 256)
        assert [chunk.gap_s for chunk in chunks if chunk.gap_s] == [pytest.approx(7)]
        _, samples = pull_samples(source, 3 * 200)
    assert (source.layout.labels, source.layout.rate_hz) == (ELECTRODES[::-1], 200)
    np.testing.assert_array_equal(samples, read_all(second)[1])


@needs_posix
def test_a_loop_is_named_after_its_file_and_stops_at_ctrl_c(tmp_path):
    name = unique_name()
    path = write_edf(tmp_path / f"{name}.edf", duration_s=2)
    with replaying(path, "--loop", "--speed", 20) as process, closing(LslSource(name)) as source:
        _, samples = pull_samples(source, 3 * 512)
        assert name in [stream.name for stream in discover_streams()]
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    np.testing.assert_array_equal(samples[:, :1536], np.tile(read_all(path)[1], 3))


def test_a_simulated_stream_says_that_it_is_simulated():
    name = unique_name()
    with replaying("--simulate", 5, "--name", name), closing(LslSource(name)) as source:
        np.testing.assert_array_equal(pull_samples(source, 64)[1][:, :64], simulate(0.25, seed=5))
        assert source.simulated
        assert "simulated" in source.warnings[0]


def test_no_wait_plays_to_the_end_with_no_receiver(cli, tmp_path):
    path = write_edf(tmp_path / f"{unique_name()}.edf", duration_s=2)
    done = cli("replay", path, "--no-wait", "--speed", 50)
    assert (done.returncode, done.stderr) == (0, "")
    assert "finished" in done.stdout


def test_a_bad_file_is_refused_before_any_is_played(cli, tmp_path):
    good, bad = write_edf(tmp_path / "a.edf", duration_s=2), tmp_path / "b.edf"
    bad.write_text("no EEG")
    done = cli("replay", good, bad)
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.count("\n") == 1
    assert "b.edf: not an EDF" in done.stderr
