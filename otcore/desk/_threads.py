"""Many small solves, on every core where that pays."""

from collections.abc import Callable, Sequence
from typing import TypeAlias, TypeVar

from otcore.errors import OtcoreError
from otcore.solvers._threads import cores_for, thread_pool

Progress: TypeAlias = Callable[[int, int], object] | None
T = TypeVar("T")


def each(jobs: Sequence[Callable[[], T]], assets: int, progress: Progress) -> list[T | OtcoreError]:
    """The result of each job, or its error. `progress` is called in this thread, and may raise to stop them."""

    def outcome(job: Callable[[], T]) -> T | OtcoreError:
        try:
            return job()
        except OtcoreError as error:
            return error.with_traceback(None)

    results = []
    with thread_pool(cores_for(assets)) as pool:
        for result in pool.map(outcome, jobs):
            results.append(result)
            if progress is not None:
                progress(len(results), len(jobs))
    return results
