"""SciPy's mixed-integer solver, kept off standard output.

HiGHS now and then prints a debug line to file descriptor 1 although it was told to be silent (HiGHS#2783). That line
would end up in a CSV file of orders.
"""

import ctypes
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


def milp(*arguments: Any, **keywords: Any) -> Any:
    """`scipy.optimize.milp`, which prints nothing on standard output."""
    from scipy import optimize  # slow to import

    with _OUTPUT.diverted():
        return optimize.milp(*arguments, **keywords)


class _StandardOutput:
    """File descriptor 1. All threads share it, so the first to arrive diverts it and the last to leave restores it."""

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._original: int | None = None

    @contextmanager
    def diverted(self) -> Iterator[None]:
        with self._lock:
            if not self._users:
                self._divert()
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users and self._original is not None:
                    _flush_c_buffers()
                    os.dup2(self._original, 1)
                    os.close(self._original)

    def _divert(self) -> None:
        self._original = None
        if sys.__stdout__ is None or sys.__stderr__ is None:  # a program without a console
            return
        _flush_c_buffers()
        self._original = os.dup(1)
        with open(os.devnull, "wb") as nowhere:
            # What other threads print meanwhile must not vanish, so it goes to standard error.
            os.dup2(2 if threading.active_count() > 1 else nowhere.fileno(), 1)


def _flush_c_buffers() -> None:
    ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)


_OUTPUT = _StandardOutput()
