"""Signal that is not EEG is named, is not scored, and teaches the model nothing."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from detector import Detector, load_model
from detector.engine.extraction import Extractor
from detector.engine.quality import FAULTS, INVALID
from detector.model.recipe import Recipe
from detector.sources.recording import open_recording
from tests.support.eeg import ELECTRODES, simulate
from tests.support.not_eeg import hum, noise, with_losses

MODEL = load_model()
EEG, QUIET = simulate(70), simulate(40, seed=3, seizures=False)


def run(*parts, labels=ELECTRODES):
    """Give the epochs and the ended alarms. A part that is a number is a gap."""
    detector = Detector(MODEL, labels, 256)
    updates = [detector.skip(p) if np.isscalar(p) else detector.push(p) for p in parts]
    updates.append(detector.finish())
    events = [event for update in updates for event in update.events if event.end_s]
    return [epoch for update in updates for epoch in update.epochs], events


def scores(epochs):
    return np.array([epoch.score for epoch in epochs], float)


def faults_of_one_channel(samples_uv, rate_hz):
    extractor = Extractor(Recipe(families=("welch",), channels=("PZ-OZ",)), ["Pz-Oz"], rate_hz)
    batches = extractor.push(samples_uv.astype(np.float32))
    return [FAULTS[code] for features in batches for code in features.faults[:, 0]]


NOT_EEG = {
    "small hum": ("hum", lambda eeg, hz: hum(60, 200, 60, hz, len(eeg))),
    "large hum": ("hum", lambda eeg, hz: hum(60, 2000, 59.9, hz, len(eeg)) + noise(60, 2, hz, 1)),
    "noise": ("noise", lambda eeg, hz: noise(60, 2, hz, len(eeg))),
    "one second": ("repeating", lambda eeg, hz: np.tile(eeg[:, :hz], 60)),
    "odd buffer": ("repeating", lambda eeg, hz: np.tile(eeg[:, 9 : 4 * hz + 16], 15)),
    "nanovolts": ("too_large", lambda eeg, hz: 1000 * eeg),
}


@pytest.mark.parametrize("kind", NOT_EEG)
def test_it_is_named_and_never_scored(kind):
    fault, make = NOT_EEG[kind]
    epochs, events = run(make(QUIET, 256))
    assert not events
    assert all(epoch.score is None for epoch in epochs[3:])
    assert epochs[-1].faults == {name.upper(): fault for name in ELECTRODES}


@pytest.mark.parametrize("rate_hz", [100, 128])
@pytest.mark.parametrize("kind", NOT_EEG)
def test_it_is_soon_found_in_one_slow_channel(kind, rate_hz):
    fault, make = NOT_EEG[kind]
    eeg = simulate(40, seizures=False, rate_hz=rate_hz)[:1]
    faults = faults_of_one_channel(np.hstack([eeg[:, ::-1], make(eeg, rate_hz)]), rate_hz)
    assert set(faults[:20]) == {None}
    assert set(faults[27:]) == {fault}


def test_an_hour_of_noise_never_passes_for_eeg():
    assert set(faults_of_one_channel(noise(3600, 2, 100, 1), 100)) == {"noise"}


@pytest.mark.parametrize("size_uv", [300, 3000])
def test_junk_in_most_inputs_is_never_scored_and_leaves_no_trace(size_uv):
    junk = noise(30, size_uv)
    junk[:2] = EEG[:2, : junk.shape[1]]
    epochs, events = run(QUIET, junk, QUIET[:, ::-1])
    assert not events
    assert all(set(epoch.faults.values()) == {"noise"} for epoch in epochs[20:35])
    assert np.isnan(scores(epochs[20:35])).all()
    assert not np.isnan(scores(epochs[40:])).any()


def test_white_noise_of_the_size_of_eeg_is_scored():
    assert not np.isnan(scores(run(noise(30, 50))[0][2:])).any()


def test_muscle_that_whitens_half_of_the_inputs_is_not_junk():
    eeg = EEG.copy()
    eeg[:10] += noise(70, 300, rows=10)
    assert not any(epoch.faults for epoch in run(eeg)[0])


@pytest.mark.parametrize(("lost_s", "every_s"), [(0.01, 0.3), (0.05, 0.25), (0.2, 0.7)])
def test_zeros_that_stand_for_lost_samples_are_filled_in_as_nan_is(lost_s, every_s):
    offsets_uv = np.linspace(-3000, 3000, len(EEG))[:, None]
    broken = with_losses(EEG + offsets_uv, lost_s, every_s)
    (padded, _), (lost, _) = run(np.nan_to_num(broken)), run(broken)
    assert all(epoch.bridged_s for epoch in padded)
    np.testing.assert_allclose(scores(padded), scores(lost), atol=0.05)


def test_one_stuck_input_among_good_ones_is_found():
    eeg = EEG.copy()
    eeg[-1] = np.tile(eeg[-1, :256], 70)
    epochs, events = run(eeg)
    assert epochs[-1].faults == {"O2": "repeating"}
    assert len(events) == 1


@pytest.mark.parametrize("eeg", [EEG + hum(70, 2000), EEG / 10], ids=["hum", "low voltage"])
def test_eeg_that_is_hard_to_see_is_still_scored(eeg):
    epochs, _ = run(eeg)
    assert not any(epoch.faults for epoch in epochs)
    assert not np.isnan(scores(epochs)[2:]).any()


@pytest.mark.parametrize(
    "before",
    [
        [hum(120) + noise(120)],
        [hum(6, 2000)],
        [noise(6)],
        [QUIET / 8, np.zeros((19, 100 * 256))],
        [QUIET / 8, 7200],
    ],
    ids=["hum", "brief hum", "brief noise", "another patient after flat", "after a gap"],
)
def test_eeg_after_none_is_scored_as_by_a_new_detector(before):
    epochs, events = run(*before, EEG)
    # Up to two epochs are passed over where EEG begins.
    expected = [scores(run(EEG[:, start:])[0][-25:]) for start in (0, 512, 1024)]
    assert np.abs(scores(epochs[-25:]) - expected).max(axis=1).min() < 0.02
    assert len(events) == 1


def test_a_short_absence_keeps_what_was_learnt():
    extractor = Extractor(MODEL.card.recipe, ELECTRODES, 256)
    samples = np.hstack([QUIET, 0 * QUIET, QUIET, *[0 * QUIET] * 3, QUIET]).astype(np.float32)
    fresh_s = [s for f in extractor.push(samples) for s in f.end_s[f.fresh.any(axis=1)]]
    assert fresh_s == [242, 244]


def test_a_reference_that_is_all_zero_is_no_fault_and_costs_no_pair():
    epochs, _ = run(EEG - EEG[ELECTRODES.index("Cz")])
    assert not any(epoch.faults for epoch in epochs)
    np.testing.assert_allclose(scores(epochs), scores(run(EEG)[0]), atol=1e-3)


def test_a_reference_is_still_one_after_a_loss_of_all_samples():
    eeg = EEG - EEG[ELECTRODES.index("Cz")]
    eeg[:, 2000:4000] = np.nan
    assert not run(eeg)[0][-1].faults


def test_an_electrode_that_falls_to_zero_is_not_taken_for_the_reference():
    eeg = EEG.copy()
    eeg[ELECTRODES.index("Cz"), 512:] = 0
    assert all(epoch.faults == {"CZ": "flat"} for epoch in run(eeg)[0][1:])


MIXED = np.hstack(
    [hum(7), QUIET[:, :2000], noise(15), np.tile(QUIET[:, :300], 8), with_losses(EEG, 0.5, 3)]
)
WHOLE = run(MIXED)


@settings(max_examples=10)
@given(st.lists(st.integers(0, MIXED.shape[1]), max_size=60).map(sorted))
def test_chunking_changes_no_fault_and_no_score(cuts):
    assert run(*np.split(MIXED, cuts, axis=1)) == WHOLE


@pytest.mark.parametrize("name", ["icu", "sleep", "ambulatory", "emotiv", "anaesthesia"])
def test_next_to_no_real_eeg_is_rejected(data, name):
    channels = {"sleep": ("C3-A2",), "ambulatory": ("PZ-OZ",), "anaesthesia": ("FP1-F7",)}
    recipe = Recipe(families=("welch",), channels=channels.get(name, ("FP1-F7", "T7-P7")))
    rejected = []
    for path in sorted((data / name).rglob("*.edf")):
        with open_recording(path, recipe.channels) as file:
            extractor = Extractor(recipe, file.labels, file.rate_hz)
            for chunk in file.chunks():
                rejected += [f.faults.ravel() > INVALID for f in extractor.push(chunk.samples_uv)]
    assert np.concatenate(rejected).mean() < 0.005
