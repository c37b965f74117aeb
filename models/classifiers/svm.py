"""A support vector machine with a Gaussian kernel, on standardised features."""

from typing import Any

from sklearn.calibration import CalibratedClassifierCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from detector.recipe import Recipe

MAX_ROWS = 4000


def build(recipe: Recipe, seed: int) -> Any:
    return make_pipeline(StandardScaler(), CalibratedClassifierCV(SVC(), cv=3, ensemble=False))
