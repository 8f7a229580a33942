"""Many small solves, on every core where that pays."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeAlias, TypeVar

from otcore.errors import OtcoreError
from otcore.evaluation._workers import _one_blas_thread

Progress: TypeAlias = Callable[[int, int], object] | None
T = TypeVar("T")
_WORTH_THREADS = 60  # assets; with fewer, the time goes to Python, which runs one thread at a time


def each(jobs: Sequence[Callable[[], T]], assets: int, progress: Progress) -> list[T | OtcoreError]:
    """The result of each job, or its error. `progress` is called in this thread, and may raise to stop them."""

    def outcome(job: Callable[[], T]) -> T | OtcoreError:
        try:
            return job()
        except OtcoreError as error:
            return error.with_traceback(None)

    results = []
    with _one_blas_thread:
        pool = ThreadPoolExecutor(min(os.cpu_count() or 1, 8) if assets >= _WORTH_THREADS else 1)
        try:
            for result in pool.map(outcome, jobs):
                results.append(result)
                if progress is not None:
                    progress(len(results), len(jobs))
        finally:
            pool.shutdown(cancel_futures=True)
    return results
