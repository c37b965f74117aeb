"""Zhang et al. 2023: a deep ELM on raw one-second windows of Bonn, against four baselines."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from sklearn.model_selection import GridSearchCV, StratifiedShuffleSplit, train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler
from sklearn.svm import SVC

from detector.arrays import Floats, Ints
from models.classifiers._parts import standardised
from models.classifiers.deep_elm import TOLERANCE, DeepElm
from models.evaluation.tables import Sheet
from models.papers._bonn import BonnTables, folds
from models.papers._delm_tables import FEATURES, TASKS, published
from models.papers._metrics import accuracy, f_measure
from models.papers._plots import BLUE, accuracies, panels
from models.papers._report import (
    OURS_NOTE,
    Finding,
    Reproduction,
    compare,
    method_of,
    pivot,
    task_of,
)
from models.papers._trials import OURS, Effort, Key, Method, Split, Trial, registered, run_trials

TITLE = "Zhang, Dong, Shen, Zhou and Min 2023: a deep ELM on Bonn's raw windows"
WINDOW = 178
DEEPEST = 10
# The paper's depth for three and five classes. For two, its stopping rule decides.
FIXED_DEPTH = 6
_QUICK_TASKS = "A/E", "ABCD/E", "A/B/C/D/E"
_MAIN = "elm", "deep_elm, depth 3", "deep_elm", "ours"
_BASELINES = "svm", "rbf_network", "adaboost", "bagging"


def _depths(
    classes: int, pipeline: Any, rows: Floats
) -> dict[tuple[str, str], tuple[Ints, float | None]]:
    """Read every depth from one fit: its first layers are a shallower ELM of the same seed."""
    network = pipeline[-1]
    labels = network.staged_predict(pipeline[:-1].transform(rows))
    stages = dict(enumerate(zip(labels, network.fit_s_, strict=True), 1))
    chosen = FIXED_DEPTH if classes > 2 else network.depth_by_rule(TOLERANCE) or DEEPEST
    return {
        ("elm", ""): stages[1],
        **{("deep_elm", f"depth {depth}"): stage for depth, stage in stages.items()},
        ("deep_elm", ""): stages[chosen],
    }


def _fast_methods(task: str) -> list[Method]:
    classes = task.count("/") + 1
    network = standardised(DeepElm(800 if classes == 5 else 500, DEEPEST, tol=0))
    deep = Method(FEATURES, "deep_elm", network, stages=partial(_depths, classes))
    return [deep, registered(FEATURES, "rbf_network")]


def _slow_baselines() -> list[Method]:
    # Part of the paper's grid, tried on part of the training rows.
    tuning = StratifiedShuffleSplit(1, train_size=800, test_size=800, random_state=0)
    search = GridSearchCV(SVC(), {"C": [1, 8], "gamma": [1 / 8, 1 / 2, 2]}, cv=tuning)
    svm = Method(FEATURES, "svm", make_pipeline(MinMaxScaler((-1, 1)), search))
    return [svm, registered(FEATURES, "adaboost"), registered(FEATURES, "bagging")]


def split_by_segment(labels: Ints, windows: int, run: int) -> Split:
    """Hold out a fifth of the segments, whole. Five runs hold out each segment once."""
    _, test = folds(labels[::windows], 5, run // 5)[run % 5]
    held_out = np.isin(np.arange(len(labels)) // windows, test)
    return np.flatnonzero(~held_out), np.flatnonzero(held_out)


def _trials(task: str, bonn: BonnTables, effort: Effort) -> Iterator[Trial]:
    tables, labels = bonn.task(task)
    baselines = _slow_baselines() if not effort.quick or task == _QUICK_TASKS[0] else []
    for leak_free, runs in ((False, effort.count(20, 2)), (True, effort.count(5, 1))):
        for run in range(runs):
            if leak_free:
                split = split_by_segment(labels, bonn.windows, run)
            else:
                every = np.arange(len(labels))
                split = train_test_split(every, test_size=0.2, stratify=labels, random_state=run)
            methods = _fast_methods(task)
            methods += baselines if run < effort.count(3, 1) else []
            methods += [OURS] if run < effort.count(5, 1) else []
            yield Trial(task, tables, labels, [split], methods, run, leak_free)


def _is_depth(finding: Finding) -> bool:
    return finding.metric == "accuracy" and finding.key.variant.startswith("depth")


def _sheets(findings: Sequence[Finding], tasks: Sequence[str]) -> Iterator[Sheet]:
    def of(metric: str, methods: Sequence[str]) -> list[Finding]:
        return [f for name in methods for f in findings if (f.metric, f.method) == (metric, name)]

    rows = {"task": task_of}
    for metric, name in (("accuracy", "Accuracy"), ("f_measure", "F-measure")):
        yield pivot(name, of(metric, _MAIN), rows, method_of)
        yield pivot(f"{name} of the baselines", of(metric, _BASELINES), rows, method_of)
    yield pivot(
        "Measured accuracy by depth",
        filter(_is_depth, findings),
        rows,
        lambda finding: finding.key.variant.split()[1],
        lambda finding: f"{100 * finding.measured.value:.1f}",
    )
    timed = of("accuracy", _MAIN + _BASELINES)
    yield pivot("CPU seconds to train", timed, rows, method_of, lambda f: f"{f.fit_s:.2f}")

    quoted = published()
    columns = [(name, metric) for metric in ("accuracy", "f_measure") for name in ("DBN", "SAE")]
    yield Sheet(
        "As published, not run here",
        ("task", *(f"{name} {metric}".replace("f_", "F-") for name, metric in columns)),
        [
            (task, *(f"{100 * quoted[Key(task, FEATURES, n), m]:.1f}" for n, m in columns))
            for task in tasks
        ],
    )


def _figure(findings: Sequence[Finding], tasks: Sequence[str]) -> Figure:
    figure, (by_task, by_depth, times) = panels(TITLE, 1, 3, height_in=6)
    accuracies(by_task, "deep_elm", [f for f in findings if f.method == "deep_elm"], task_of)
    for task in tasks:
        own = np.array([f.measured.value for f in findings if _is_depth(f) and f.key.task == task])
        if task in (*_QUICK_TASKS, "D/E", "A/D/E", "C/D/E"):
            by_depth.plot(range(1, DEEPEST + 1), 100 * (own - own[0]), ".-", label=task)
    by_depth.set(title="Accuracy by depth", xlabel="depth", ylabel="points above depth 1")
    by_depth.legend()
    timed = [f for f in findings if f.metric == "accuracy" and f.key.task == tasks[0]]
    timed = [f for f in timed if f.method in _MAIN + _BASELINES]
    times.barh([f.method for f in timed], [f.fit_s or 0 for f in timed], color=BLUE)
    times.set(title=f"Training time on {tasks[0]}", xlabel="CPU seconds")
    return figure


def reproduce(data: Path, effort: Effort) -> Reproduction:
    tasks = _QUICK_TASKS if effort.quick else TASKS
    bonn = BonnTables(data, "ABCDE", [OURS, *_slow_baselines()], WINDOW)
    results = run_trials([trial for task in tasks for trial in _trials(task, bonn, effort)])
    metrics = {"accuracy": accuracy, "f_measure": f_measure}
    findings = compare(results, lambda _: metrics, published())

    runs = {f.method: f"{f.measured.runs} and {f.leak_free.runs}" for f in findings if f.leak_free}
    notes = [
        "Each cell is published / measured ± SD / split by segment ± SD, in percent. The paper's "
        "random split puts windows of one segment on both sides.",
        f"Runs, at random and by segment: {runs['elm']} for the ELMs and the RBF network, "
        f"{runs['ours']} for ours, {runs['svm']} for the SVM, AdaBoost and bagging. "
        "--runs 20 gives each the paper's number.",
        OURS_NOTE,
    ]
    return Reproduction(
        TITLE, findings, list(_sheets(findings, tasks)), notes, _figure(findings, tasks)
    )
