"""Real seizures through headsets and wearables, from a file and on a bed."""

import json

import pytest

from detector import Detector, InputError, load_model
from detector.sources.recording import open_recording
from models.datasets.scalp import to_electrodes
from tests.support.eeg import ELECTRODES, simulate, write_edf

MODEL = load_model()
HEADSET = "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4"


@pytest.mark.parametrize(
    ("labels", "like"),
    [
        (HEADSET, "a 14-electrode headset"),
        ("Fp1 Fp2 C3 C4 T5 T6 O1 O2", "an 8-electrode cap"),
        ("TP9 AF7 AF8 TP10", "a 4-electrode headband"),
        ("F8 T8", "one channel"),
        ("Fp2 F8", "one forehead channel"),
    ],
)
def test_a_small_montage_catches_a_real_seizure_and_says_what_it_may_miss(
    cli, data, tmp_path, labels, like
):
    labels = labels.split()
    with open_recording(data / "chbmit/chb01/chb01_03_t02986.edf") as file:
        names = tuple({"T5": "P7", "T6": "P8"}.get(label, label.upper()) for label in labels)
        weights = to_electrodes(file.labels, names)
        (samples_uv,) = (weights @ chunk.samples_uv for chunk in file.chunks(0, 45))
    done = cli("score", write_edf(tmp_path / "a.edf", samples_uv, labels), "--json")
    found = json.loads(done.stdout)
    (warning,), (montage,) = found["warnings"], (m for m in MODEL.card.montages if m.name == like)
    assert warning.startswith("limited coverage")
    assert f"With {like}, the model caught {montage.caught['standard']:.0%}" in warning
    if len(labels) > 2:
        assert [10 < event["alarm_s"] < 35 for event in found["events"]] == [True]


def test_a_source_whose_labels_are_mostly_unknown_is_refused():
    with pytest.raises(InputError, match=r"most labels name no scalp electrode.*--channel-map"):
        Detector(MODEL, ["C3", "C4", "X1", "X2", "X3"], 256)


@pytest.mark.parametrize("labels", [ELECTRODES, HEADSET.split(), ["C3-A2"]], ids=len)
def test_a_source_that_loses_most_of_its_channels_is_not_scored(labels):
    samples_uv = simulate(40, seizures=False)[: len(labels)]
    samples_uv[len(labels) // 4 :, 20 * 256 :] = 0
    epochs = Detector(MODEL, labels, 256).push(samples_uv).epochs
    assert {epoch.state for epoch in epochs[2:10]} == {"scoring"}
    assert {(epoch.state, epoch.score) for epoch in epochs[11:]} == {("too_few_channels", None)}
