"""Small models of format 2 with random weights. They pin all that the engine feeds a network."""

import json
from pathlib import Path

import numpy as np
import pytest

from detector import Detector, load_model
from models.adaptation.head import general_part
from tests.formats.frozen_eeg import LABELS, RATE_HZ, frozen_eeg

HERE = Path(__file__).parent
EXPECTED = json.loads((HERE / "expected-model-2.json").read_text("utf-8"))


def check(model, expected):
    for count, wanted in expected.items():
        update = Detector(model, LABELS[: int(count)], RATE_HZ).push(frozen_eeg()[: int(count)])
        scores = [epoch.score for epoch in update.epochs[2:]]
        np.testing.assert_allclose(scores, wanted["scores"], atol=2e-3)
        assert [event.alarm_s for event in update.events] == wanted["alarms_s"]


@pytest.mark.parametrize("kind", EXPECTED)
def test_it_scores_a_full_cap_and_one_channel_as_it_did(kind):
    check(load_model(HERE / f"model-2-{kind}.onnx"), EXPECTED[kind])


def test_an_adapted_model_keeps_its_card_and_can_be_adapted_again():
    model = load_model(HERE / "model-2-adapted.onnx")
    assert (model.card.adapted.base, model.card.adapted.study) == ("frozen", "s1")
    assert "caught 60%" in Detector(model, ["C3-A2"], RATE_HZ).warnings[0]
    check(general_part(model), EXPECTED["general"])
