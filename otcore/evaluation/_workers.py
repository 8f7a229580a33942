"""Where the days are scored: in this process, in local ones, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager
from itertools import islice
from typing import TypeVar

from otcore.errors import OtcoreError
from otcore.evaluation._cluster import Cluster, connected
from otcore.evaluation._scoring import Scores, Task, score
from otcore.solvers._threads import one_thread

Key = TypeVar("Key")
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS"), "1")
_POLL = 0.5  # seconds without a result before a cluster is asked whether it is still there


class Workers:
    """Scores tasks as they are made, with only a few in memory at a time."""

    def __init__(self, pool: Executor | Cluster | None = None, slots: int = 1) -> None:
        self._pool, self._slots = pool, slots

    def score(self, tasks: Iterable[tuple[Key, Task]]) -> Iterator[tuple[Key, Scores]]:
        if (pool := self._pool) is None:
            yield from ((key, _score(task)) for key, task in tasks)
            return
        waiting = iter(tasks)
        running: dict[Future[Scores], Key] = {}
        while True:
            for key, task in islice(waiting, 2 * self._slots - len(running)):
                running[pool.submit(_score, task)] = key
            if not running:
                return
            done, failure = wait(running, _POLL, FIRST_COMPLETED).done, None
            for future in done:
                try:
                    scores = pool.result(future) if isinstance(pool, Cluster) else future.result()
                except Exception as error:  # raised once the days that ended beside it are kept
                    failure = error
                else:
                    yield running.pop(future), scores
            if failure is not None:
                raise failure
            if not done and isinstance(pool, Cluster):
                pool.check()


@contextmanager
def started(workers: int | None, scheduler: str | None) -> Iterator[Workers]:
    if scheduler is not None:
        with connected(scheduler) as cluster:
            yield Workers(cluster, max(cluster.threads(), 1))
        return
    import loky  # unlike multiprocessing it never runs the caller's script again, which may be a page or a notebook

    count = workers or loky.cpu_count()
    if count == 1:
        yield Workers()
        return
    executor = loky.ProcessPoolExecutor(count, initializer=_follow, initargs=(os.getpid(),), env=_ONE_THREAD)
    try:
        yield Workers(executor, count)
    except BrokenExecutor as error:
        raise OtcoreError("A worker process died, perhaps for lack of memory. Run the study again.") from error
    finally:
        executor.shutdown(kill_workers=True)


def _score(task: Task) -> Scores:
    with one_thread():
        return score(task)


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
