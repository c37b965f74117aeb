"""The class of the nearest training row, by Euclidean distance on standardised features."""

from typing import Any

import numpy as np
from sklearn.neighbors import KNeighborsClassifier

from detector.model.recipe import Recipe
from models.classifiers._graph import Graph
from models.classifiers._parts import standardised

MAX_ROWS = 4000


class NearestNeighbour(KNeighborsClassifier):  # type: ignore[misc]
    """skl2onnx loops over the training rows, and its file differs from run to run."""

    def emit(self, graph: Graph, rows: str) -> str:
        nearness = graph.affine(rows, self._fit_X.T, -np.vecdot(self._fit_X, self._fit_X) / 2)
        nearest = graph.op("ArgMax", nearness, axis=1, keepdims=0)
        return graph.op("Gather", np.eye(len(self.classes_))[self._y], nearest)


def build(recipe: Recipe, seed: int) -> Any:
    return standardised(NearestNeighbour(1))
