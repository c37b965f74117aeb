"""A radial basis function network whose centres come from k-means."""

from typing import Any

import numpy as np
from sklearn.cluster import KMeans

from detector.model.recipe import Recipe
from models.classifiers._parts import Matrix, standardised
from models.classifiers.rbf_network import RbfNetwork

MAX_ROWS = 20_000


class KMeansRbf(RbfNetwork):
    def _place(self, rows: Matrix) -> Matrix:
        count = min(self.centres, len(np.unique(rows, axis=0)))
        centres: Matrix = KMeans(count, random_state=self.random_state).fit(rows).cluster_centers_
        return centres


def build(recipe: Recipe, seed: int) -> Any:
    return standardised(KMeansRbf(centres=20, random_state=seed))
