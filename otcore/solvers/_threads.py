"""One BLAS thread during a solve. Its matrices are small, and on a busy machine more can be 20 times slower."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock

from threadpoolctl import LibController, ThreadpoolController

from otcore.solvers._kernel import kernel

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


@cache
def _libraries() -> list[LibController]:
    kernel()  # loads SciPy's
    return ThreadpoolController().select(user_api="blas").lib_controllers
