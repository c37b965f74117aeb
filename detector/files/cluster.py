"""Run work on a Dask cluster.

A cluster is shared with its owner's code, which may have packages named like ours, such as
`models`. So Dask carries only bytes, and each worker thread hands them to a process of our own.
"""

import logging
import os
import pickle
import subprocess
import sys
import threading
import traceback
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from detector.errors import InputError

_CONNECT_S = 10
_WAIT_FOR_WORKER_S = 60
_DASK_LOGGERS = "distributed", "distributed.client"
_thread = threading.local()


def on_cluster(work: Callable[[Any], Any], items: Sequence[Any], scheduler: str) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install this package with its [cluster] extra"
        ) from None
    from cloudpickle import dumps

    with _quiet_dask(), _connect(distributed, scheduler) as client:
        with _cluster_errors(scheduler):
            client.wait_for_workers(1, timeout=_WAIT_FOR_WORKER_S)
            task = partial(_run_in_child, dumps(work))
            # Each answer is dropped once read, so that the workers need not hold them all.
            futures = deque(client.map(task, list(map(dumps, items)), pure=False))
        while futures:
            with _cluster_errors(scheduler):
                reply = futures.popleft().result()
            answer, error = pickle.loads(reply)
            if error is not None:
                raise error
            yield answer


def _connect(distributed: Any, scheduler: str) -> Any:
    try:
        return distributed.Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"no Dask scheduler answers at {scheduler}; start one with `dask scheduler`"
        ) from None


@contextmanager
def _quiet_dask() -> Iterator[None]:
    """Dask logs a traceback for each lost connection, which we report in one line."""
    levels = {logger: logger.level for logger in map(logging.getLogger, _DASK_LOGGERS)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


@contextmanager
def _cluster_errors(scheduler: str) -> Iterator[None]:
    """The work's own errors travel as bytes, so whatever Dask raises is the cluster's failure."""
    try:
        yield
    except Exception as error:
        # A cancelled task has a short reason, such as scheduler-connection-lost.
        cause = getattr(error, "reason", None) or str(error) or type(error).__name__
        raise InputError(
            f"the cluster at {scheduler} did not finish ({cause}); "
            "check its scheduler and workers, and run the command again"
        ) from None


def _run_in_child(work: bytes, item: bytes) -> bytes:
    """Run on a Dask worker. The child process is kept for the thread's next task."""
    child = getattr(_thread, "child", None)
    if child is None or child.poll() is not None:
        # One BLAS thread, as on local cores, so that the sums come out the same.
        env = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        env["PYTHONPATH"] = os.pathsep.join(sys.path)
        command = [sys.executable, "-P", "-m", "detector.launcher", __name__]
        child = _thread.child = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=os.environ | env
        )
    assert child.stdin
    assert child.stdout
    try:
        pickle.dump((work, item), child.stdin)
        child.stdin.flush()
        reply: bytes = pickle.load(child.stdout)
    except (EOFError, OSError, pickle.UnpicklingError):
        child.kill()
        child.wait()
        raise ChildProcessError("a worker's process stopped, perhaps for want of memory") from None
    return reply


def _serve() -> None:
    """Run in the child: answer tasks until the Dask worker has gone."""
    from cloudpickle import dumps

    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a library prints must not end up among the replies.
    with suppress(EOFError, BrokenPipeError, KeyboardInterrupt), replies:
        while True:
            work, item = pickle.load(sys.stdin.buffer)
            try:
                reply = dumps((pickle.loads(work)(pickle.loads(item)), None))
            except Exception as error:
                error.add_note(f"On the worker:\n{traceback.format_exc()}")
                reply = dumps((None, error))
            pickle.dump(reply, replies)
            replies.flush()


if __name__ == "__main__":
    _serve()
