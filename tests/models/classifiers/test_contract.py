"""What every registered classifier and feature family must do."""

import warnings

import numpy as np
import onnx
import onnxruntime
import pytest
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import roc_auc_score
from sklearn.utils.estimator_checks import check_estimator

from cli.training_options import make_plan
from detector.engine.detector import Detector
from detector.features import family_names
from detector.model.file import Model
from detector.model.recipe import Recipe
from models.classifiers import build_classifier, classifier_names
from models.classifiers._graph import to_graph
from models.datasets.records import find_records
from models.training.examples import gather_examples
from models.training.trainer import train_model
from models.workspace import Workspace
from tests.support.cohort import write_cohort
from tests.support.eeg import ELECTRODES, seizure_span, simulate
from tests.support.server import Server

SPACE = Workspace()
NEW_PATIENT = 11
# Every classifier with the paper's features, and every family with one classifier.
METHODS = [("welch,lpc", name) for name in classifier_names()]
METHODS += [(name, "rvfl") for name in family_names()]


def our_estimators():
    """One of each class of ours that any registered classifier holds."""
    found = {}
    for name in classifier_names():
        built = build_classifier(name, Recipe(stack=1), 0)
        for part in (built, *built.get_params().values()):
            if isinstance(part, BaseEstimator) and type(part).__module__.startswith("models."):
                found[type(part).__name__] = part
    return found


def plan_of(features, classifier, **settings):
    unnamed = {"patient": None, "layout": None, "epoch_s": None, "stack": None}
    named = {"features": features, "classifier": classifier, "copies": 0, "folds": 1}
    return make_plan(**{**unnamed, **named, **settings})


@pytest.fixture(autouse=True)
def one_process(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    return find_records([write_cohort(tmp_path_factory.mktemp("eeg"))], Recipe(), SPACE.options)


@pytest.fixture(scope="module")
def new_patient():
    return simulate(70, NEW_PATIENT, rate_hz=128)


@pytest.mark.parametrize("name", our_estimators())
def test_our_estimators_pass_scikit_learns_checks(name):
    estimator = our_estimators()[name]
    if name == "ManhattanNetwork":
        estimator.set_params(step_size=0.01, epochs=100)  # As far, in a tenth of the steps.
    results = check_estimator(estimator, on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 40


@pytest.mark.parametrize(("features", "classifier"), METHODS)
def test_a_method_trains_by_name_and_the_engine_finds_a_new_seizure(
    features, classifier, records, new_patient
):
    model = Model(train_model("test", plan_of(features, classifier), records, SPACE))
    assert (model.card.classifier, *model.card.recipe.families) == (
        classifier,
        *features.split(","),
    )
    detector = Detector(model, ELECTRODES, 128)
    epochs = [e for chunk in np.hsplit(new_patient, 70) for e in detector.push(chunk).epochs]
    end_s, scores = np.array([(e.end_s, e.score) for e in epochs if e.score is not None]).T
    onset_s, stop_s = seizure_span(NEW_PATIENT)
    inside = (end_s > onset_s + 8) & (end_s <= stop_s)
    sure = inside | (end_s <= onset_s)
    assert ((scores >= 0) & (scores <= 1)).all()
    assert roc_auc_score(inside[sure], scores[sure]) > 0.9


@pytest.mark.parametrize("classifier", classifier_names())
def test_the_graph_gives_the_estimators_scores_and_a_seed_gives_one_graph(classifier, records):
    plan = plan_of("welch,lpc", classifier, stack=2)
    examples = gather_examples(records, plan, SPACE)
    # Some wrong labels, so that the scores are not all 0 or 1.
    labels = examples.seizure ^ (np.random.default_rng(0).random(len(examples.rows)) < 0.2)
    train, test = examples.rows[::2], examples.rows[1::2]
    graphs = []
    for _ in range(2):
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            estimator = build_classifier(classifier, plan.recipe, 0).fit(train, labels[::2] * 1)
        graphs.append(to_graph(estimator, train.shape[1]).SerializeToString(deterministic=True))
    assert graphs[0] == graphs[1]

    onnx.checker.check_model(graphs[0])
    (scores,) = onnxruntime.InferenceSession(graphs[0]).run(["score"], {"features": test})
    expected = estimator.predict_proba(test)[:, 1]
    assert np.ptp(expected) > 0.05
    np.testing.assert_allclose(scores, expected, atol=2e-3)


@pytest.mark.parametrize("classifier", ["elman", "weighted_vote"])
@pytest.mark.parametrize("layout", ["concatenated", "per_channel"])
def test_a_recurrent_network_reads_every_layout(classifier, layout, records):
    plan = plan_of("lpc", classifier, layout=layout)
    assert Model(train_model("test", plan, records, SPACE)).card.recipe.layout == layout


def test_a_papers_method_goes_from_the_command_to_a_served_alarm(cli, records, tmp_path):
    model = tmp_path / "vote.onnx"
    method = "--features", "wavelet", "--classifier", "weighted-vote", "--copies", 0, "--folds", 1
    done = cli("train", records[0].path.parents[1], *method, "--cache", "off", "--out", model)
    assert done.returncode == 0, done.stderr
    with Server(tmp_path, "--model", model) as server:
        server.add_bed("bed", simulated=NEW_PATIENT, speed=20)
        alarm = server.wait_alarm("bed")
    onset_s, end_s = seizure_span(NEW_PATIENT)
    assert onset_s < alarm["alarm_s"] < end_s
