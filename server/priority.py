"""Lets work that can wait stand back while live beds are being scored.

Scoring gives up the interpreter in each of its hundreds of calls to numpy, and must then wait to
get it back from any thread that is busy. A few milliseconds of work can so become a hundred.
"""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

_T = TypeVar("_T")
# An overloaded server must still record, and take uploads.
_LONGEST_WAIT_S = 0.02
_idle = threading.Event()
_idle.set()


@contextmanager
def urgent() -> Iterator[None]:
    """For one thread only."""
    _idle.clear()
    try:
        yield
    finally:
        _idle.set()


def give_way() -> None:
    _idle.wait(_LONGEST_WAIT_S)


def giving_way(parts: Iterable[_T]) -> Iterator[_T]:
    for part in parts:
        yield part
        give_way()
