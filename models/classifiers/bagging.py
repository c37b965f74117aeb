"""Five bagged trees. Each split looks at the square root of the features' number, for speed."""

from typing import Any

from sklearn.ensemble import BaggingClassifier
from sklearn.tree import DecisionTreeClassifier

from detector.model.recipe import Recipe

MAX_ROWS = 20_000


def build(recipe: Recipe, seed: int) -> Any:
    tree = DecisionTreeClassifier(max_features="sqrt")
    return BaggingClassifier(tree, n_estimators=5, random_state=seed)
