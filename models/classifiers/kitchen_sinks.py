"""Random kitchen sinks: least squares on random cosines that stand in for a Gaussian kernel."""

from typing import Any

from sklearn.kernel_approximation import RBFSampler
from sklearn.linear_model import RidgeClassifierCV

from detector.model.recipe import Recipe
from models.classifiers._graph import Graph
from models.classifiers._parts import RIDGES, calibrated, standardised

MAX_ROWS = 20_000


class RandomCosines(RBFSampler):  # type: ignore[misc]
    """skl2onnx has no converter for scikit-learn's own class."""

    def emit(self, graph: Graph, rows: str) -> str:
        cosines = graph.op("Cos", graph.affine(rows, self.random_weights_, self.random_offset_))
        return graph.op("Mul", cosines, (2 / self.n_components) ** 0.5)


def build(recipe: Recipe, seed: int) -> Any:
    cosines = RandomCosines(gamma="scale", n_components=300, random_state=seed)
    return standardised(cosines, calibrated(RidgeClassifierCV(RIDGES)))
