"""Fit a plan's classifier to examples, several times over with different records held out."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import joblib
import numpy as np
import onnx
from sklearn.exceptions import ConvergenceWarning

from detector.arrays import Flags, Ints
from detector.errors import InputError
from models.classifiers import build_classifier, max_rows
from models.classifiers._graph import to_graph
from models.datasets.records import Record
from models.training.examples import Examples, gather_examples
from models.training.network.pool import Scenes, compose_scenes
from models.training.plan import NETWORK, Plan
from models.workspace import Workspace, progress

# Fewer rows of a class than this cannot teach anything.
_FEWEST_ROWS = 3


@contextmanager
def gathered(
    records: Sequence[Record], folds: Ints, plan: Plan, space: Workspace
) -> Iterator[Examples | Scenes]:
    """Make what the plan's classifier learns from, and clear it away afterwards."""
    if plan.classifier != NETWORK:
        yield gather_examples(records, plan, space)
        return
    if not all(map(find_spec, ("jax", "optax"))):
        raise InputError(f"{NETWORK} needs JAX: install this package with its [networks] extra")
    with TemporaryDirectory(prefix="seizure-detector-", ignore_cleanup_errors=True) as folder:
        yield compose_scenes(records, folds.tolist(), plan, space, Path(folder))


def can_fit(examples: Examples | Scenes, allowed: Flags) -> bool:
    """Tell whether the ``allowed`` records hold both seizures and background."""
    if isinstance(examples, Scenes):
        return examples.can_fit(allowed)
    seizure = examples.seizure[allowed[examples.record]]
    return bool(min(seizure.sum(), (~seizure).sum()) >= _FEWEST_ROWS)


def fit_graphs(
    examples: Examples | Scenes, subsets: Sequence[Flags], plan: Plan
) -> list[onnx.ModelProto]:
    """Give a graph for each subset of the records. The workers share one copy of the rows."""
    with joblib.parallel_config("loky", inner_max_num_threads=1):
        pool = joblib.Parallel(n_jobs=-1, return_as="generator")
    with warnings.catch_warnings():
        # joblib takes the shared rows for a leak, and harmlessly replaces a worker after its fit.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs")
        graphs = pool(joblib.delayed(_fit)(examples, allowed, plan) for allowed in subsets)
        return list(progress(graphs, "Fitting", len(subsets)))


def _fit(examples: Examples | Scenes, allowed: Flags, plan: Plan) -> onnx.ModelProto:
    if isinstance(examples, Scenes):
        from models.training.network.fitting import fit_network

        return fit_network(examples.pools, allowed, plan)
    estimator = build_classifier(plan.classifier, plan.recipe, plan.seed)
    # Not every classifier takes weights, so rows are drawn by weight instead, at even steps.
    weight = examples.balanced(allowed)
    count = min(max_rows(plan.classifier), int(np.count_nonzero(weight)))
    running = np.cumsum(weight)
    drawn = np.searchsorted(running, (np.arange(count) + 0.5) / count * running[-1])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        estimator.fit(examples.rows[drawn], examples.seizure[drawn].astype(int))
    return to_graph(estimator, examples.rows.shape[1])
