"""An Elman network, which reads a stack's layers in turn and ends with the newest epoch.

Its memory starts afresh with each row, so that no score depends on the order of the rows.
"""

from typing import Any

from detector.model.recipe import Recipe
from models.classifiers._parts import standardised
from models.classifiers._sign_network import SignNetwork

MAX_ROWS = 20_000


def build(recipe: Recipe, seed: int) -> Any:
    by_channel = recipe.layout == "per_channel"
    steps = len(recipe.channels) if by_channel else recipe.stack + recipe.background
    return standardised(SignNetwork(steps=steps, random_state=seed))
