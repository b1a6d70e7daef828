"""Spreading work over the cores, once: never from inside a worker or a dask task."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

import numpy as np

T = TypeVar("T")
R = TypeVar("R")

_state = threading.local()


@contextmanager
def single_threaded() -> Iterator[None]:
    """Keep all work in the calling thread, for callers that run side by side already."""
    before = getattr(_state, "busy", False)
    _state.busy = True
    try:
        yield
    finally:
        _state.busy = before


def _cores() -> int:
    if getattr(_state, "busy", False):
        return 1
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return min(available, int(limit) if limit.isdigit() else 8)


def each(work: Callable[[T], R], items: Sequence[T], worth_it: bool = True) -> list[R]:
    """`work` on every item, in order, on as many threads as are worth starting."""
    if len(items) < 2 or not worth_it or (cores := _cores()) < 2:
        return [work(item) for item in items]
    floating_point = np.geterr()

    def worker(item: T) -> R:
        with single_threaded(), np.errstate(**floating_point):
            return work(item)

    # A pool for each call leaves no threads behind to break a fork.
    with ThreadPoolExecutor(min(cores, len(items))) as pool:
        return list(pool.map(worker, items))


def slices(total: int, most: int) -> list[slice]:
    """Cut 0..total into nearly equal slices no longer than `most`."""
    count = -(-total // max(most, 1))
    return [slice(total * i // count, total * (i + 1) // count) for i in range(count)]
