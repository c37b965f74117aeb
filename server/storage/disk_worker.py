"""Lets a thread that must not be held up use a disk that may be slow."""

import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import partial
from typing import Any, TypeVar

_T = TypeVar("_T")
# A sound disk answers in milliseconds.
_PATIENCE_S = 0.5
_IDLE_S = 60.0


class DiskWorker:
    """Does work in order on another thread, which ends once it has long been idle."""

    def __init__(self, name: str, patience_s: float = _PATIENCE_S) -> None:
        self._name, self._patience_s = name, patience_s
        self._jobs: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = queue.SimpleQueue()
        self._lock = threading.Lock()
        self._running = self._slow = False

    def attempt(self, work: Callable[[], _T]) -> Future[_T]:
        """Wait for ``work`` a moment at most, and not at all while the disk is known to be slow."""
        future: Future[_T] = Future()
        with self._lock:
            patient = not self._slow
            self._jobs.put((work, future))
            if not self._running:
                # A daemon, since a hung disk must not keep the process from ending.
                threading.Thread(target=self._run, name=self._name, daemon=True).start()
                self._running = True
        if patient and not wait([future], self._patience_s).done:
            self._slow = True
        return future

    def _run(self) -> None:
        while True:
            try:
                work, future = self._jobs.get(timeout=_IDLE_S)
            except queue.Empty:
                with self._lock:
                    self._running = not self._jobs.empty()
                    if not self._running:
                        return
                continue
            began = time.monotonic()
            try:
                finish = partial(future.set_result, work())
            except Exception as error:
                finish = partial(future.set_exception, error)
            self._slow = time.monotonic() - began >= self._patience_s
            finish()
