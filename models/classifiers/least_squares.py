"""A linear classifier by least squares, with a ridge chosen by leave-one-out error."""

from typing import Any

from sklearn.linear_model import RidgeClassifierCV

from detector.model.recipe import Recipe
from models.classifiers._parts import RIDGES, calibrated, standardised

MAX_ROWS = 20_000


def build(recipe: Recipe, seed: int) -> Any:
    return standardised(calibrated(RidgeClassifierCV(RIDGES)))
