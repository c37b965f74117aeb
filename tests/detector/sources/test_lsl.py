import time
from contextlib import ExitStack, closing

import numpy as np
import pytest

from detector.engine.detector import Detector
from detector.model.file import load_model
from detector.sources.live import MAX_PULL_S, Layout
from detector.sources.lsl import source as lsl
from detector.sources.lsl.config import load_pylsl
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
    outlet.push_chunk(samples.T.astype(outlet.value_type, order="C"), *stamps)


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


def test_without_labels_the_order_is_asked_for_and_never_guessed(follow, name):
    outlet = open_outlet(name, [None] * 19)
    problem_of(follow(name), "--channels")
    assert not outlet.have_consumers()
    source = follow(name, channels=ELECTRODES)
    send(outlet, SECOND)
    np.testing.assert_array_equal(pull_samples(source, 256)[1], SECOND)
    assert "µV is assumed" in source.warnings[0]


def test_floats_doubles_and_integers_give_the_same_microvolts(follow):
    whole = np.round(SECOND).clip(-127, 127)
    kinds = [
        (whole * 1e-6, {"kind": "double64", "unit": "volts"}, {}),
        (whole * 1e-6, {"unit": "0"}, {}),
        (whole, {"kind": "int8", "unit": "µV"}, {}),
        (whole * 2, {"kind": "int16", "scaling_factor": "0.5"}, {}),
        (whole * 32, {"kind": "int32", "unit": "counts"}, {"unit": "0.03125uV"}),
        (whole * 1000, {"kind": "int64", "unit": "nV"}, {}),
    ]
    names = [unique_name() for _ in kinds]
    outlets = [open_outlet(name, **kind[1]) for name, kind in zip(names, kinds, strict=True)]
    sources = [follow(name, **kind[2]) for name, kind in zip(names, kinds, strict=True)]
    for outlet, source, (values, _, _) in zip(outlets, sources, kinds, strict=True):
        send(outlet, values)
        np.testing.assert_allclose(pull_samples(source, 256)[1], whole, rtol=1e-6)
        assert source.warnings == []


def test_volts_that_claim_to_be_microvolts_are_warned_of(follow, name):
    outlet, source = open_outlet(name), follow(name)
    send(outlet, SECOND * 1e-6)
    pull_samples(source, 256)
    assert "far too small for EEG" in source.warnings[0]


def test_streams_that_cannot_be_eeg_are_refused_with_the_cause(follow):
    kinds = {
        "markers, not EEG": {"kind": "string", "rate_hz": 0},
        "irregular": {"rate_hz": 0},
        "limit is 512": {"labels": [f"E{row}" for row in range(513)]},
        "limit of 32768 Hz": {"rate_hz": 48_000},
    }
    names = {cause: unique_name() for cause in kinds}
    outlets = [open_outlet(names[cause], **kind) for cause, kind in kinds.items()]
    for cause, source in {cause: follow(name) for cause, name in names.items()}.items():
        problem_of(source, cause)
    assert not any(outlet.have_consumers() for outlet in outlets)


def test_two_streams_of_one_name_are_both_listed_until_one_goes(follow, name):
    outlet, twin = open_outlet(name), open_outlet(name, rate_hz=500)
    source = follow(name)
    problem = problem_of(source, "2 streams have this name")
    assert all(f"19 channels at {rate_hz} Hz" in problem for rate_hz in (256, 500))
    del twin
    send(outlet, SECOND)
    pull_samples(source, 256)


def test_a_gap_is_found_in_the_timestamps_even_with_little_after_it(follow, name):
    outlet, source = open_outlet(name), follow(name)
    now = load_pylsl().local_clock()
    send(outlet, SECOND, now - 10)
    send(outlet, SECOND[:, :64], now - 10 + 5.25)
    chunks, _ = pull_samples(source, 320)
    assert [chunk.gap_s for chunk in chunks if chunk.gap_s] == [pytest.approx(5)]


def test_what_a_full_backlog_drops_is_reported_as_a_gap(follow, name, monkeypatch):
    monkeypatch.setattr(lsl, "_BACKLOG_BYTES", EEG.nbytes // 2)
    outlet, source = open_outlet(name), follow(name)
    send(outlet, EEG)
    problem_of(source, "sends no samples")
    chunks = list(iter(source.pull, None))
    kept = np.concatenate([chunk.samples_uv for chunk in chunks], axis=1)
    assert chunks[0].gap_s == pytest.approx(70 - kept.shape[1] / 256)
    assert chunks[0].gap_s >= 35
    np.testing.assert_array_equal(kept, EEG[:, -kept.shape[1] :])


def test_nan_and_infinity_are_filled_in(follow, name):
    outlet, source = open_outlet(name), follow(name)
    spoilt = EEG.copy()
    spoilt[:, 100], spoilt[:, 1700] = np.nan, np.inf
    send(outlet, spoilt)
    update = Detector(load_model(), ELECTRODES, 256).push(pull_samples(source, 70 * 256)[1])
    assert [epoch.end_s for epoch in update.epochs if epoch.bridged_s] == [2, 8]
    assert all(epoch.score is not None for epoch in update.epochs[2:])
    assert len({event.alarm_s for event in update.events}) == 1
