"""What the classifiers share."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import linalg
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.calibration import CalibratedClassifierCV
from sklearn.linear_model import RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from models.classifiers._graph import Graph

# float32 stays float32, which is twice as fast.
Matrix = NDArray[np.floating[Any]]

RIDGES = np.logspace(-2, 4, 7)
# A least-squares output estimates a chance but strays past 0 and 1. So it is taken as a logit,
# with this gain: an output of exactly 1 against 0 is then a chance of 0.98.
_GAIN = 4


def standardised(*steps: Any) -> Any:
    return make_pipeline(StandardScaler(), *steps)


def calibrated(classifier: Any) -> Any:
    """Give chances to a classifier that only has margins, by Platt's sigmoid."""
    return CalibratedClassifierCV(classifier, cv=3, ensemble=False)


class Network(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """scikit-learn's contract, for a classifier that gives a logit for each class."""

    def _fit(self, rows: Matrix, targets: Matrix) -> None:
        """``targets`` is ``(rows, classes)``: 1 for the row's class, and else 0."""
        raise NotImplementedError

    def _logits(self, rows: Matrix) -> Matrix:
        raise NotImplementedError

    def _emit_logits(self, graph: Graph, rows: str) -> str:
        raise NotImplementedError

    def fit(self, X: Any, y: Any) -> Self:
        X, y = validate_data(self, X, y, dtype=[np.float64, np.float32])
        check_classification_targets(y)
        self.classes_, truth = np.unique(y, return_inverse=True)
        if len(self.classes_) < 2:
            raise ValueError("y has one class only, and two are needed.")
        self._fit(X, np.eye(len(self.classes_), dtype=X.dtype)[truth])
        return self

    def predict_proba(self, X: Any) -> Matrix:
        return softmax(self._logits(self._checked(X)).astype(np.float64), axis=1)

    def predict(self, X: Any) -> Any:
        chosen = self.predict_proba(X).argmax(axis=1)
        return self.classes_[chosen]

    def emit(self, graph: Graph, rows: str) -> str:
        return graph.op("Softmax", self._emit_logits(graph, rows), axis=1)

    def _checked(self, X: Any) -> Matrix:
        check_is_fitted(self)
        rows: Matrix = validate_data(self, X, dtype=[np.float64, np.float32], reset=False)
        return rows


class Affine(NamedTuple):
    weights: Matrix
    bias: Matrix

    def __call__(self, rows: Matrix) -> Matrix:
        return rows @ self.weights + self.bias

    def emit(self, graph: Graph, rows: str) -> str:
        return graph.affine(rows, self.weights, self.bias)


def fit_readout(hidden: Matrix, targets: Matrix, ridge: float | None) -> Affine:
    """Fit logits by least squares. With no ``ridge``, leave-one-out error chooses one."""
    if ridge is None:
        best = RidgeCV(RIDGES).fit(hidden.astype(np.float64), targets)
        weights, bias = best.coef_.T, best.intercept_
    else:
        mean = hidden.mean(axis=0)
        centred = hidden - mean
        gram = (centred.T @ centred).astype(np.float64)
        # Never less than the rounding error of the sums, or the matrix may seem indefinite.
        least = 10 * float(np.finfo(hidden.dtype).eps) * np.linalg.norm(gram)
        gram[np.diag_indices_from(gram)] += max(ridge, float(least))
        weights = linalg.cho_solve(linalg.cho_factor(gram), centred.T @ targets)
        bias = targets.mean(axis=0) - mean @ weights
    return Affine((_GAIN * weights).astype(hidden.dtype), (_GAIN * bias).astype(hidden.dtype))
