"""Quadratic discriminant analysis, shrunk because a class may have fewer rows than features."""

from typing import Any

from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis

from detector.model.recipe import Recipe
from models.classifiers._parts import standardised


def build(recipe: Recipe, seed: int) -> Any:
    return standardised(QuadraticDiscriminantAnalysis(solver="eigen", shrinkage=0.1, tol=0))
