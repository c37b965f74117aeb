"""A support vector machine with a cubic kernel, on standardised features."""

from typing import Any

from sklearn.svm import SVC

from detector.model.recipe import Recipe
from models.classifiers._parts import calibrated, standardised

MAX_ROWS = 4000


def build(recipe: Recipe, seed: int) -> Any:
    return standardised(calibrated(SVC(kernel="poly", coef0=1)))
