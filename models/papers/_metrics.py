"""The papers' measures, as fractions; NaN where one is undefined. Class 1 of two is seizure."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy.stats import rankdata

from models.papers._trials import FitResult

Metric = Callable[[FitResult], float]


def _share(part: float, whole: float) -> float:
    return float(part / whole) if whole else np.nan


def accuracy(result: FitResult) -> float:
    return _share(result.confusion.trace(), result.confusion.sum())


def training_accuracy(result: FitResult) -> float:
    return accuracy(result._replace(confusion=result.training_confusion))


def correct_rate(label: int, result: FitResult) -> float:
    return _share(result.confusion[label, label], result.confusion[label].sum())


def predictive_value(label: int, result: FitResult) -> float:
    return _share(result.confusion[label, label], result.confusion[:, label].sum())


def f_measure(result: FitResult) -> float:
    """Of the seizure class where there are two, and else the mean over the classes."""
    counts = result.confusion
    each = 2 * counts.diagonal() / np.maximum(counts.sum(axis=0) + counts.sum(axis=1), 1)
    return float(each[1] if len(each) == 2 else each.mean())


def mcc(result: FitResult) -> float:
    counts = result.confusion.astype(float)
    scale = np.sqrt(counts.sum(axis=0).prod() * counts.sum(axis=1).prod())
    return float(np.linalg.det(counts) / scale) if scale else 0.0


def roc_area(result: FitResult) -> float:
    truth, scores = result.scores
    seizures = truth.sum()
    wins = rankdata(scores) @ truth - seizures * (seizures + 1) / 2
    return _share(wins, seizures * (len(truth) - seizures))


DETECTION: dict[str, Metric] = {
    "accuracy": accuracy,
    "sensitivity": partial(correct_rate, 1),
    "specificity": partial(correct_rate, 0),
}


def class_metrics(classes: Sequence[str]) -> dict[str, Metric]:
    return {
        f"{metric.__name__}_{name}": partial(metric, label)
        for metric in (correct_rate, predictive_value)
        for label, name in enumerate(classes)
    }
