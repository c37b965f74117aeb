"""A random forest of 100 trees."""

from typing import Any

from sklearn.ensemble import RandomForestClassifier

from detector.model.recipe import Recipe

MAX_ROWS = 20_000


def build(recipe: Recipe, seed: int) -> Any:
    return RandomForestClassifier(random_state=seed)
