import json
from pathlib import Path

import numpy as np
import pytest

from detector.errors import InputError
from detector.files.scoring import score_file
from detector.model.file import load_model
from tests.support.eeg import ELECTRODES, seizure_span, simulate, write_edf

MODEL = load_model()
EEG = simulate(80)


def test_a_seizure_gives_one_event_and_a_full_timeline(tmp_path):
    shares = []
    result = score_file(write_edf(tmp_path / "a.edf", EEG), name="a", on_progress=shares.append)
    (event,) = result.events
    onset_s, end_s = seizure_span()
    assert onset_s < event.alarm_s < end_s
    assert event.onset_s <= event.alarm_s <= event.end_s
    assert [epoch.end_s for epoch in result.epochs] == list(range(2, 81, 2))
    assert shares[-1] == 1

    plain = json.loads(json.dumps(result.to_dict()))
    assert plain.pop("events")[0]["alarm_s"] == event.alarm_s
    known = {"model": MODEL.name, "channels": list(MODEL.channels), "warnings": []}
    assert plain == {"file": "a", "duration_s": 80, **known}


def test_a_seizure_that_outlasts_the_file_ends_with_it(tmp_path):
    (event,) = score_file(write_edf(tmp_path / "a.edf", EEG[:, : 54 * 256]), MODEL).events
    assert event.end_s == 54


def test_a_file_shorter_than_one_stack_is_an_error(tmp_path):
    with pytest.raises(InputError, match=r"a.edf: too short to score: it lasts 5 s.* needs 6 s"):
        score_file(write_edf(tmp_path / "a.edf", duration_s=5), MODEL)
    assert not score_file(write_edf(tmp_path / "a.edf", duration_s=7), MODEL).warnings


def test_a_flat_file_is_an_error(tmp_path):
    with pytest.raises(InputError, match=r"nothing could be scored.*FP1, .* flat for 80 s"):
        score_file(write_edf(tmp_path / "a.edf", 0 * EEG), MODEL)


def test_a_file_whose_electrodes_are_all_alike_is_an_error(tmp_path):
    with pytest.raises(InputError, match=r"nothing could be scored.*alike"):
        score_file(write_edf(tmp_path / "a.edf", EEG[[0] * 19]), MODEL)


def test_time_without_a_score_is_warned_of_in_seconds(tmp_path):
    eeg = EEG.copy()
    eeg[:, 20 * 256 : 60 * 256] = 0
    result = score_file(write_edf(tmp_path / "a.edf", eeg), MODEL)
    assert "44 s of 80 s could not be scored" in result.warnings[-1]


def test_one_flat_electrode_is_named_and_the_rest_are_scored(tmp_path):
    eeg = EEG.copy()
    eeg[ELECTRODES.index("O1")] = 0
    result = score_file(write_edf(tmp_path / "a.edf", eeg), MODEL)
    assert result.warnings == ["channels left out: O1 flat for 80 s"]
    assert len(result.events) == 1


def test_no_epoch_spans_a_gap_and_alarm_times_stay_true(tmp_path):
    times_s = np.arange(80) + np.where(np.arange(80) < 9, 0, 1001)
    result = score_file(write_edf(tmp_path / "a.edf", EEG, record_times_s=times_s), MODEL)
    assert [epoch.end_s for epoch in result.epochs[:6]] == [2, 4, 6, 8, 1012, 1014]
    onset_s, end_s = seizure_span()
    assert [onset_s < event.alarm_s - 1001 < end_s for event in result.events] == [True]
    assert "1006 s of 1081 s could not be scored (1001 s of gaps" in result.warnings[-1]


def test_a_short_gap_is_filled_in_and_costs_no_score(tmp_path):
    times_s = [second + 0.5 * (second > 9) for second in range(70)]
    result = score_file(write_edf(tmp_path / "a.edf", record_times_s=times_s))
    assert result.warnings == ["0.5 s of lost signal were filled in"]


def test_a_file_cut_by_gaps_into_short_parts_is_an_error(tmp_path):
    times_s = np.arange(80) + np.arange(80) // 4
    with pytest.raises(InputError, match="every part between its gaps is shorter"):
        score_file(write_edf(tmp_path / "a.edf", EEG, record_times_s=times_s), MODEL)


def test_too_few_channels_is_an_error_that_lists_every_label(tmp_path):
    path = write_edf(tmp_path / "a.edf", EEG[:3], ["Fp1", "F7", "Ch3"])
    old = load_model(Path(__file__).parents[1] / "formats/model-1-per_channel.onnx")
    with pytest.raises(InputError, match=r"1 of the \d+ needed.*Found: Fp1, F7, Ch3. Needed: FP1"):
        score_file(path, old)
