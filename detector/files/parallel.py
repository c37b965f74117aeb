"""Spread work by record over this machine's cores, or over a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from detector.files.cluster import on_cluster

Item = TypeVar("Item")
Answer = TypeVar("Answer")


def spread(
    work: Callable[[Item], Answer], items: Sequence[Item], scheduler: str | None = None
) -> Iterator[Answer]:
    """Yield ``work(item)`` for each item, in order. Both must pickle.

    A cluster's workers need this package, and the files at the same paths.
    """
    if scheduler:
        return on_cluster(work, items, scheduler)
    return _on_cores(work, items) if len(items) > 1 else map(work, items)


def _on_cores(work: Callable[[Item], Answer], items: Sequence[Item]) -> Iterator[Answer]:
    import joblib

    # One thread a worker: the sums then come out the same on any number of cores.
    with joblib.parallel_config("loky", inner_max_num_threads=1):
        pool = joblib.Parallel(n_jobs=-1, return_as="generator")
    answers: Iterator[Answer] = pool(joblib.delayed(work)(item) for item in items)
    return answers
