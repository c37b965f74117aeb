"""Fit methods to training rows, and count their answers on test rows."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from time import process_time
from typing import Any, NamedTuple

import numpy as np
import sklearn
from sklearn.exceptions import ConvergenceWarning
from sklearn.svm import SVC

from detector.arrays import Doubles, Floats, Ints
from detector.model.recipe import Recipe
from models.classifiers import build_classifier
from models.classifiers._parts import standardised
from models.workspace import Workspace

# Indexes of the training rows, and of the test rows.
Split = tuple[Ints, Ints]
# From a fitted estimator and rows: for each (classifier, variant), labels and CPU time if known.
Stages = Callable[[Any, Floats], Mapping[tuple[str, str], tuple[Ints, float | None]]]


@dataclass(frozen=True)
class Effort:
    """``runs`` replaces every method's number of runs."""

    quick: bool = False
    runs: int | None = None

    def count(self, full: int, quick: int) -> int:
        return self.runs or (quick if self.quick else full)


class Key(NamedTuple):
    """``features`` and ``classifier`` are as `train` takes them."""

    task: str
    features: str
    classifier: str
    variant: str = ""


@dataclass(frozen=True)
class Method:
    """``estimator`` holds the scaling and tuning too, so that they see training rows only.

    With ``stages``, one fit answers for several variants, such as a network's first layers.
    """

    features: str
    classifier: str
    estimator: Any
    variant: str = ""
    stages: Stages | None = None


OUR_FEATURES = "band_power,lpc,kurtosis"
OURS = Method(OUR_FEATURES, "svm", standardised(SVC(C=10)), "ours")


def registered(features: str, classifier: str, stack: int = 1) -> Method:
    """Take a classifier with the settings that `train` gives it."""
    return Method(features, classifier, build_classifier(classifier, Recipe(stack=stack), 0))


@dataclass(frozen=True)
class Trial:
    """One run. The answers on all its ``splits`` are counted together.

    ``tables`` has each method's features, and ``labels`` counts from 0. A ``leak_free`` trial
    keeps neighbouring rows on one side of each split.
    """

    task: str
    tables: Mapping[str, Floats]
    labels: Ints
    splits: Sequence[Split]
    methods: Sequence[Method]
    seed: int
    leak_free: bool = False
    keep_scores: bool = False
    test_training: bool = False


class FitResult(NamedTuple):
    """Confusion matrices are ``(true class, given class)``; ``scores`` is ``(truth, score)``."""

    confusion: Ints
    training_confusion: Ints
    scores: Doubles
    fit_s: float | None


class FitResults(NamedTuple):
    as_published: dict[Key, list[FitResult]]
    leak_free: dict[Key, list[FitResult]]


def pool(results: Sequence[FitResult]) -> FitResult:
    confusions, training, scores, fits_s = zip(*results, strict=True)
    fit_s = None if None in fits_s else float(np.mean(fits_s))
    return FitResult(np.sum(confusions, 0), np.sum(training, 0), np.hstack(scores), fit_s)


def run_trials(trials: Sequence[Trial]) -> FitResults:
    found = FitResults(defaultdict(list), defaultdict(list))
    for results, trial in zip(Workspace().each("Running", _run, trials), trials, strict=True):
        for key, result in results.items():
            (found.leak_free if trial.leak_free else found.as_published)[key].append(result)
    return FitResults(dict(found.as_published), dict(found.leak_free))


def _run(trial: Trial) -> dict[Key, FitResult]:
    parts = defaultdict(list)
    # The fits are small and many, so scikit-learn's checks would be much of the time.
    unchecked = sklearn.config_context(assume_finite=True, skip_parameter_validation=True)
    with unchecked, warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        for method in trial.methods:
            for split in trial.splits:
                for key, result in _attempt(trial, method, *split).items():
                    parts[key].append(result)
    return {key: pool(results) for key, results in parts.items()}


def _attempt(trial: Trial, method: Method, train: Ints, test: Ints) -> dict[Key, FitResult]:
    estimator = sklearn.clone(method.estimator)
    seeds = [name for name in estimator.get_params() if name.endswith("random_state")]
    estimator.set_params(**dict.fromkeys(seeds, trial.seed))
    table, start_s = trial.tables[method.features], process_time()
    estimator.fit(table[train], trial.labels[train])
    fit_s = process_time() - start_s

    asked = np.concatenate([test, train]) if trial.test_training else test
    rows, truth, scores = table[asked], trial.labels[asked], np.empty((2, 0))
    if method.stages:
        answers = method.stages(estimator, rows)
    elif trial.keep_scores:
        margins = _margins(estimator, rows)
        scores = np.stack([truth, margins])[:, : len(test)]
        answers = {(method.classifier, method.variant): ((margins > 0).astype(int), fit_s)}
    else:
        answers = {(method.classifier, method.variant): (estimator.predict(rows), fit_s)}

    classes, results = int(trial.labels.max()) + 1, {}
    for names, (given, its_s) in answers.items():
        tested, trained = (
            np.bincount(cells, minlength=classes**2).reshape(classes, classes)
            for cells in np.split(truth * classes + given, [len(test)])
        )
        results[Key(trial.task, method.features, *names)] = FitResult(
            tested, trained, scores, its_s
        )
    return results


def _margins(estimator: Any, rows: Floats) -> Doubles:
    """Give scores that are above 0 for the second of two classes."""
    if hasattr(estimator, "decision_function"):
        return np.asarray(estimator.decision_function(rows))
    return np.asarray(estimator.predict_proba(rows)[:, 1] - 0.5)
