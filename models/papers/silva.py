"""Silva et al.: randomised classifiers against an MLP and an SVM, one CHB-MIT case at a time."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.random import Generator
from sklearn.linear_model import RidgeClassifierCV
from sklearn.metrics import roc_curve
from sklearn.svm import SVC

from detector.arrays import Ints
from detector.errors import InputError
from detector.text import listing
from models.classifiers._parts import RIDGES, standardised
from models.classifiers.kitchen_sinks import RandomCosines
from models.classifiers.mlp import back_propagation
from models.evaluation.tables import Sheet
from models.papers._metrics import DETECTION, mcc, roc_area
from models.papers._plots import accuracies, panels
from models.papers._report import (
    OURS_NOTE,
    Finding,
    Measure,
    Reproduction,
    compare,
    deviation,
    features_of,
    method_of,
    percentages,
    pivot,
    task_of,
)
from models.papers._silva_rows import Case, find_cases, read_case
from models.papers._trials import (
    OURS,
    Effort,
    FitResult,
    FitResults,
    Key,
    Method,
    Split,
    Trial,
    pool,
    registered,
    run_trials,
)
from models.workspace import Workspace, warn

TITLE = "Silva, Silva Júnior, Barreto and Souza: one CHB-MIT case at a time"
MEAN = "mean"
METRICS = {**DETECTION, "mcc": mcc, "roc_area": roc_area}
# Table 3: accuracy, sensitivity, specificity and MCC, of its first patient and of its second.
_PUBLISHED = {
    ("welch", "least_squares"): ("80.6 64.8 97.2 65.4", "73.4 64.7 82.2 47.8"),
    ("welch", "mlp"): ("89.9 80.2 100 81.9", "94.0 88.1 100 88.7"),
    ("welch", "kitchen_sinks"): ("81.4 66.7 96.7 66.5", "80.9 71.9 90.1 63.3"),
    ("welch", "rvfl"): ("97.3 94.8 100 94.9", "97.0 95.0 99.1 94.2"),
    ("welch", "elm"): ("78.5 63.1 94.6 60.6", "82.3 71.3 93.7 66.6"),
    ("welch", "svm"): ("98.8 99.4 98.3 97.7", "93.4 99.7 87.0 87.7"),
    ("lpc", "least_squares"): ("99.0 99.4 98.7 98.1", "98.1 99.1 97.0 96.2"),
    ("lpc", "mlp"): ("99.2 99.2 99.1 98.4", "97.7 95.4 100 95.5"),
    ("lpc", "kitchen_sinks"): ("98.1 99.6 96.5 96.3", "95.1 94.0 96.3 90.4"),
    ("lpc", "rvfl"): ("99.4 99.2 99.6 98.8", "99.4 99.2 99.5 98.7"),
    ("lpc", "elm"): ("98.1 99.6 96.5 96.3", "93.1 90.5 95.8 86.5"),
    ("lpc", "svm"): ("99.6 99.2 100 99.2", "99.1 99.9 98.3 98.2"),
}
_GAMMA = 0.005
# The test rows are a tenth of each class, and there must be at least one.
_FEWEST_ROWS = 10
_QUICK_CASES = 4


def published(cases: Sequence[str]) -> dict[tuple[Key, str], float]:
    """The paper's two patients are unnamed, so every case stands beside the mean of the two."""
    return {
        (Key(case, *names), metric): round((first + second) / 2, 4)
        for names, texts in _PUBLISHED.items()
        for metric, first, second in zip(METRICS, *map(percentages, texts), strict=False)
        for case in cases
    }


def _methods() -> list[Method]:
    cosines = RandomCosines(gamma=_GAMMA, n_components=300)
    # RVFL and ELM have Table 1's settings in `train` too.
    special = {
        "mlp": standardised(back_propagation(250, 0.05, 0.75, tol=0.01, n_iter_no_change=2)),
        "least_squares": standardised(RidgeClassifierCV(RIDGES)),
        "kitchen_sinks": standardised(cosines, RidgeClassifierCV(RIDGES)),
        "svm": standardised(SVC(C=1000, gamma=_GAMMA)),
    }
    theirs = [
        Method(features, name, special[name]) if name in special else registered(features, name)
        for features, name in _PUBLISHED
    ]
    return [*theirs, OURS]


def balance(labels: Ints, rng: Generator) -> Ints:
    """Draw as many rows of each class as the smaller has, in random order: ``(2, rows)``."""
    count = np.bincount(labels).min()
    return np.stack([rng.permutation(np.flatnonzero(labels == label))[:count] for label in (0, 1)])


def split_at_random(drawn: Ints) -> Split:
    """70% to train and 10% to test. The other 20% chose the settings, which Table 1 now gives."""
    count = drawn.shape[1]
    return drawn[:, : round(0.7 * count)].ravel(), drawn[:, -round(0.1 * count) :].ravel()


def splits_by_record(drawn: Ints, source: Ints, rng: Generator) -> list[Split]:
    """Share whole recordings among up to five folds, those with seizures first."""
    with_seizures = np.unique(source[drawn[1]])
    others = np.setdiff1d(source, with_seizures)
    order = np.concatenate([rng.permutation(with_seizures), rng.permutation(others)])
    count = min(5, len(with_seizures))
    fold = (np.argsort(order) % count)[np.searchsorted(np.sort(order), source[drawn])]
    # What is left to train on must hold both classes.
    usable = [n for n in range(count) if (fold != n).sum(axis=1).min() >= 2]
    return [(drawn[fold != n], drawn[fold == n]) for n in usable] if len(usable) == count else []


