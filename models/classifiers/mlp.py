"""A multilayer perceptron trained by back-propagation with momentum, as Silva et al. set it."""

from typing import Any

from sklearn.neural_network import MLPClassifier

from detector.model.recipe import Recipe
from models.classifiers._parts import standardised

MAX_ROWS = 20_000


def back_propagation(hidden: int, rate: float, momentum: float, **settings: Any) -> Any:
    plain = {"solver": "sgd", "nesterovs_momentum": False, "activation": "tanh", "tol": 1e-3}
    return MLPClassifier(
        (hidden,), learning_rate_init=rate, momentum=momentum, **{**plain, **settings}
    )


def build(recipe: Recipe, seed: int) -> Any:
    return standardised(back_propagation(250, 0.05, 0.75, random_state=seed))
