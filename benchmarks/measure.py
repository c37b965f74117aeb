"""Clocks and gauges."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

import psutil


class Finding(NamedTuple):
    what: str
    measured: str
    target: str = ""
    met: bool | None = None


def best_s(*works: Callable[[], object], rounds: int = 5) -> list[float]:
    """Give each work's shortest time. They take turns, so that a busy moment hits all alike."""

    def timed(work: Callable[[], object]) -> float:
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    laps = [[timed(work) for work in works] for _ in range(rounds)]
    return [min(times_s) for times_s in zip(*laps, strict=True)]


def resident_mb(pid: int) -> float:
    """The resident memory of a process and all its children."""
    total = 0
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        for each in (process, *process.children(recursive=True)):
            total += each.memory_info().rss
    return total / 1e6


@contextmanager
def watching_memory(pid: int) -> Iterator[list[float]]:
    """Give a list that gains a reading, in MB, every 50 ms."""
    readings, over = [resident_mb(pid)], threading.Event()

    def watch() -> None:
        while not over.wait(0.05):
            readings.append(resident_mb(pid))

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield readings
    finally:
        over.set()
        watcher.join()


def core_meter(pid: int) -> Callable[[], float]:
    """Give a function that tells the share of one core used since it was made."""
    process = psutil.Process(pid)
    process.cpu_percent()
    return lambda: process.cpu_percent() / 100
