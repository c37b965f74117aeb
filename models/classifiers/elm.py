"""An extreme learning machine: a layer of random sigmoids, read out by least squares."""

from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from detector.model.recipe import Recipe
from models.classifiers._graph import Graph
from models.classifiers._parts import Affine, Matrix, Network, fit_readout, standardised

MAX_ROWS = 20_000


def random_layer(rows: Matrix, hidden: int, reach: float, rng: Generator) -> Affine:
    """Weights within ``reach`` of 0, and biases from 0 to 1, for use with tanh.

    Both are halved: tanh(x / 2) is the logistic sigmoid of x, centred, and is far faster.
    """
    weights, bias = rng.uniform(-reach, reach, (rows.shape[1], hidden)), rng.random(hidden)
    return Affine((weights / 2).astype(rows.dtype), (bias / 2).astype(rows.dtype))


class Elm(Network):
    """With no ``ridge``, leave-one-out error chooses one."""

    _direct_links: ClassVar[bool] = False

    def __init__(self, hidden: int = 280, ridge: float | None = None, random_state: int = 0):
        self.hidden = hidden
        self.ridge = ridge
        self.random_state = random_state

    def _fit(self, rows: Matrix, targets: Matrix) -> None:
        # Standardised inputs then sum to an SD of 2, whatever their number: bent, not saturated.
        reach = 2 * (3 / rows.shape[1]) ** 0.5
        rng = np.random.default_rng(self.random_state)
        self.layer_ = random_layer(rows, self.hidden, reach, rng)
        self.readout_ = fit_readout(self._expand(rows), targets, self.ridge)

    def _expand(self, rows: Matrix) -> Matrix:
        hidden: Matrix = np.tanh(self.layer_(rows))
        return np.hstack([rows, hidden]) if self._direct_links else hidden

    def _logits(self, rows: Matrix) -> Matrix:
        return self.readout_(self._expand(rows))

    def _emit_logits(self, graph: Graph, rows: str) -> str:
        hidden = graph.op("Tanh", self.layer_.emit(graph, rows))
        if self._direct_links:
            hidden = graph.op("Concat", rows, hidden, axis=1)
        return self.readout_.emit(graph, hidden)


def build(recipe: Recipe, seed: int) -> Any:
    return standardised(Elm(random_state=seed))
