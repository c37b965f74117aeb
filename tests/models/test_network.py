from dataclasses import replace

import numpy as np
import pytest

from detector import Detector, InputError
from detector.engine.geometry import geometry
from detector.model.file import Model
from detector.sources.derivations import DOUBLE_BANANA
from models.datasets.records import find_records
from models.training.fitting import gathered
from models.training.folds import assign_folds, blank_card, fit_models
from models.training.model_file import model_bytes
from models.training.network import scenes as scenes_module
from models.training.network.export import network_graph
from models.training.network.fitting import Arrays, scene_logits
from models.training.network.inputs import Inputs
from models.training.network.layers import random_weights
from models.training.network.scenes import PRELUDE_S, Composer, Kind
from models.training.network.signals import RATE_HZ
from models.training.network.stock import Stock
from models.training.plan import SHIPPED, Network
from models.workspace import Workspace
from tests.support.cohort import write_cohort
from tests.support.eeg import ELECTRODES, seizure_span, simulate, write_edf

pytestmark = pytest.mark.slow
SPACE = Workspace()
PLAN = replace(SHIPPED, folds=3, network=Network(width=16))


def find(folder):
    return find_records([folder], PLAN.recipe, SPACE.options)


@pytest.mark.parametrize("channels", [DOUBLE_BANANA, ("C3-A2",)], ids=len)
def test_the_model_file_gives_what_training_computed_in_any_chunks(channels):
    rng = np.random.default_rng(0)
    rows = rng.normal(3, 2, (40, len(channels), 171)).astype(np.float32)
    rows[..., -1] = rng.random(rows.shape[:2]) < 0.9
    inputs, (places, links) = Inputs(PLAN.recipe, rows[:, 0]), geometry(channels)
    weights = random_weights(inputs.count, 16, rng)
    weights["logit"] *= 3
    logits = scene_logits(Arrays(), weights, inputs(rows), rows[..., -1:], places, links)

    weights["row"], weights["row_bias"] = inputs.fold_into(weights["row"], weights["row_bias"])
    graph = Model(model_bytes(network_graph(weights), blank_card("m", PLAN))).graph

    def scores(cuts):
        context, found = graph.blank_context(len(channels)), []
        for part in np.split(rows, cuts):
            answer, context = graph.run(part, context, places, links)
            found.append(answer.scores)
        return np.concatenate(found)

    np.testing.assert_allclose(scores([]), np.exp(-np.logaddexp(0, -logits)), atol=1e-4)
    assert np.ptp(scores([])) > 0.1
    np.testing.assert_array_equal(scores([]), scores([1, 2, 5, 30]))


def test_a_scenes_labels_follow_its_signal_and_skip_what_nobody_read(tmp_path, monkeypatch):
    monkeypatch.setattr(scenes_module, "any_artefact", lambda *_, **__: 0)
    monkeypatch.setattr(Composer, "_amplify", lambda self, x, _: (self._pairs @ x, False))
    samples = np.random.default_rng(0).normal(0, 10, (19, 128 * 400))
    samples[:, 128 * 200 : 128 * 225] *= 30
    samples[:, 128 * 300 :] *= 30
    write_edf(tmp_path / "a.edf", samples, rate_hz=128, annotations=[(200, 25, "seizure")])
    records = [replace(record, unread=((299, 400),)) for record in find(tmp_path)]
    stock, kinds = Stock(records, [0], PLAN.recipe, SPACE), set()
    for seed in range(40):
        scene = Composer(stock, False, np.random.default_rng(seed)).compose()
        if scene is None or scene.kind == Kind.SIMULATED:
            continue
        kinds.add(scene.kind)
        size = np.diff(scene.samples_uv[0, PRELUDE_S * RATE_HZ :].reshape(-1, RATE_HZ)).std(axis=1)
        loud_s = PRELUDE_S + np.flatnonzero(size > 5 * size.min())
        if scene.seizure is None:
            assert not len(loud_s)
        else:
            onset_s, end_s = scene.seizure
            assert loud_s[0] == pytest.approx(max(onset_s, PRELUDE_S), abs=1.5)
            assert loud_s[-1] == pytest.approx(min(end_s, 76), abs=1.5)
    assert kinds == {Kind.SEIZURE, Kind.PATIENT}


def test_scenes_keep_to_one_fold_show_each_montage_with_both_labels_and_teach_a_network(tmp_path):
    records = find(write_cohort(tmp_path))
    folds = assign_folds(records, PLAN)
    with gathered(records, folds, PLAN, SPACE) as scenes:
        facts = [one for pool in scenes.pools for one in pool.facts]
        assert all(len(set(folds[list(one.records)])) == 1 for one in facts)
        for count in (1, 2, 14, 18):
            assert {one.seizure.any() for one in facts if len(one.channels) == count} == {0, 1}
        assert not scenes.can_fit(np.array([not record.seizures for record in records]))
        (model,) = fit_models(scenes, [np.ones(len(records), bool)], PLAN)

    onset_s, end_s = seizure_span(11)
    (event,) = Detector(model, ELECTRODES, 256).push(simulate(60, 11)).events
    assert onset_s < event.alarm_s < end_s
    assert not Detector(model, ELECTRODES, 256).push(simulate(60, 11, seizures=False)).events


def test_without_jax_the_network_is_refused_with_the_remedy(monkeypatch):
    monkeypatch.setattr("models.training.fitting.find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"\[networks\]"), gathered([], np.zeros(0), PLAN, SPACE):
        pass
