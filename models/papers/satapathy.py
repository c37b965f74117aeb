"""Satapathy et al. 2017: db2 statistics with neural networks, SVMs and a vote, on Bonn."""

from pathlib import Path

from sklearn.svm import SVC

from models.classifiers._parts import standardised
from models.classifiers.mlp import back_propagation
from models.papers._bonn import BonnTables, ten_fold_trials
from models.papers._metrics import DETECTION
from models.papers._plots import accuracies, panels
from models.papers._report import OURS_NOTE, Reproduction, compare, method_of, percentages, pivot
from models.papers._trials import OURS, Effort, Key, Method, registered, run_trials

TITLE = "Satapathy, Jagadev and Dehuri 2017: wavelet statistics on Bonn"
TASKS = "A/E", "D/E", "AD/E"
FEATURES = "wavelet"
# The Elman network reads the sub-bands in turn.
_SUB_BANDS = 5
# Tables 3 to 5 and 7: for each task, specificity, sensitivity and accuracy, or accuracy alone.
_PUBLISHED = {
    "mlp": ("100 90.09 94.5", "100 83.33 90", "100 86.95 92.5"),
    "mlp_rprop": ("99.009 100 99.5", "99.009 100 99.5", "95.85 85.98 92.33"),
    "mlp_manhattan": ("97.29 77.77 85", "55.68 78.78 60", "93.78 82.24 89.66"),
    "svm_linear": ("100 100 100", "100 100 100", "90.67 76.63 85.66"),
    "svm_polynomial": ("100 100 100", "100 100 100", "100 99.009 99.66"),
    "svm": ("100 100 100", "100 100 100", "100 100 100"),
    "pnn": ("100 100 100", "100 100 100", "100 100 100"),
    "elman": ("77.173 73.148 75", "64.705 71.604 67.5", "67.346 66.666 67.333"),
    "rbf_network": ("83.076 65.925 71.5", "100 97.08 98.5", "92.30 66.41 81"),
    "weighted_vote": ("99.5", "99.5", "98.3"),
}


def published() -> dict[tuple[Key, str], float]:
    return {
        (Key(task, FEATURES, classifier), metric): value
        for classifier, texts in _PUBLISHED.items()
        for task, text in zip(TASKS, texts, strict=True)
        for metric, value in zip(DETECTION, reversed(percentages(text)), strict=False)
    }


def _methods() -> list[Method]:
    special = {
        "mlp": back_propagation(20, 0.7, 0.8, activation="logistic", batch_size=32),
        "svm_linear": SVC(kernel="linear"),
        "svm_polynomial": SVC(kernel="poly", coef0=1),
        "svm": SVC(),
    }
    theirs = [
        Method(FEATURES, name, standardised(special[name]))
        if name in special
        else registered(FEATURES, name, _SUB_BANDS)
        for name in _PUBLISHED
    ]
    return [*theirs, OURS]


def reproduce(data: Path, effort: Effort) -> Reproduction:
    repeats, methods = effort.count(5, 1), _methods()
    bonn = BonnTables(data, "ADE", methods)
    trials = [
        t for task in TASKS for t in ten_fold_trials(task, *bonn.task(task), methods, repeats)
    ]
    findings = compare(run_trials(trials), lambda _: DETECTION, published())

    sheets, (figure, all_axes) = [], panels(TITLE, 1, 3)
    for task, axes in zip(TASKS, all_axes, strict=True):
        own = [finding for finding in findings if finding.key.task == task]
        sheets.append(pivot(task, own, {"classifier": method_of}))
        accuracies(axes, task, own)
    notes = [
        f"Each cell is published / measured ± SD, in percent, over {10 * repeats} folds of "
        "stratified 10-fold cross-validation.",
        "The paper's sensitivity and specificity seem to be predictive values.",
        OURS_NOTE,
    ]
    return Reproduction(TITLE, findings, sheets, notes, figure)
