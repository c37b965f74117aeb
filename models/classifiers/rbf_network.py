"""A radial basis function network: Gaussians round random training rows, then least squares."""

from typing import Any

import numpy as np
from sklearn.metrics.pairwise import rbf_kernel

from detector.model.recipe import Recipe
from models.classifiers._graph import Graph
from models.classifiers._parts import Matrix, Network, fit_readout, standardised

MAX_ROWS = 20_000


class RbfNetwork(Network):
    """Each Gaussian falls to 1/e at the root-mean-square distance of a row from their mean."""

    def __init__(self, centres: int = 200, ridge: float = 0.01, random_state: int = 0) -> None:
        self.centres = centres
        self.ridge = ridge
        self.random_state = random_state

    def _place(self, rows: Matrix) -> Matrix:
        return rows[np.random.default_rng(self.random_state).permutation(len(rows))[: self.centres]]

    def _fit(self, rows: Matrix, targets: Matrix) -> None:
        self.centres_ = self._place(rows)
        self.gamma_ = 1 / (float(rows.var(axis=0).sum()) or 1)
        self.readout_ = fit_readout(self._expand(rows), targets, self.ridge)

    def _expand(self, rows: Matrix) -> Matrix:
        return np.asarray(rbf_kernel(rows, self.centres_, self.gamma_))

    def _logits(self, rows: Matrix) -> Matrix:
        return self.readout_(self._expand(rows))

    def _emit_logits(self, graph: Graph, rows: str) -> str:
        return self.readout_.emit(graph, graph.gaussians(rows, self.centres_, self.gamma_))


def build(recipe: Recipe, seed: int) -> Any:
    return standardised(RbfNetwork(random_state=seed))