def _trials(name: str, case: Case, effort: Effort) -> Iterator[Trial]:
    methods = _methods()
    for leak_free, runs in ((False, effort.count(100, 5)), (True, effort.count(3, 1))):
        for seed in range(runs):
            rng = np.random.default_rng(seed)
            drawn = balance(case.labels, rng)
            if leak_free:
                splits = splits_by_record(drawn, case.source, rng)
            else:
                splits = [split_at_random(drawn)]
            if splits:
                yield Trial(name, *case[:2], splits, methods, seed, leak_free, keep_scores=True)


def _means(findings: Sequence[Finding]) -> Iterator[Finding]:
    """Weigh all cases alike. The spread is between cases."""

    def mean(measures: Sequence[Measure]) -> Measure:
        values = [measure.value for measure in measures]
        return Measure(float(np.mean(values)), deviation(values), len(values))

    groups = defaultdict(list)
    for finding in findings:
        groups[finding.key._replace(task=MEAN), finding.metric].append(finding)
    for (key, metric), own in groups.items():
        apart = [finding.leak_free for finding in own if finding.leak_free]
        measured = mean([finding.measured for finding in own])
        yield Finding(key, metric, own[0].published, measured, mean(apart) if apart else None)


def _sheets(means: Sequence[Finding], findings: Sequence[Finding]) -> Iterator[Sheet]:
    rows = {"features": features_of, "classifier": method_of}
    for metrics in (("accuracy", "mcc", "roc_area"), ("sensitivity", "specificity")):
        yield pivot("Mean over cases", [f for f in means if f.metric in metrics], rows)

    yield Sheet(
        "Accuracy of the paper's two patients",
        ("features", "classifier", "first", "second"),
        [(*names, *(text.split()[0] for text in texts)) for names, texts in _PUBLISHED.items()],
    )

    def cell(finding: Finding) -> str:
        both = filter(None, (finding.measured, finding.leak_free))
        return " / ".join(f"{100 * measure.value:.1f}" for measure in both)

    for features in ("welch", "lpc"):
        own = [f for f in findings if f.key.features in (features, OURS.features)]
        own = [f for f in own if f.metric == "accuracy"]
        title = f"Accuracy of each case with {features}: split at random / by record"
        yield pivot(title, own, {"case": task_of}, method_of, cell)


def _figure(findings: Sequence[Finding], results: FitResults) -> Figure:
    figure, all_axes = panels(TITLE, 2, 3)
    for features, (*curves, cases) in (("welch", all_axes[:3]), ("lpc", all_axes[3:])):
        for axes, found, split in zip(curves, results, ("at random", "by record"), strict=True):
            by_classifier: dict[str, list[FitResult]] = defaultdict(list)
            for key, runs in found.items():
                if key.features == features:
                    by_classifier[key.classifier] += runs
            for classifier, runs in by_classifier.items():
                axes.plot(*roc_curve(*pool(runs).scores)[:2], label=classifier)
            axes.set(title=f"ROC of all cases: {features}, split {split}")
            axes.set(xlabel="false positive rate", ylabel="true positive rate")
            if by_classifier:
                axes.legend(loc="lower right")
        own = [finding for finding in findings if finding.key[1:3] == (features, "svm")]
        accuracies(cases, f"{features} with an SVM", own, task_of)
    return figure


def reproduce(data: Path, effort: Effort) -> Reproduction:
    records = dict(list(find_cases(data).items())[: _QUICK_CASES if effort.quick else None])
    read = Workspace().each("Computing features", read_case, list(records.values()))
    cases = {
        name: case
        for case, name in zip(read, records, strict=True)
        if np.bincount(case.labels, minlength=2).min() >= _FEWEST_ROWS
    }
    if not cases:
        raise InputError(
            f"no case under {data} has {_FEWEST_ROWS} stacks each of seizure and of background; "
            "add records, as with `download chbmit chb01`"
        )
    if small := [name for name in records if name not in cases]:
        warn(f"left out, with too little seizure or background: {listing(small)}")
    results = run_trials([t for name, case in cases.items() for t in _trials(name, case, effort)])
    findings = compare(results, lambda _: METRICS, published(list(cases)))
    means = list(_means(findings))

    quiet = [record for name in cases for record in records[name] if not record.seizures]
    notes = [
        "Each cell of the means is published / measured ± SD / split by record ± SD, in percent, "
        f"with the SD between cases. Each case has {effort.count(100, 5)} random splits, which "
        "put overlapping stacks on both sides.",
        "The paper does not name its two patients: published is the mean of the two.",
        f"{sum(record.follows_seizure for record in quiet)} of the {len(quiet)} seizure-free "
        "files are clips from the minutes after a seizure, and background in a seizure's own file "
        "is close to it too. The paper drew on whole recordings.",
        OURS_NOTE,
    ]
    sheets = list(_sheets(means, findings))
    return Reproduction(TITLE, means + findings, sheets, notes, _figure(findings, results))
