import numpy as np
import pytest
from scipy.signal import welch

from detector.files.scoring import score_file
from replay.patient import ELECTRODES, SimulatedPatient
from tests.support.eeg import seizure_span, simulate, write_edf

ROW = {name: row for row, name in enumerate(ELECTRODES)}


def power(samples_uv, low_hz, high_hz):
    hz, density = welch(samples_uv, 256, nperseg=512)
    return density[..., (hz >= low_hz) & (hz <= high_hz)].mean(axis=-1)


def test_a_seed_gives_one_patient_from_any_starting_time():
    later = next(SimulatedPatient(3).chunks(start_s=41.5)).samples_uv
    np.testing.assert_array_equal(later, simulate(44, seed=3)[:, round(41.5 * 256) :])
    assert not np.allclose(simulate(4, seed=3), simulate(4, seed=4))


def test_the_background_looks_like_waking_eeg():
    eeg = simulate(120, seizures=False)
    assert ((eeg.std(axis=1) > 10) & (eeg.std(axis=1) < 50)).all()
    assert power(eeg[ROW["Cz"]], 1, 3) > 10 * power(eeg[ROW["Cz"]], 18, 22)
    assert power(eeg[ROW["O1"]], 8, 12) > 4 * power(eeg[ROW["Fz"]], 8, 12)
    alike = np.corrcoef(eeg)[ROW["C3"]]
    assert alike[ROW["P3"]] > 0.4 > alike[ROW["T8"]]
    assert eeg[ROW["Fp1"]].max() > 1.5 * -eeg[ROW["Fp1"]].min(), "blinks are positive at the front"


@pytest.mark.parametrize("seed", range(3))
def test_a_seizure_starts_at_a_focus_spreads_slows_and_leaves_slowing(seed):
    eeg = simulate(80, seed)
    onset, end = (round(256 * time_s) for time_s in seizure_span(seed))
    before, after = eeg[:, :onset], eeg[:, end : end + 2560]
    early, late = eeg[:, onset + 256 : onset + 1280], eeg[:, end - 1792 : end - 256]
    assert 1 <= (power(early, 4, 8) > 10 * power(before, 4, 8)).sum() <= 9
    assert (power(late, 2, 4) > 10 * power(before, 2, 4)).sum() >= 16
    hz, density = welch(np.stack([early, late[:, :1024]]), 256, nperseg=256)
    early_hz, late_hz = hz[3 + density.max(axis=1)[:, 3:].argmax(axis=1)]
    assert early_hz >= late_hz + 2
    slowness = [power(x, 1, 3).sum() / power(x, 8, 12).sum() for x in (before, after)]
    assert slowness[1] > 4 * slowness[0]


def test_seizures_come_in_the_first_minute_and_then_minutes_apart_for_ever():
    for seed in range(50):
        first, second = SimulatedPatient(seed).marked(0, 420)[:2]
        assert first[0] >= 20 and first[1] < 60 and second[0] > 240  # noqa: PT018
    onset_s, _ = SimulatedPatient().marked(7 * 86400, 7 * 86400 + 400)[-1]
    ictal = next(SimulatedPatient().chunks(onset_s + 16)).samples_uv
    assert ictal.std() > 2 * simulate(8).std()
    assert SimulatedPatient(seizures=False).marked(0, 1e6) == []


@pytest.mark.parametrize("seed", range(6))
def test_the_shipped_model_alarms_once_in_the_seizure_and_never_without_one(tmp_path, seed):
    onset_s, end_s = seizure_span(seed)
    events = score_file(write_edf(tmp_path / "a.edf", duration_s=200, seed=seed)).events
    assert [onset_s < event.alarm_s < end_s for event in events] == [True]
    calm = write_edf(tmp_path / "b.edf", duration_s=200, seed=seed, seizures=False)
    assert not score_file(calm).events
