"""Spreading work over the cores, once: never from inside a worker or a dask task."""

import ctypes
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

import numpy as np

from lptrend.arrays import Floats

T = TypeVar("T")
R = TypeVar("R")

SMALL_PRODUCT = 2**18  # multiplications in one product: OpenBLAS starts threads above this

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


@contextmanager
def watched(watcher: Callable[[int, int], None]) -> Iterator[None]:
    """Tell `watcher` how many items are done, and of how many, in each large job that this thread starts."""
    before = getattr(_state, "watcher", None)
    _state.watcher = watcher
    try:
        yield
    finally:
        _state.watcher = before


def _collected(results: Iterator[R], total: int) -> list[R]:
    if (watcher := getattr(_state, "watcher", None)) is None:
        return list(results)
    done: list[R] = []
    _state.watcher = None  # The jobs within an item are part of this one.
    try:
        watcher(0, total)
        for result in results:
            done.append(result)
            watcher(len(done), total)
    finally:
        _state.watcher = watcher
    return done


def each(work: Callable[[T], R], items: Sequence[T], worth_it: bool = True) -> list[R]:
    """`work` on every item, in order, on as many threads as are worth starting."""
    if len(items) < 2 or not worth_it:
        return [work(item) for item in items]
    _keep_scratch_memory()
    if (cores := _cores()) < 2:
        return _collected((work(item) for item in items), len(items))
    floating_point = np.geterr()

    def worker(item: T) -> R:
        with single_threaded(), np.errstate(**floating_point):
            return work(item)

    futures: list[Future[R]] = []
    try:
        try:
            for item in items:
                futures.append(_pool(os.getpid(), cores).submit(worker, item))
        except (
            RuntimeError
        ) as error:  # Pools close when the main thread ends. This one then does the rest itself.
            if "shutdown" not in str(error):
                raise
        results = (futures[n].result() if n < len(futures) else worker(item) for n, item in enumerate(items))
        return _collected(results, len(items))
    finally:
        for future in futures:
            future.cancel()


def slices(total: int, most: int) -> list[slice]:
    """Cut 0..total into nearly equal slices no longer than `most`."""
    count = -(-total // max(most, 1))
    return [slice(total * i // count, total * (i + 1) // count) for i in range(count)]


def times(a: Floats, b: Floats) -> Floats:
    """``a @ b``, a few rows at a time, so that BLAS starts no threads to fight ours."""
    rows = max(SMALL_PRODUCT // max(b.size, 1), 4)
    whole = len(a) // rows * rows
    out = np.empty((len(a), b.shape[1]))
    np.matmul(a[:whole].reshape(-1, rows, len(b)), b, out=out[:whole].reshape(-1, rows, b.shape[1]))
    np.matmul(a[whole:], b, out=out[whole:])
    return out
