"""A deep ELM (Zhang et al.): each ELM sees the inputs and the labels given by those before it."""

from collections.abc import Iterator
from time import process_time
from typing import Any

import numpy as np

from detector.model.recipe import Recipe
from models.classifiers._graph import Graph
from models.classifiers._parts import Affine, Matrix, Network, fit_readout, standardised
from models.classifiers.elm import random_layer

MAX_ROWS = 20_000
# The paper's rule: stop once a layer changes the accuracy by less than 0.1 points.
TOLERANCE = 0.001


class DeepElm(Network):
    """It has ``depth`` layers, or fewer if ``tol`` stops it. A label is a number from -1 to 1.

    The paper's rule looks at test error; this one looks at the training rows. ``accuracies_``
    holds their accuracy after each layer, and ``fit_s_`` the CPU time until then.
    """

    def __init__(
        self,
        hidden: int = 500,
        depth: int = 10,
        tol: float = TOLERANCE,
        ridge: float = 0.01,
        random_state: int = 0,
    ) -> None:
        self.hidden = hidden
        self.depth = depth
        self.tol = tol
        self.ridge = ridge
        self.random_state = random_state

    def _fit(self, rows: Matrix, targets: Matrix) -> None:
        rng, start_s = np.random.default_rng(self.random_state), process_time()
        self.layers_: list[tuple[Affine, Affine]] = []
        self.accuracies_: list[float] = []
        self.fit_s_: list[float] = []
        while len(self.layers_) < self.depth and self.depth_by_rule(self.tol) is None:
            layer = random_layer(rows, self.hidden, 1, rng)
            hidden = np.tanh(layer(rows))
            readout = fit_readout(hidden, targets, self.ridge)
            chosen = readout(hidden).argmax(axis=1)
            rows = self._with_label(rows, chosen)
            self.layers_.append((layer, readout))
            self.accuracies_.append(float(np.mean(chosen == targets.argmax(axis=1))))
            self.fit_s_.append(process_time() - start_s)

    def depth_by_rule(self, tol: float) -> int | None:
        """Give the first depth whose layer changed the accuracy by less than ``tol``."""
        settled = np.flatnonzero(np.abs(np.diff(self.accuracies_)) < tol)
        return int(settled[0]) + 2 if len(settled) else None

    def staged_predict(self, X: Any) -> list[Any]:
        """Give the labels at each depth."""
        return [self.classes_[logits.argmax(axis=1)] for logits in self._stages(self._checked(X))]

    def _codes(self) -> Matrix:
        return np.linspace(-1, 1, len(self.classes_))

    def _with_label(self, rows: Matrix, chosen: Any) -> Matrix:
        return np.hstack([rows, self._codes()[chosen, None]], dtype=rows.dtype)

    def _stages(self, rows: Matrix) -> Iterator[Matrix]:
        for layer, readout in self.layers_:
            logits = readout(np.tanh(layer(rows)))
            yield logits
            rows = self._with_label(rows, logits.argmax(axis=1))

    def _logits(self, rows: Matrix) -> Matrix:
        return list(self._stages(rows))[-1]

    def _emit_logits(self, graph: Graph, rows: str) -> str:
        logits = ""
        for layer, readout in self.layers_:
            if logits:
                label = graph.op("Gather", self._codes(), graph.op("ArgMax", logits, axis=1))
                rows = graph.op("Concat", rows, label, axis=1)
            logits = readout.emit(graph, graph.op("Tanh", layer.emit(graph, rows)))
        return logits


def build(recipe: Recipe, seed: int) -> Any:
    return standardised(DeepElm(random_state=seed))
