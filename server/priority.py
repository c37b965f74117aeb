"""Lets work that can wait stand back while live beds are being scored.

Scoring gives up the interpreter in each of its hundreds of calls to numpy, and must then wait to
get it back from any thread that is busy. A few milliseconds of work can so become a hundred.
"""

import asyncio
import math
import threading
import time
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

_T = TypeVar("_T")
# An overloaded server must still record, and take uploads.
_LONGEST_WAIT_S = 0.02
_LOOP_WAIT_S = 0.005
# For how long a round of all beds, or a clip, lets scoring go first.
BRIEFLY_S = 0.2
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


def giving_way(parts: Iterable[_T], at_most_s: float = math.inf) -> Iterator[_T]:
    """Give way after each part, until ``at_most_s`` have passed since the first."""
    deadline = time.monotonic() + at_most_s
    for part in parts:
        yield part
        if time.monotonic() < deadline:
            give_way()


async def giving_way_on_loop(parts: Iterable[_T], at_most_s: float) -> AsyncIterator[_T]:
    """The same for the event loop, which meanwhile goes on sending alarms."""
    deadline = time.monotonic() + at_most_s
    for part in parts:
        yield part
        go_on = _idle.is_set() or time.monotonic() > deadline
        await asyncio.sleep(0 if go_on else _LOOP_WAIT_S)
