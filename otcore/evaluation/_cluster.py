"""A Dask cluster that says what is wrong when it cannot go on.

Every task checks that its worker has the same version of otcore and the same code for scoring a day. A study ends if a
worker fails that check, if the scheduler is lost or silent for 30 seconds, or if no worker is left for 10 seconds.
"""

import asyncio
import hashlib
import importlib
import logging
import math
import pickle
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import otcore
from otcore.errors import OtcoreError

_PATIENCE: float = 10  # seconds to wait for a scheduler, for its first worker, and for a lost one to come back
_RESUME = "A study with a folder keeps its finished days, and resumes when it is run again."


class Cluster:
    """Runs functions on the workers, each of which must have this very otcore. The scheduler needs none."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._executor = client.get_executor(pure=False)
        self._deadline = math.inf  # for a worker to come back

    def threads(self) -> int:
        try:
            threads = self._client.sync(self._client.scheduler.ncores, callback_timeout=3 * _PATIENCE)
        except Exception as error:  # a closing client fails in many ways
            raise self._lost() from error
        return sum(threads.values())

    def submit(self, function: Callable[[Any], Any], argument: Any) -> Future[Any]:
        call = pickle.dumps((function, argument))
        try:
            return self._executor.submit(_guarded(), call, edition())
        except Exception as error:
            raise self._lost() from error

    def result(self, future: Future[Any]) -> Any:
        from distributed import KilledWorker

        try:
            worker, fault, answer = future.result()
        except CancelledError as error:
            raise self._lost() from error
        except KilledWorker as error:
            raise OtcoreError(f"The Dask workers keep dying, perhaps for lack of memory. {_RESUME}") from error
        self._deadline = math.inf
        if fault:
            raise OtcoreError(
                f"The Dask worker at {worker} {fault}, and this machine has otcore {edition()}. "
                f"Install the same otcore on every worker, and restart them. {_RESUME}"
            )
        return pickle.loads(answer)

    def check(self) -> None:
        """Raise if no result can come any more: Dask itself would wait for a new worker for ever."""
        if self.threads():
            self._deadline = math.inf
            return
        self._deadline = min(self._deadline, time.monotonic() + _PATIENCE)
        if time.monotonic() > self._deadline:
            raise OtcoreError(f"The Dask scheduler at {self._address} has lost all its workers. Start some. {_RESUME}")

    def _lost(self) -> OtcoreError:
        return OtcoreError(f"The connection to the Dask scheduler at {self._address} was lost. Restart it. {_RESUME}")


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ImportError as error:
        raise OtcoreError("A scheduler needs Dask. Install it with: pip install 'dask[distributed]'") from error
    try:
        client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OtcoreError(f"No Dask scheduler answers at {address}: {error}") from error
    try:
        cluster, deadline = Cluster(client, address), time.monotonic() + _PATIENCE
        while not cluster.threads():
            if time.monotonic() > deadline:
                raise OtcoreError(f"The Dask scheduler at {address} has no workers. Start some first.")
            time.sleep(0.1)
        yield cluster
    finally:
        _close(client)


def _close(client: Any) -> None:
    """Leave without a fuss. Closing cuts short Dask's try to reconnect, which it would log with a traceback."""

    def matters(record: logging.LogRecord) -> bool:
        return not (record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError | OSError))

    logger = logging.getLogger("distributed.client")
    logger.addFilter(matters)
    try:
        with suppress(OSError, CancelledError):
            client.close(timeout=_PATIENCE / 5)
    finally:
        logger.removeFilter(matters)


@cache
def edition() -> str:
    """The version, and a digest of the code that scores a day: checkouts of one version can still differ."""
    root, digest = Path(otcore.__file__).parent, hashlib.sha256()
    sources = [*root.glob("*.py"), *root.glob("solvers/**/*.py"), *root.glob("evaluation/**/*.py")]
    for path in sorted(sources, key=Path.as_posix):
        digest.update(path.read_text(encoding="utf-8").encode())  # as text, for the line ends of Windows
    return f"{otcore.__version__} (code {digest.hexdigest()[:8]})"


def _guarded() -> Callable[[bytes, str], tuple[str, str, bytes]]:
    """What a worker runs. A local function travels whole, so it starts without otcore and can report that.

    The check goes with every task, since workers may join at any time.
    """

    def score(call: bytes, wanted: str) -> tuple[str, str, bytes]:
        from distributed import get_worker

        worker = get_worker().address
        try:
            importlib.import_module("otcore")
            from otcore.evaluation._cluster import edition
        except ImportError as error:
            if (error.name or "").startswith("otcore."):
                return worker, "has another version of otcore", b""
            return worker, f"cannot import otcore ({error})", b""
        if edition() != wanted:
            return worker, f"has another version of otcore, {edition()}", b""
        function, argument = pickle.loads(call)
        return worker, "", pickle.dumps(function(argument))

    return score
