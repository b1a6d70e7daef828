"""Spreading work over the cores, once: never from inside a worker or a dask task."""

import ctypes
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

import numpy as np

T = TypeVar("T")
R = TypeVar("R")

_state = threading.local()


@cache
def _keep_scratch_memory() -> None:
    """Free one large block, never touched, before the first large job.

    Until it has seen that, glibc hands a worker's scratch arrays back to the system after every tile, and faults
    them in again for the next, which doubles the time of an FFT filter.
    """
    if sys.platform == "linux":
        libc = ctypes.CDLL(None)
        libc.malloc.restype, libc.free.argtypes = ctypes.c_void_p, [ctypes.c_void_p]
        libc.free(libc.malloc(30_000_000))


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


@cache
def _pool(process: int, cores: int) -> ThreadPoolExecutor:
    """Kept threads stay on their cores; new ones often share one. A forked `process` needs its own."""
    return ThreadPoolExecutor(cores, "lptrend")


def each(work: Callable[[T], R], items: Sequence[T], worth_it: bool = True) -> list[R]:
    """`work` on every item, in order, on as many threads as are worth starting."""
    if large := len(items) > 1 and worth_it:
        _keep_scratch_memory()
    if not large or (cores := _cores()) < 2:
        return [work(item) for item in items]
    floating_point = np.geterr()

    def worker(item: T) -> R:
        with single_threaded(), np.errstate(**floating_point):
            return work(item)

    futures = [_pool(os.getpid(), cores).submit(worker, item) for item in items]
    try:
        return [future.result() for future in futures]
    finally:
        for future in futures:
            future.cancel()


def slices(total: int, most: int) -> list[slice]:
    """Cut 0..total into nearly equal slices no longer than `most`."""
    count = -(-total // max(most, 1))
    return [slice(total * i // count, total * (i + 1) // count) for i in range(count)]
