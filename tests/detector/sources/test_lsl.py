import time
from contextlib import ExitStack, closing

import numpy as np
import pytest

from detector.engine import Detector
from detector.model import load_model
from detector.sources import lsl
from detector.sources.live import MAX_PULL_S, Layout
from detector.sources.lsl_config import load_pylsl
from detector.sources.options import InputOptions
from tests.support.eeg import ELECTRODES, simulate
from tests.support.lsl import open_outlet, pull_samples, unique_name, wait_for

EEG = simulate(70)
SECOND = EEG[:, :256]


@pytest.fixture
def name():
    return unique_name()


@pytest.fixture
def follow():
    with ExitStack() as sources:
        yield lambda name, **options: sources.enter_context(
            closing(lsl.LslSource(name, options=InputOptions(**options)))
        )


def send(outlet, samples, *stamps):
    assert outlet.wait_for_consumers(60)
    outlet.push_chunk(samples.T, *stamps)


def problem_of(source, words):
    return wait_for(lambda: words in (problem := source.problem or "") and problem)


def test_only_the_needed_channels_come_by_their_labels_in_microvolts(follow, name):
    name += " 'bed' <1>"
    outlet = open_outlet(name, ["ECG", *ELECTRODES], unit="millivolts")
    source = follow(name)
    assert source.pull() is None
    send(outlet, np.vstack([SECOND[:1], SECOND]) / 1000)
    np.testing.assert_allclose(pull_samples(source, 256)[1], SECOND, rtol=1e-6)
    assert (source.layout, source.warnings) == (Layout(ELECTRODES, 256), [])


def test_a_stream_may_appear_late_vanish_and_return_changed(follow, name):
    source = follow(name)
    advice = problem_of(source, "no stream found")
    assert all(words in advice for words in (name, "--lsl-scope", "--lsl-peer"))
    outlet = open_outlet(name)
    send(outlet, SECOND)
    first = pull_samples(source, 256)[0][-1]
    assert first.gap_s == 0

    # The same source id, channel count and format: liblsl's own recovery would accept this.
    del outlet
    outlet = open_outlet(name, ELECTRODES[::-1], 128)
    send(outlet, SECOND[:, :16])
    chunks, _ = pull_samples(source, 16)
    assert source.layout == Layout(ELECTRODES[::-1], 128)
    between_s = chunks[-1].end_time - first.end_time
    assert chunks[0].gap_s == pytest.approx(max(between_s - 16 / 128, 0), abs=0.02)

    del outlet
    outlet = open_outlet(name, [f"Ch{number}" for number in range(19)])
    assert "Found: Ch0, Ch1" in problem_of(source, "--channel-map")
    assert not outlet.have_consumers()


def test_a_silent_stream_is_a_problem_and_loses_nothing_when_it_resumes(follow, name):
    outlet, source = open_outlet(name), follow(name)
    problem_of(source, "sends no samples")
    send(outlet, SECOND)
    np.testing.assert_array_equal(pull_samples(source, 256)[1], SECOND)
    assert source.problem is None


def test_a_backlog_is_drained_whole_in_bounded_pulls(follow, name):
    outlet, source = open_outlet(name), follow(name)
    send(outlet, EEG)
    chunks, samples = pull_samples(source, EEG.shape[1])
    np.testing.assert_array_equal(samples, EEG)
    assert max(chunk.samples_uv.shape[1] for chunk in chunks) <= MAX_PULL_S * 256
    assert not any(chunk.gap_s for chunk in chunks)


def test_clock_time_comes_from_the_timestamps(follow, name):
    outlet, source = open_outlet(name), follow(name)
    taken_at, stamp = time.time() - 20, load_pylsl().local_clock() - 20
    send(outlet, SECOND, stamp)
    assert pull_samples(source, 256)[0][-1].end_time == pytest.approx(taken_at, abs=1)
    send(outlet, SECOND, stamp + 1000)
    assert pull_samples(source, 256)[0][-1].end_time <= time.time()
