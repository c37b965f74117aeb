"""Classifiers: each public module here is one, named after its file.

A module has ``build(recipe, seed)``, which gives an unfitted scikit-learn estimator with
``predict_proba``. It may set ``MAX_ROWS``, the most rows that it can fit in reasonable time.
"""

import importlib
import pkgutil
from typing import Any

from detector.errors import InputError
from detector.model.recipe import Recipe

_MAX_ROWS = 40_000


def classifier_names() -> list[str]:
    return [found.name for found in pkgutil.iter_modules(__path__) if found.name[0] != "_"]


def _module(name: str) -> Any:
    if name not in classifier_names():
        choices = ", ".join(classifier_names())
        raise InputError(f"unknown classifier {name!r}: choose from {choices}")
    return importlib.import_module(f"{__name__}.{name}")


def build_classifier(name: str, recipe: Recipe, seed: int) -> Any:
    return _module(name).build(recipe, seed)


def max_rows(name: str) -> int:
    return int(getattr(_module(name), "MAX_ROWS", _MAX_ROWS))
