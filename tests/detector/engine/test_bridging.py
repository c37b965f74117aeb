import numpy as np
import pytest

from detector import Detector, load_model
from detector.engine.bridging import bridge
from tests.support.eeg import ELECTRODES, seizure_span, simulate
from tests.support.not_eeg import hum, with_losses

MODEL = load_model()
EEG = simulate(70)


@pytest.mark.parametrize(("lost_s", "every_s"), [(1 / 256, 7), (0.5, 2), (0.5, 5), (0.75, 15)])
@pytest.mark.parametrize("hum_uv", [0, 500])
def test_short_losses_stop_no_score_and_hide_no_seizure(lost_s, every_s, hum_uv):
    eeg = with_losses(EEG + hum(70, hum_uv), lost_s, every_s)
    update = Detector(MODEL, ELECTRODES, 256).push(eeg)
    assert {epoch.state for epoch in update.epochs[2:]} == {"scoring"}
    assert sum(e.bridged_s for e in update.epochs) == pytest.approx(np.isnan(eeg[0]).sum() / 256)
    onset_s, end_s = seizure_span()
    assert [onset_s < e.alarm_s < end_s for e in update.events if not e.end_s] == [True]


def test_a_short_gap_scores_as_lost_samples_do():
    eeg = EEG.copy()
    eeg[:, 3000:3128] = np.nan
    detector = Detector(MODEL, ELECTRODES, 256)
    epochs = detector.push(EEG[:, :3000]).epochs
    detector.skip(0.25)
    detector.skip(0.25)
    assert detector.time_s == 3128 / 256
    epochs += detector.push(EEG[:, 3128:]).epochs
    assert epochs == Detector(MODEL, ELECTRODES, 256).push(eeg).epochs


def test_short_gaps_that_add_up_to_a_long_one_are_not_filled_in():
    detector = Detector(MODEL, ELECTRODES, 256)
    detector.push(EEG[:, :3072])
    for _ in range(4):
        detector.skip(0.5)
    (epoch,) = detector.push(EEG[:, 3072:3584]).epochs
    assert (epoch.end_s, epoch.state, epoch.bridged_s) == (16, "warming_up", 0)


@pytest.mark.parametrize("start", [0, 2, 250, 478, 480])
def test_what_is_filled_in_has_the_signals_size_and_carries_hum_on(start):
    mains = hum(608 / 256, 2000, 60.05)
    window = (EEG[:, :608] + mains + 1e4).astype(np.float32)
    lost = np.zeros(window.shape, bool)
    lost[:, start : start + 128] = True
    window[lost] = np.nan
    bridge(window, lost, 96, 256)
    assert 0.6 < (window - mains - 1e4)[lost].std() / EEG[:, :608].std() < 1.5
