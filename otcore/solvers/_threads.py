"""Solves run side by side, each on one BLAS thread.

Their matrices are small. On a busy machine threaded BLAS can be 20 times slower, and its sums depend on the count.
"""

import os
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from threading import Lock

from threadpoolctl import LibController, ThreadpoolController

from otcore.solvers._kernel import kernel

_WORTH_THREADS = 60  # assets; with fewer, the time goes to Python, which runs one thread at a time
_LOCK = Lock()
_solves: list[None] = []  # one entry for each that is under way
_counts: list[tuple[LibController, int]] = []  # to restore after the last


@contextmanager
def one_thread() -> Iterator[None]:
    """The count belongs to the whole process, so solves that overlap share one limit."""
    with _LOCK:
        if not _solves:
            _counts[:] = [(library, count) for library in _libraries() if (count := library.get_num_threads() or 1) > 1]
            for library, _ in _counts:
                library.set_num_threads(1)
        _solves.append(None)
    try:
        yield
    finally:
        with _LOCK:
            _solves.pop()
            for library, count in () if _solves else _counts:
                library.set_num_threads(count)


def cores_for(assets: int) -> int:
    """How many threads pay for problems of that size."""
    return min(os.cpu_count() or 1, 8) if assets >= _WORTH_THREADS else 1


@contextmanager
def thread_pool(workers: int) -> Iterator[Executor]:
    """What has not begun when the block is left is dropped."""
    with one_thread():
        pool = ThreadPoolExecutor(workers)
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)


@cache
def _libraries() -> list[LibController]:
    kernel()  # loads SciPy's
    return ThreadpoolController().select(user_api="blas").lib_controllers
