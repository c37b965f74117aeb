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

from detector.arrays import Floats
from detector.errors import InputError

Family = Callable[[Floats, float], Floats]


def family_names() -> list[str]:
    return [found.name for found in pkgutil.iter_modules(__path__) if found.name[0] != "_"]


@cache
def family(name: str) -> Family:
    if name not in family_names():
        raise InputError(f"unknown features {name!r}: choose from {', '.join(family_names())}")
    compute: Family = importlib.import_module(f"{__name__}.{name}").compute
    return compute


def levels(name: str) -> tuple[int, ...]:
    """Give the places of the family's values that measure the signal's size."""
    return tuple(getattr(importlib.import_module(f"{__name__}.{name}"), "LEVELS", ()))
