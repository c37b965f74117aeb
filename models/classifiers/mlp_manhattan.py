"""A multilayer perceptron trained by the Manhattan rule: every step has the same size."""

from typing import Any

import numpy as np

from detector.model.recipe import Recipe
from models.classifiers._parts import standardised
from models.classifiers._sign_network import Rule, SignNetwork

MAX_ROWS = 10_000


class ManhattanNetwork(SignNetwork):
    def _rule(self) -> Rule:
        return lambda gradient: -self.step_size * np.sign(gradient)


def build(recipe: Recipe, seed: int) -> Any:
    return standardised(ManhattanNetwork(step_size=0.001, epochs=1000, random_state=seed))
