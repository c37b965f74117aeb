"""AdaBoost on 100 stumps. Each looks at the square root of the features' number, for speed."""

from typing import Any

from sklearn.ensemble import AdaBoostClassifier
from sklearn.tree import DecisionTreeClassifier

from detector.model.recipe import Recipe

MAX_ROWS = 20_000


def build(recipe: Recipe, seed: int) -> Any:
    stump = DecisionTreeClassifier(max_depth=1, max_features="sqrt")
    return AdaBoostClassifier(stump, n_estimators=100, random_state=seed)
