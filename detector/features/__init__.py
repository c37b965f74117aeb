"""Feature families: each public module here is one, named after its file.

A family has ``compute(epochs, rate_hz)``, which maps microvolts ``(..., samples)`` to finite
float32 values ``(..., features)``, also for a flat signal. An epoch's values must not depend on
the other epochs in the call. Stored models name their families, so the values of a released
family never change: a variation gets a new name. A family may list in ``LEVELS`` which of its
values measure the signal's size.
"""

import importlib
import pkgutil
from collections.abc import Callable
from functools import cache

import numpy as np

from detector.arrays import Floats
from detector.errors import InputError
from detector.recipe import Recipe

Family = Callable[[Floats, float], Floats]


def family_names() -> list[str]:
    return [found.name for found in pkgutil.iter_modules(__path__) if found.name[0] != "_"]


@cache
def family(name: str) -> Family:
    if name not in family_names():
        raise InputError(f"unknown features {name!r}: choose from {', '.join(family_names())}")
    compute: Family = importlib.import_module(f"{__name__}.{name}").compute
    return compute


def level_indexes(recipe: Recipe) -> list[int]:
    """Give the places, among one channel's features, of those that measure the signal's size."""
    indexes, start = [], 0
    for name in recipe.families:
        count = family(name)(np.zeros((1, recipe.epoch_samples), np.float32), recipe.rate_hz).size
        levels = getattr(importlib.import_module(f"{__name__}.{name}"), "LEVELS", ())
        indexes += [start + level for level in levels]
        start += count
    return indexes
