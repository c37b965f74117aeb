"""One decision tree that splits by entropy, with two rows or more in a leaf, as J48 does."""

from typing import Any

from sklearn.tree import DecisionTreeClassifier

from detector.model.recipe import Recipe

MAX_ROWS = 20_000


def build(recipe: Recipe, seed: int) -> Any:
    return DecisionTreeClassifier(criterion="entropy", min_samples_leaf=2, random_state=seed)
