"""A multilayer perceptron trained by resilient propagation."""

from typing import Any

from detector.model.recipe import Recipe
from models.classifiers._parts import standardised
from models.classifiers._sign_network import SignNetwork

MAX_ROWS = 20_000


def build(recipe: Recipe, seed: int) -> Any:
    return standardised(SignNetwork(random_state=seed))
