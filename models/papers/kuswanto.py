"""Kuswanto et al. 2017: wavelet line lengths with a random forest and an SVM, on Bonn."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import train_test_split
from sklearn.svm import SVC

from detector.arrays import Floats, Ints
from models.classifiers._parts import standardised
from models.papers._bonn import BonnTables
from models.papers._metrics import accuracy, training_accuracy
from models.papers._plots import accuracies, panels
from models.papers._report import (
    OURS_NOTE,
    Finding,
    Reproduction,
    compare,
    features_of,
    percentages,
    pivot,
)
from models.papers._trials import OURS, Effort, Key, Method, Trial, run_trials

TITLE = "Kuswanto, Salamah and Fachruddin 2017: line length on Bonn ABCD/E"
TASK = "ABCD/E"
TEST_PERCENTS = 25, 20, 15, 10, 5
TREES = 100, 500, 1000
# For each number of levels, C and gamma.
SVM_SETTINGS = {4: (91, 0.302), 6: (20, 0.011), 8: (10_000, 0.001)}
# Tables 2 to 4, by levels and trees; a column for each split. Training accuracy is always 100.
_FORESTS = {
    (4, 100): "100 95.83 100 97.96 100",
    (4, 500): "100 95.83 100 95.83 100",
    (4, 1000): "100 95.83 100 95.83 100",
    (6, 100): "99.19 97.96 97.26 97.96 100",
    (6, 500): "99.19 97.96 97.26 97.96 100",
    (6, 1000): "99.19 97.96 97.26 97.96 100",
    (8, 100): "98.37 95.83 98.65 100 100",
    (8, 500): "98.37 96.91 98.65 100 100",
    (8, 1000): "98.37 95.83 98.65 100 100",
}
# Tables 5 to 7: on the test rows, and on the training rows.
_SVMS = {
    4: ("99.19 96.90 100 97.96 100", "99.73 99.75 99.53 99.55 99.36"),
    6: ("97.54 97.96 95.83 95.83 100", "98.37 98.73 98.81 98.65 98.50"),
    8: ("99.19 98.99 100 100 100", "99.73 99.75 99.76 99.77 99.79"),
}


def _variant(test_percent: int, more: str = "") -> str:
    return ", ".join(filter(None, (more, f"{100 - test_percent}:{test_percent}")))


def published() -> dict[tuple[Key, str], float]:
    rows = [
        (levels, "random_forest", f"{trees} trees", (text, "100 " * 5))
        for (levels, trees), text in _FORESTS.items()
    ]
    rows += [(levels, "svm", "", texts) for levels, texts in _SVMS.items()]
    return {
        (Key(TASK, f"line_length_{levels}", classifier, _variant(percent, more)), metric): value
        for levels, classifier, more, texts in rows
        for metric, text in zip(("accuracy", "training_accuracy"), texts, strict=True)
        for percent, value in zip(TEST_PERCENTS, percentages(text), strict=True)
    }


def smaller_forests(
    test_percent: int, forest: Any, rows: Floats
) -> dict[tuple[str, str], tuple[Ints, None]]:
    """Read every size from one fit: its first trees are a smaller forest of the same seed."""
    votes = np.cumsum([tree.predict_proba(rows, check_input=False) for tree in forest], axis=0)
    return {
        ("random_forest", _variant(test_percent, f"{n} trees")): (votes[n - 1].argmax(axis=1), None)
        for n in TREES
        if n <= len(votes)
    }


def _methods(test_percent: int, trees: int) -> Iterator[Method]:
    for levels, (penalty, gamma) in SVM_SETTINGS.items():
        features = f"line_length_{levels}"
        forest = RandomForestClassifier(trees, max_features=round((levels + 1) ** 0.5))
        yield Method(features, "random_forest", forest, "", partial(smaller_forests, test_percent))
        svm = standardised(SVC(C=penalty, gamma=gamma))
        yield Method(features, "svm", svm, _variant(test_percent))
    yield replace(OURS, variant=_variant(test_percent, OURS.variant))


def _split(finding: Finding) -> str:
    return finding.method.rpartition(", ")[2]


def _classifier(finding: Finding) -> str:
    return finding.method.rpartition(", ")[0]


def reproduce(data: Path, effort: Effort) -> Reproduction:
    runs, trees = effort.count(10, 3), TREES[0 if effort.quick else -1]
    methods = {percent: list(_methods(percent, trees)) for percent in TEST_PERCENTS}
    tables, labels = BonnTables(data, "ABCDE", methods[5]).task(TASK)
    trials = []
    for percent, its_methods in methods.items():
        for seed in range(runs):
            split = train_test_split(
                np.arange(len(labels)), test_size=percent / 100, stratify=labels, random_state=seed
            )
            trials += [Trial(TASK, tables, labels, [split], its_methods, seed, test_training=True)]
    metrics = {"accuracy": accuracy, "training_accuracy": training_accuracy}
    findings = compare(run_trials(trials), lambda _: metrics, published())

    rows = {"features": features_of, "classifier": _classifier}
    sheets = [
        pivot(title, [f for f in findings if f.metric == metric], rows, _split)
        for metric, title in zip(metrics, ("Test accuracy", "Training accuracy"), strict=True)
    ]
    figure, all_axes = panels(TITLE, 1, 3, height_in=6)
    for axes, levels in zip(all_axes, SVM_SETTINGS, strict=True):
        own = [f for f in findings if f.key.features == f"line_length_{levels}"]
        accuracies(axes, f"{levels} levels", sorted(own, key=lambda f: f.key.classifier))
    notes = [
        f"Each cell is published / measured ± SD, in percent, over {runs} random splits. "
        "The paper has one split for each ratio.",
        OURS_NOTE,
    ]
    return Reproduction(TITLE, findings, sheets, notes, figure)
