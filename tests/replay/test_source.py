import math

import numpy as np
import pytest

from detector.errors import InputError
from replay.patient import SimulatedPatient
from replay.recording import Recording
from replay.source import ReplaySource, replay_files
from tests.support.eeg import ELECTRODES, read_all, simulate, write_edf


class Player:
    """A replay on a clock that the test turns."""

    def __init__(self, tracks, speed=1, **options):
        self.now = 1000.0
        self.source = ReplaySource(tracks, speed, clock=lambda: self.now, **options)
        self.chunks = []
        self.run(0)

    def run(self, seconds):
        self.now += seconds
        self.chunks += iter(self.source.pull, None)
        return sum(chunk.samples_uv.shape[1] for chunk in self.chunks)

    @property
    def samples(self):
        return np.concatenate([chunk.samples_uv for chunk in self.chunks], axis=1)


@pytest.fixture
def clip(tmp_path):
    return write_edf(tmp_path / "a.edf", duration_s=12, annotations=[(3, 4, "seizure")])


def track(path):
    return Recording(path, None, None)


@pytest.mark.parametrize("speed", [0.25, 1, 30])
def test_uneven_pulls_cause_no_drift(speed):
    player = Player([SimulatedPatient()], speed)
    for pause_s in np.random.default_rng(0).exponential(0.1 / speed, 2000):
        count = player.run(pause_s)
        assert 0 <= (player.now - 1000) * speed - count / 256 < 0.126
    np.testing.assert_array_equal(player.samples, simulate(count / 256))


def test_an_epochs_last_sample_is_given_the_moment_it_is_due():
    player = Player([SimulatedPatient()])
    assert player.run(1.999) < 512
    assert player.run(0.0011) == 512


def test_files_play_end_to_end_and_then_finish(clip):
    player = Player([track(clip), track(clip)])
    player.run(23)
    assert not player.source.finished
    player.run(2)
    assert player.source.finished
    np.testing.assert_array_equal(player.samples, np.tile(read_all(clip)[1], 2))
    assert player.source.marked(0, 100) == [(3, 7), (15, 19)]


def test_a_loop_resumes_anywhere_with_its_marks_in_stream_time(clip):
    player = Player([track(clip)], loop=True, start_s=1205)
    player.run(10)
    wanted = np.tile(read_all(clip)[1], 2)[:, 5 * 256 : 15 * 256]
    np.testing.assert_array_equal(player.samples, wanted)
    assert player.source.time_s == 1215
    assert player.source.marked(1205, 1216) == [(1203, 1207), (1215, 1219)]
    player.source.close()


def test_a_gap_in_a_file_takes_its_time_and_is_reported(tmp_path):
    path = write_edf(tmp_path / "d.edf", duration_s=4, record_times_s=[0, 1, 10, 11])
    player = Player([track(path)])
    assert player.run(9.9) == 512
    assert player.run(1.1) == 768
    assert player.run(1) == 1024
    assert [chunk.gap_s for chunk in player.chunks] == [0, 8, 0]


def test_the_layout_follows_the_file_in_play(clip, tmp_path):
    other = write_edf(tmp_path / "b.edf", simulate(2, rate_hz=200)[:4], ELECTRODES[:4], 200)
    source = replay_files([clip, other], math.inf)
    seen = [(len(chunk.samples_uv), source.layout.rate_hz) for chunk in iter(source.pull, None)]
    assert seen == [(19, 256), (19, 256), (4, 200)]


def test_a_file_that_vanishes_is_a_problem_and_not_an_end(clip):
    source = replay_files([clip])
    clip.unlink()
    assert source.pull() is None
    assert source.pull() is None
    assert "No such file" in source.problem
    assert not source.finished


def test_bad_labels_do_not_stop_a_replay(clip):
    clip.with_name("a_events.tsv").write_text("nonsense")
    assert "marked seizures cannot be shown" in replay_files([clip]).warnings[0]


@pytest.mark.parametrize("speed", [0, -1, math.nan])
def test_a_speed_that_plays_nothing_is_refused(clip, speed):
    with pytest.raises(InputError, match="--speed"):
        replay_files([clip], speed)
