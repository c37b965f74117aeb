import numpy as np
import pytest

from detector.model.card import Card
from detector.model.file import Model
from detector.model.recipe import row_length
from models.classifiers._channel_layers import Layers, forward, gradients, random_layers
from models.classifiers.channel_net import ChannelNet
from models.training.model_file import model_bytes
from models.training.plan import GENERAL
from models.training.thresholds import choose_settings

RECIPE = GENERAL.recipe


def test_the_gradients_are_those_of_the_loss():
    rng = np.random.default_rng(0)
    layers = Layers(*(w + rng.normal(0, 0.1, w.shape) for w in random_layers(5, 4, 6, rng)))
    inputs, truth = rng.normal(size=(9, 4, 5)), rng.random(9) < 0.5
    usable, keep = (rng.random((9, 4)) < 0.8) * 1.0, (rng.random((9, 1, 6)) < 0.8) * 1.25

    def loss():
        logit = forward(layers, inputs, usable, keep).logit
        return np.mean(np.logaddexp(0, np.where(truth, -logit, logit)))

    for weights, slope in zip(layers, gradients(layers, inputs, usable, keep, truth), strict=True):
        before, nudge = loss(), 1e-7 * rng.normal(size=weights.shape)
        weights += nudge
        assert loss() - before == pytest.approx(np.sum(slope * nudge), rel=1e-3)


def rows_with_one_loud_channel(count, rng):
    rows = rng.normal(size=(count, 18, row_length(RECIPE) // 18)).astype(np.float32)
    truth, loud = rng.random(count) < 0.5, rng.integers(18, size=count)
    rows[truth, loud[truth], :60] += 3
    rows[..., -1] = 1
    return rows, truth, loud


@pytest.fixture(scope="module")
def net():
    rows, truth, _ = rows_with_one_loud_channel(1000, np.random.default_rng(0))
    return ChannelNet(RECIPE, members=2, hidden=8).fit(rows.reshape(1000, -1), truth)


@pytest.fixture(scope="module")
def model(net):
    return Model(
        model_bytes(net.to_onnx(), Card(name="n", recipe=RECIPE, alarms=choose_settings([], 0)))
    )


def test_it_finds_and_names_the_one_channel_that_seizes(model):
    rows, truth, loud = rows_with_one_loud_channel(200, np.random.default_rng(1))
    scores, by_channel, _ = model.graph.run(rows.reshape(200, -1))
    assert np.mean((scores > 0.5) == truth) > 0.95
    assert np.mean(by_channel.argmax(axis=1)[truth] == loud[truth]) > 0.95


def test_the_graph_agrees_with_the_estimator_when_channels_are_lost(net, model):
    rng = np.random.default_rng(2)
    rows, *_ = rows_with_one_loud_channel(50, rng)
    rows[rng.random((50, 18)) < 0.3] = 0
    rows = rows.reshape(50, -1)
    np.testing.assert_allclose(
        model.graph.run(rows).scores, net.predict_proba(rows)[:, 1], atol=1e-5
    )


def test_left_and_right_are_treated_alike(net, model):
    rows, *_ = rows_with_one_loud_channel(50, np.random.default_rng(3))
    mirror = net.view_.mirror
    assert RECIPE.channels[mirror[RECIPE.channels.index("F7-T7")]] == "F8-T8"
    mirrored = model.graph.run(rows[:, mirror].reshape(50, -1)).scores
    np.testing.assert_allclose(mirrored, model.graph.run(rows.reshape(50, -1)).scores, atol=1e-4)
