"""Solves run side by side, each on one BLAS thread.

Their matrices are small. On a busy machine threaded BLAS can be 20 times slower, and its sums depend on the count.
"""

import os
from collections import Counter
from collections.abc import Hashable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from threading import Lock, get_ident

from threadpoolctl import LibController, ThreadpoolController

from otcore.solvers._kernel import kernel

_WORTH_THREADS = 60  # assets; with fewer, the time goes to Python, which runs one thread at a time
_LOCK = Lock()
_solves: Counter[Hashable] = Counter()  # how many are under way on each count
_counts: dict[Hashable, int] = {}  # to restore after the last of them


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit BLAS to one thread. Solves that overlap share the limit, and the last one to end restores the count."""
    limited = {(library, _has_count_by_thread(library) and get_ident()): library for library in _libraries()}
    with _LOCK:
        for key, library in limited.items():
            _solves[key] += 1
            if (count := library.get_num_threads() or 1) > 1:
                _counts[key] = count
                _set_count(library, 1)
    try:
        yield
    finally:
        with _LOCK:
            for key, library in limited.items():
                _solves[key] -= 1
                if not _solves[key]:
                    del _solves[key]
                    # If the user has chosen another count meanwhile, that one stands.
                    if (count := _counts.pop(key, 1)) > 1 and library.get_num_threads() == 1:
                        _set_count(library, count)


def _has_count_by_thread(library: LibController) -> bool:
    """Whether each thread has a count of its own, or the process has one. This is threadpoolctl's rule from 3.7 on."""
    return library.internal_api == "mkl" or getattr(library, "threading_layer", None) == "openmp"


def _set_count(library: LibController, count: int) -> None:
    """From threadpoolctl 3.8 on, the first thread that sets OpenBLAS's count owns it, and others' calls do nothing.

    Any thread may start or end a solve, so the ownership is given up before the call and again after it.
    """
    release = getattr(library, "clear_controlling_thread", lambda force: None)
    release(force=True)
    library.set_num_threads(count)
    release(force=True)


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
