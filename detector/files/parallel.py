"""Spread work by record over this machine's cores, or over a Dask cluster."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from detector.errors import InputError

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_CONNECT_S = 10


def spread(
    work: Callable[[Item], Answer], items: Sequence[Item], scheduler: str | None = None
) -> Iterator[Answer]:
    """Yield ``work(item)`` for each item, in order. Both must pickle.

    A cluster's workers need this package, and the files at the same paths.
    """
    if scheduler:
        return _on_cluster(work, items, scheduler)
    return _on_cores(work, items) if len(items) > 1 else map(work, items)


def _on_cores(work: Callable[[Item], Answer], items: Sequence[Item]) -> Iterator[Answer]:
    import joblib

    # One thread a worker: the sums then come out the same on any number of cores.
    with joblib.parallel_config("loky", inner_max_num_threads=1):
        pool = joblib.Parallel(n_jobs=-1, return_as="generator")
    answers: Iterator[Answer] = pool(joblib.delayed(work)(item) for item in items)
    return answers


def _on_cluster(
    work: Callable[[Item], Answer], items: Sequence[Item], scheduler: str
) -> Iterator[Answer]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install this package with its [cluster] extra"
        ) from None
    connect: Any = distributed.Client
    try:
        client = connect(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"no Dask scheduler answers at {scheduler}; start one with `dask scheduler`"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=6 * _CONNECT_S)
            # Answers are let go once read, so that the workers need not hold them all.
            futures = deque(client.map(work, items, pure=False))
            while futures:
                yield futures.popleft().result()
        except (TimeoutError, distributed.KilledWorker, distributed.CancelledError) as error:
            raise InputError(
                f"the cluster at {scheduler} did not finish ({error}); check its workers"
            ) from None
