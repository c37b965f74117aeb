"""Low-priority processes for long jobs, so that no upload takes the interpreter from the beds.

A worker imports this module first, and so it imports nothing heavy: the rest loads once the
worker has lowered its priority.
"""

import asyncio
import logging
import multiprocessing
import os
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import TypeVar, cast

from detector.errors import DetectorError, InputError

_T = TypeVar("_T")
Progress = Callable[[float], None]

_WORKERS = 2
_REPORT_EVERY_S = 0.1


class Workers:
    """Unlike a ProcessPoolExecutor's, a job here stops when its caller is cancelled."""

    def __init__(self) -> None:
        self._turns = asyncio.Semaphore(_WORKERS)
        self._idle: list[_Worker] = []

    async def run(
        self, job: Callable[[Progress], _T], on_progress: Progress, work: str = "Scoring"
    ) -> _T:
        """``work`` is what messages call the job."""
        async with self._turns:
            self._idle = [worker for worker in self._idle if worker.alive]
            worker = self._idle.pop() if self._idle else _Worker()
            try:
                outcome = await asyncio.to_thread(worker.run, job, on_progress, work)
            except BaseException:
                worker.kill()
                raise
            self._idle.append(worker)
        if isinstance(outcome, DetectorError):
            raise outcome
        return cast(_T, outcome)

    def close(self) -> None:
        while self._idle:
            self._idle.pop().kill()


class _Worker:
    def __init__(self) -> None:
        # A fork would copy locks that the beds' threads hold.
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        self._process = context.Process(target=_work, args=(far_end,), daemon=True)
        self._process.start()
        far_end.close()

    @property
    def alive(self) -> bool:
        return self._process.is_alive()

    def run(self, job: Callable[[Progress], object], on_progress: Progress, work: str) -> object:
        try:
            self._pipe.send((job, work))
            while isinstance(answer := self._pipe.recv(), float):
                on_progress(answer)
        except (EOFError, OSError):
            raise InputError(
                f"{work} was stopped, perhaps for want of memory. Try again."
            ) from None
        return answer

    def kill(self) -> None:
        self._process.kill()


def _work(pipe: Connection) -> None:
    # Ctrl-C reaches every process of the terminal, and is the server's to handle.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":
        os.setpriority(os.PRIO_PROCESS, 0, 19)
    reported_at = 0.0

    def report(fraction: float) -> None:
        nonlocal reported_at
        if time.monotonic() - reported_at > _REPORT_EVERY_S:
            reported_at = time.monotonic()
            pipe.send(float(fraction))

    # The pipe breaks when the server has gone, however it went.
    with suppress(EOFError, OSError):
        while True:
            pipe.send(_attempt(report, *pipe.recv()))


def _attempt(report: Progress, job: Callable[[Progress], object], work: str) -> object:
    try:
        return job(report)
    except DetectorError as error:
        return error
    except ConnectionError:
        raise
    except Exception as error:
        logging.getLogger(__name__).exception("%s failed in a worker.", work)
        return InputError(f"{work} failed ({type(error).__name__}). See the server's log.")
