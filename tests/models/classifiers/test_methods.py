"""Each classifier of ours is the method that it is named after."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.special import expit
from sklearn.datasets import make_classification
from sklearn.linear_model import Ridge
from sklearn.metrics import log_loss

from models.classifiers._parts import fit_readout
from models.classifiers._sign_network import Rprop, SignNetwork
from models.classifiers.deep_elm import DeepElm
from models.classifiers.elm import Elm
from models.classifiers.mlp_manhattan import ManhattanNetwork
from models.classifiers.pnn import Pnn
from models.classifiers.rvfl import Rvfl

ROWS, LABELS = make_classification(200, 6, n_informative=4, n_classes=3, flip_y=0.2, random_state=0)
TARGETS = np.eye(3)[LABELS]


@pytest.mark.parametrize("kind", [Elm, Rvfl])
def test_a_random_network_is_ridge_regression_on_logistic_units(kind):
    network = kind(hidden=15, ridge=0.5).fit(ROWS, LABELS)
    hidden = 2 * expit(2 * network.layer_(ROWS)) - 1
    hidden = np.hstack([ROWS, hidden]) if kind is Rvfl else hidden
    expected = Ridge(0.5).fit(hidden, TARGETS).predict(hidden)
    logits = np.log(network.predict_proba(ROWS))
    np.testing.assert_allclose(np.diff(logits), 4 * np.diff(expected), atol=1e-8)


def test_a_readout_of_dependent_float32_columns_is_still_solved():
    hidden = np.tile(1000 * ROWS, 50).astype(np.float32)
    fitted = fit_readout(hidden, TARGETS.astype(np.float32), ridge=1e-9)(hidden) / 4
    np.testing.assert_allclose(fitted, Ridge(1e-9).fit(ROWS, TARGETS).predict(ROWS), atol=0.05)


def test_each_layer_of_a_deep_elm_reads_the_labels_of_all_before_it():
    network = DeepElm(hidden=20, depth=3, tol=0).fit(ROWS, LABELS)
    first, second, third = network.staged_predict(ROWS)
    layer, readout = network.layers_[2]
    inputs = np.column_stack([ROWS, first - 1, second - 1])
    np.testing.assert_array_equal(readout(np.tanh(layer(inputs))).argmax(axis=1), third)
    shallower = DeepElm(hidden=20, depth=2, tol=0).fit(ROWS, LABELS)
    np.testing.assert_array_equal(shallower.predict(ROWS), second)


def test_a_deep_elm_stops_at_the_first_layer_that_changes_little():
    whole = DeepElm(hidden=20, depth=10, tol=0).fit(ROWS, LABELS)
    stopped = DeepElm(hidden=20, depth=10, tol=0.011).fit(ROWS, LABELS)
    changes = np.abs(np.diff(stopped.accuracies_))
    assert len(whole.layers_) == 10
    assert len(stopped.layers_) == whole.depth_by_rule(0.011) < 10
    assert changes[-1] < 0.011 <= changes[:-1].min(initial=1)


def test_a_pnn_is_parzens_estimate():
    near = np.exp(-cdist(ROWS[150:], ROWS[:150], "sqeuclidean") / (2 * 0.8**2)) @ TARGETS[:150]
    found = Pnn(0.8).fit(ROWS[:150], LABELS[:150]).predict_proba(ROWS[150:])
    np.testing.assert_allclose(found, near / near.sum(axis=1, keepdims=True), atol=1e-9)


def test_copies_of_rows_do_not_narrow_a_pnn():
    once, twice = Pnn().fit(ROWS, LABELS), Pnn().fit(np.tile(ROWS, (2, 1)), np.tile(LABELS, 2))
    assert 0.1 < once.sigma_ == twice.sigma_


@pytest.mark.parametrize("steps", [1, 3])
def test_the_gradient_through_time_is_that_of_the_loss(steps):
    network = SignNetwork(hidden=4, steps=steps, epochs=2).fit(ROWS, LABELS)
    gradients = network._gradients(ROWS, TARGETS)[1]
    for weights, gradient in zip(network.weights_, gradients, strict=True):
        for index in np.ndindex(weights.shape):
            losses = []
            for change in (1e-5, -2e-5):
                weights[index] += change
                chances = network.predict_proba(ROWS)
                losses.append(-np.log(chances[TARGETS == 1]).sum())
            weights[index] += 1e-5
            assert gradient[index] == pytest.approx((losses[0] - losses[1]) / 2e-5, abs=1e-4)


def test_an_elman_network_remembers_its_first_step():
    labels = ROWS[:, -1] > 0
    network = SignNetwork(steps=3).fit(ROWS[:150], labels[:150])
    assert network.score(ROWS[150:], labels[150:]) > 0.85


def test_rprop_grows_a_step_until_the_gradient_turns():
    rule = Rprop(0.1)
    changes = [rule(np.array([gradient]))[0] for gradient in (5.0, 0.001, -7.0, -7.0, -1.0)]
    assert changes == pytest.approx([-0.1, -0.12, 0, 0.06, 0.072])


def test_the_manhattan_rule_moves_every_weight_by_one_constant_downhill():
    before, after = (ManhattanNetwork(step_size=0.001, epochs=n).fit(ROWS, LABELS) for n in (4, 5))
    np.testing.assert_allclose(np.abs(after.weights_[0] - before.weights_[0]), 0.001)
    losses = [log_loss(LABELS, network.predict_proba(ROWS)) for network in (before, after)]
    assert losses[1] < losses[0]
