"""Oliva and Rosa 2020: 105 multitaper measures with nine classifiers, on Bonn."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
from sklearn.multiclass import OneVsOneClassifier
from sklearn.svm import SVC

from models.classifiers._parts import standardised
from models.classifiers.mlp import back_propagation
from models.evaluation.tables import Sheet
from models.papers._bonn import BonnTables, ten_fold_trials
from models.papers._metrics import Metric, accuracy, class_metrics
from models.papers._plots import accuracies, panels
from models.papers._report import (
    OURS_NOTE,
    Finding,
    Measure,
    Reproduction,
    compare,
    method_of,
    percentages,
    pivot,
    task_of,
)
from models.papers._significance import friedman, nemenyi, shapiro_wilk
from models.papers._trials import OURS, Effort, FitResults, Key, Method, registered, run_trials

TITLE = "Oliva and Rosa 2020: multitaper measures on Bonn"
TASKS = "AB/DE", "A/B/D/E"
FEATURES = "multitaper"
# Tables 3 and 6 to 8. For each task: accuracy; each class's correct rate; its predictive value.
_RATES = {
    "lda": ("97.25 97.5 97 97.01 97.49", "93.75 100 90 96 89 86.96 96.77 93.20 100"),
    "mlp": ("98 98 98 98 98", "96.25 95 95 97 98 92.23 95.96 97 100"),
    "qda": ("98.25 99 97.5 97.54 98.98", "92.75 89 98 84 100 98.89 89.09 98.82 86.96"),
    "kmeans_rbf": ("95.25 100 90.5 91.32 100", "89 97 87 87 85 80.17 93.55 87.88 97.70"),
    "svm_polynomial": ("96.25 96.5 96 96.02 96.48", "95.5 95 93 96 98 91.35 96.88 96 98"),
    "svm": ("98.25 97.5 99 98.98 97.54", "95.5 91 96 96 99 94.79 93.20 97.96 96.12"),
    "nearest_neighbour": ("97.5 96.5 98.5 98.47 96.57", "93.75 89 94 96 96 89 94 93.20 98.97"),
    "random_forest": ("98.75 99 98.5 98.51 98.99", "95.25 96 94 95 96 94.12 96.91 94.06 96"),
    "entropy_tree": ("97 96.5 97.5 97.47 96.53", "88.75 89 87 85 94 83.18 89.69 89.47 93.07"),
}
# Table 4, in the same order of classifiers; then the Friedman tests, and Table 5.
_SHAPIRO_WILK = {
    "AB/DE": (0.0284, 0.0114, 0.0154, 0.0001, 0.1511, 0.0006, 0.0068, 0.0021, 0.0042),
    "A/B/D/E": (0.3354, 0.2375, 0.2462, 0.4473, 0.0114, 0.2247, 0.1511, 0.0549, 0.6327),
}
_FRIEDMAN = {"AB/DE": 0.1398, "A/B/D/E": 0.0002}
_NEMENYI = {
    ("A/B/D/E", "mlp", "kmeans_rbf"): 0.0073,
    ("A/B/D/E", "mlp", "entropy_tree"): 0.0202,
    ("A/B/D/E", "kmeans_rbf", "svm"): 0.0499,
}
_LEVEL = 0.05


def _metrics(key: Key) -> dict[str, Metric]:
    return {"accuracy": accuracy, **class_metrics(key.task.split("/"))}


def published() -> dict[tuple[Key, str], float]:
    texts = {
        Key(task, FEATURES, classifier): text
        for classifier, both in _RATES.items()
        for task, text in zip(TASKS, both, strict=True)
    }
    return {
        (key, metric): value
        for key, text in texts.items()
        for metric, value in zip(_metrics(key), percentages(text), strict=True)
    }


def _methods(task: str, quick: bool) -> Iterator[Method]:
    special = {
        # Weka's defaults, since the paper has Weka's names and no settings.
        "mlp": back_propagation(53, 0.3, 0.2, activation="logistic", batch_size=32, max_iter=500),
        "svm_polynomial": SVC(kernel="poly", coef0=1),
        "svm": SVC(),
    }
    for name in _RATES:
        method = registered(FEATURES, name)
        estimator = standardised(special[name]) if name in special else method.estimator
        if quick and name == "random_forest":
            estimator.set_params(n_estimators=25)
        several = task.count("/") > 1
        yield replace(method, estimator=OneVsOneClassifier(estimator) if several else estimator)
    yield OURS


def _tests(task: str, results: FitResults) -> Iterator[Finding]:
    """Test the first ten folds only: further repeats are of the same segments."""
    keys = [Key(task, FEATURES, name) for name in _RATES]
    scores = np.array([list(map(accuracy, results.as_published[key][:10])) for key in keys]).T
    for key, theirs, ours in zip(keys, _SHAPIRO_WILK[task], shapiro_wilk(scores), strict=True):
        if ours is not None:
            yield Finding(key, "shapiro_wilk_p", theirs, Measure(ours))
    everyone = Key(task, FEATURES, "all")
    yield Finding(everyone, "friedman_p", _FRIEDMAN[task], Measure(friedman(scores)))
    pairs = nemenyi(scores)
    for (first, key), (second, other) in combinations(enumerate(keys), 2):
        quoted = _NEMENYI.get((task, key.classifier, other.classifier))
        pair = key._replace(variant=f"against {other.classifier}")
        yield Finding(pair, "nemenyi_p", quoted, Measure(float(pairs[first, second])))


def _test_sheet(tests: list[Finding]) -> Sheet:
    def cell(finding: Finding) -> str:
        return f"{finding.published or '-'} / {finding.measured.value:.4f}"

    def test(finding: Finding) -> str:
        return finding.metric.removesuffix("_p").replace("_", "-").title()

    shown = [
        finding
        for finding in sorted(tests, key=lambda f: ["S", "F", "N"].index(test(f)[0]))
        if finding.published or finding.measured.value < _LEVEL
    ]
    title = "P-values; Nemenyi's only for pairs that differ, in the paper or here"
    return pivot(title, shown, {"test": test, "classifier": method_of}, task_of, cell)


def reproduce(data: Path, effort: Effort) -> Reproduction:
    repeats = effort.count(3, 1)
    methods = {task: list(_methods(task, effort.quick)) for task in TASKS}
    bonn = BonnTables(data, "ABDE", methods[TASKS[0]])
    results = run_trials(
        [t for k, own in methods.items() for t in ten_fold_trials(k, *bonn.task(k), own, repeats)]
    )
    findings = compare(results, _metrics, published())
    tests = [finding for task in TASKS for finding in _tests(task, results)]

    rows = {"classifier": method_of}
    sheets = [pivot("Accuracy", [f for f in findings if f.metric == "accuracy"], rows, task_of)]
    figure, all_axes = panels(TITLE, 1, 2)
    for task, axes in zip(TASKS, all_axes, strict=True):
        own = [finding for finding in findings if finding.key.task == task]
        accuracies(axes, task, own)
        for kind in ("correct_rate", "predictive_value"):
            title = f"{task}: {kind.replace('_', ' ')} of each class"
            rates = [finding for finding in own if finding.metric.startswith(kind)]
            sheets.append(pivot(title, rates, rows, lambda f: f.metric.rpartition("_")[2]))
    notes = [
        f"Each cell is published / measured ± SD, in percent, over {10 * repeats} folds of "
        "stratified 10-fold cross-validation. The p-values are of the first ten.",
        OURS_NOTE,
    ]
    return Reproduction(TITLE, findings + tests, [*sheets, _test_sheet(tests)], notes, figure)
