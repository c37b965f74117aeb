import json

import numpy as np
import pytest

from detector import Detector, load_model
from detector.engine.geometry import geometry
from detector.model.card import SENSITIVITIES
from detector.model.file import SHIPPED_MODEL
from detector.sources.derivations import DOUBLE_BANANA
from models.training.plan import SHIPPED
from tests.support.eeg import bipolar, seizure_span, simulate

CARD = load_model().card


def test_it_is_small_and_was_made_by_the_shipped_plan_from_sets_that_notice_credits():
    assert SHIPPED_MODEL.stat().st_size < 5e6
    assert (CARD.recipe, CARD.classifier, CARD.seed) == (SHIPPED.recipe, SHIPPED.classifier, 0)
    assert [data.name for data in CARD.training_data] == [
        *("chbmit", "chbmit-onsets", "eegmmidb", "eegmat", "children"),
        *("mumtaz", "emotiv", "sleep", "anaesthesia", "ambulatory"),
    ]
    notice = " ".join((SHIPPED_MODEL.parents[2] / "NOTICE").read_text("utf-8").split())
    assert [data.credit for data in CARD.training_data if data.credit not in notice] == []


def test_a_higher_sensitivity_has_a_lower_threshold_and_catches_more():
    low, standard, high = (CARD.alarms[name].threshold for name in SENSITIVITIES)
    assert low > standard > high
    low, standard, high = (
        CARD.quality[name]["cross-validation, as recorded"]["caught"] for name in SENSITIVITIES
    )
    assert low < standard < high


def test_inspect_prints_its_card(cli):
    assert json.loads(cli("inspect", SHIPPED_MODEL).stdout) == CARD.model_dump(mode="json")


@pytest.mark.parametrize(
    ("flags", "condition"), [((), "as recorded"), (("--lead-in",), "after a lead-in")]
)
def test_at_another_hospital_it_does_what_its_card_says(cli, data, flags, condition):
    found = json.loads(cli("evaluate", data / "siena", "--json", "--cache", "off", *flags).stdout)
    stated = CARD.quality["standard"][f"test: siena, {condition}"]
    assert found["caught"] == stated["caught"] >= 16
    assert found["false_alarms"]["count"] == stated["false_alarms"]["count"] <= 2


@pytest.mark.parametrize("seed", range(3))
def test_an_alarm_names_the_side_and_an_electrode_where_a_focal_seizure_begins(seed):
    samples_uv, first = bipolar(simulate(60, seed)), round(seizure_span(seed)[0] * 256)
    before, after = samples_uv[:, first - 1536 : first], samples_uv[:, first : first + 1536]
    focus = DOUBLE_BANANA[(after.std(axis=1) / before.std(axis=1)).argmax()]
    named = Detector(load_model(), DOUBLE_BANANA, 256).push(samples_uv).events[0].channels
    assert set("-".join(named).split("-")) & set(focus.split("-"))
    assert np.prod(geometry((named[0], focus)).places[:, -1]) > 0
