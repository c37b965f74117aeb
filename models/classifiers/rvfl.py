"""A random vector functional link network: an ELM whose readout also sees the inputs."""

from typing import Any

from detector.model.recipe import Recipe
from models.classifiers._parts import standardised
from models.classifiers.elm import Elm

MAX_ROWS = 20_000


class Rvfl(Elm):
    _direct_links = True


def build(recipe: Recipe, seed: int) -> Any:
    return standardised(Rvfl(hidden=250, random_state=seed))
