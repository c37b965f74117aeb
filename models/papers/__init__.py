"""Published experiments, run again: each public module here is one paper, named after its file.

A module has ``reproduce(data, effort)``, which gives a :class:`Reproduction`.
"""

import importlib
import pkgutil
from collections.abc import Callable
from pathlib import Path

from detector.errors import InputError
from models.papers._report import Reproduction
from models.papers._trials import Effort

__all__ = ["Effort", "Reproduction", "paper", "paper_names"]

Paper = Callable[[Path, Effort], Reproduction]


def paper_names() -> list[str]:
    return [found.name for found in pkgutil.iter_modules(__path__) if found.name[0] != "_"]


def paper(name: str) -> Paper:
    if name not in paper_names():
        raise InputError(f"unknown paper {name!r}: choose from {', '.join(paper_names())}")
    reproduce: Paper = importlib.import_module(f"{__name__}.{name}").reproduce
    return reproduce
