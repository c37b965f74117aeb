"""Linear discriminant analysis, with the covariance shrunk by Ledoit and Wolf's rule."""

from typing import Any

from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from detector.model.recipe import Recipe
from models.classifiers._parts import standardised


def build(recipe: Recipe, seed: int) -> Any:
    return standardised(LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto"))
