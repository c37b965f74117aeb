import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from detector import Detector, InputError, load_model
from detector.engine.extraction import describe_together
from detector.engine.pipeline import Pipeline
from detector.sources.derivations import DOUBLE_BANANA
from tests.support.eeg import ELECTRODES, bipolar, seizure_span, simulate

MODEL = load_model()
EEG = simulate(70)


def run(chunks, labels=ELECTRODES, rate_hz=256):
    detector = Detector(MODEL, labels, rate_hz)
    updates = [*(detector.push(chunk) for chunk in chunks), detector.finish()]
    epochs = [epoch for update in updates for epoch in update.epochs]
    return epochs, [event for update in updates for event in update.events]


def scores(epochs):
    return np.array([epoch.score for epoch in epochs], float)


EPOCHS, EVENTS = run([EEG])
CUTS = st.lists(st.integers(0, EEG.shape[1]), max_size=60).map(sorted)


def test_a_seizure_raises_one_alarm_which_later_ends():
    raised, ended = EVENTS
    onset_s, end_s = seizure_span()
    assert onset_s < raised.alarm_s < end_s
    assert raised.end_s is None
    assert ended.onset_s < ended.alarm_s == raised.alarm_s <= ended.end_s
    assert ended.channels
    assert set(ended.channels) <= set(DOUBLE_BANANA)


def test_there_is_no_score_until_the_stack_is_full():
    assert [(e.end_s, e.state, e.score is None) for e in EPOCHS[:3]] == [
        (2, "warming_up", True),
        (4, "warming_up", True),
        (6, "scoring", False),
    ]


@given(cuts=CUTS, rate_hz=st.sampled_from([256, 249.7]))
@example(cuts=list(range(0, EEG.shape[1], 500)), rate_hz=256)
def test_any_chunking_gives_the_same_scores_and_alarms(cuts, rate_hz):
    whole = run([EEG], rate_hz=rate_hz)
    assert whole[1]
    assert run(np.split(EEG, cuts, axis=1), rate_hz=rate_hz) == whole


def test_beds_that_share_a_batch_score_as_they_do_alone():
    beds = [(EEG, 256), (EEG * 0, 256), (EEG[::-1], 256), (EEG, 249.7), (EEG * 2, 249.7)]
    detectors = [Pipeline(MODEL, ELECTRODES, rate_hz) for _, rate_hz in beds]
    found = [[] for _ in beds]
    for at in range(0, EEG.shape[1], 300):
        cuts = [
            list(d.cut(eeg[:, at : at + 300])) for d, (eeg, _) in zip(detectors, beds, strict=True)
        ]
        describe_together(cut for own in cuts for cut in own)
        assert all(cut.described for own in cuts for cut in own)
        for epochs, detector, own in zip(found, detectors, cuts, strict=True):
            epochs += detector.judge(own).epochs
    assert found == [run([eeg], rate_hz=rate_hz)[0] for eeg, rate_hz in beds]


def test_single_samples_give_the_same_scores():
    assert run(np.split(EEG[:, :2048], 2048, axis=1))[0] == EPOCHS[:4]


@given(at=st.integers(1536, EEG.shape[1]), later=st.sampled_from([0, np.nan, 1e30, -5]))
def test_later_samples_never_change_an_earlier_score(at, later):
    changed = EEG.copy()
    changed[:, at:] *= later
    assert run([changed])[0][: at // 512] == EPOCHS[: at // 512]


def test_an_alarm_is_raised_by_the_last_sample_of_its_epoch():
    detector, due = Detector(MODEL, ELECTRODES, 256), round(EVENTS[0].alarm_s * 256)
    assert not detector.push(EEG[:, : due - 1]).events
    assert detector.push(EEG[:, due - 1 : due]).events == (EVENTS[0],)


def test_bipolar_channels_in_any_order_score_as_their_electrodes_do():
    epochs, _ = run([bipolar(EEG)[::-1]], DOUBLE_BANANA[::-1])
    np.testing.assert_allclose(scores(epochs), scores(EPOCHS), atol=1e-3)


def test_a_large_offset_changes_nothing():
    offsets = np.linspace(-2e5, 2e5, len(EEG))[:, None]
    np.testing.assert_allclose(scores(run([EEG + offsets])[0]), scores(EPOCHS), atol=0.01)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1e38])
def test_a_second_of_bad_samples_spoils_only_its_own_epoch(bad):
    spoilt = EEG.copy()
    spoilt[:, 4 * 512 - 256 : 4 * 512] = bad
    epochs, events = run([spoilt])
    assert [e.state for e in epochs[2:7]] == [
        *("scoring", "too_few_channels", "warming_up", "warming_up", "scoring")
    ]
    assert set(epochs[3].faults.values()) == {"invalid"}
    assert events[0].alarm_s == EVENTS[0].alarm_s


@pytest.mark.parametrize(
    ("fault", "spoil"),
    [
        ("flat", lambda row: 0 * row),
        ("railing", lambda row: 0 * row + 3200),
        ("railing", lambda row: np.clip(row * 1000, -800, 800)),
    ],
)
def test_a_dead_electrode_is_named_and_the_rest_still_score(fault, spoil):
    spoilt, row = EEG.copy(), [name.upper() for name in ELECTRODES].index("O2")
    spoilt[row] = spoil(spoilt[row])
    epochs, events = run([spoilt])
    assert all(epoch.faults == {"O2": fault} for epoch in epochs)
    assert len(events) == 2


@pytest.mark.parametrize("samples", [0 * EEG, EEG[[0] * len(EEG)]], ids=["flat", "bridged"])
def test_a_dead_signal_has_no_score_rather_than_a_calm_one(samples):
    assert {(e.state, e.score) for e in run([samples])[0]} == {("too_few_channels", None)}


def test_a_gap_keeps_time_true_and_the_alarm_on():
    detector, due = Detector(MODEL, ELECTRODES, 256), round(EVENTS[0].alarm_s * 256) + 128
    detector.push(EEG[:, :due])
    detector.skip(100)
    epochs = detector.push(EEG[:, due : due + 1536]).epochs
    assert [e.end_s - EVENTS[0].alarm_s for e in epochs] == [102.5, 104.5, 106.5]
    assert [e.state for e in epochs] == ["warming_up", "warming_up", "scoring"]
    assert detector.active.alarm_s == EVENTS[0].alarm_s


def test_pushing_leaves_the_callers_samples_alone():
    samples = EEG.copy()
    run([samples])
    np.testing.assert_array_equal(samples, EEG)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Detector(MODEL, ["ECG", "Ch1"], 256), "too few usable channels.*ECG, Ch1"),
        (lambda: Detector(MODEL, ELECTRODES, 10), "10 Hz"),
        (lambda: Detector(MODEL, ELECTRODES, float("nan")), "nan Hz"),
        (lambda: Detector(MODEL, ELECTRODES, 256, "max"), "low, standard, high"),
        (lambda: run([EEG.T]), r"not \(19, samples\)"),
        (lambda: run(["text"]), "array of numbers"),
        (lambda: Detector(MODEL, ELECTRODES, 256).skip(-1), "gap"),
    ],
)
def test_misuse_names_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()
