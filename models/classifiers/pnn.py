"""A probabilistic neural network: for each class, a sum of Gaussians round its training rows."""

from typing import Any

import numpy as np
from scipy.special import softmax
from sklearn.metrics.pairwise import euclidean_distances

from detector.model.recipe import Recipe
from models.classifiers._graph import Graph
from models.classifiers._parts import Affine, Matrix, Network, standardised

MAX_ROWS = 4000
_SIGMAS = np.geomspace(1e-4, 10, 10)
_LEAST_CHANCE = 1e-30


class Pnn(Network):
    """With no ``sigma``, leave-one-out error chooses one of the ten that Satapathy et al. try."""

    def __init__(self, sigma: float | None = None) -> None:
        self.sigma = sigma

    def _fit(self, rows: Matrix, targets: Matrix) -> None:
        self.sigma_ = self.sigma or _best_sigma(rows, targets)
        # A row's own length is the same in every Gaussian, so it drops out of their shares.
        variance = self.sigma_**2
        self.layer_ = Affine(rows.T / variance, -np.vecdot(rows, rows) / (2 * variance))
        self.targets_ = targets

    def _logits(self, rows: Matrix) -> Matrix:
        shares = softmax(self.layer_(rows.astype(np.float64)), axis=1)
        return np.asarray(np.log(shares @ self.targets_ + _LEAST_CHANCE))

    def _emit_logits(self, graph: Graph, rows: str) -> str:
        shares = graph.op("Softmax", self.layer_.emit(graph, rows), axis=1)
        return graph.op("Log", graph.affine(shares, self.targets_, _LEAST_CHANCE))


def _best_sigma(rows: Matrix, targets: Matrix) -> float:
    squares = euclidean_distances(rows.astype(np.float64), squared=True)
    # A row is left out with its copies, which the trainer draws in place of weights.
    copy = np.unique(rows, axis=0, return_inverse=True)[1].ravel()
    squares[copy[:, None] == copy] = 1e30
    errors = [
        np.square(softmax(squares / (-2 * sigma**2), axis=1) @ targets - targets).sum()
        for sigma in _SIGMAS
    ]
    # Of equally good widths, the smoothest.
    return float(_SIGMAS[np.isclose(errors, min(errors))][-1])


def build(recipe: Recipe, seed: int) -> Any:
    return standardised(Pnn())
