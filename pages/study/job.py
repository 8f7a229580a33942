"""A study that runs in the background, through reruns and changes of page, for as long as its visitor stays."""

import logging
import os
import tempfile
import threading
import weakref
from dataclasses import dataclass, field

from otcore import OtcoreError
from otcore.evaluation.study import Study, StudySettings, run_study
from otcore.market import Market

_WORTH_PROCESSES = 1000  # solves; fewer are done before the workers would have started
_MOST_WORKERS = 4


class _Stopped(Exception):
    pass


@dataclass
class Status:
    """All that the thread shares with the page. It must not refer to the Job, whose end stops the thread."""

    total: int
    done: int = 0
    study: Study | None = None
    error: str = ""
    stopping: threading.Event = field(default_factory=threading.Event)

    def advance(self, done: int, total: int) -> None:
        self.done, self.total = done, total
        if self.stopping.is_set():
            raise _Stopped


class Job:
    def __init__(self, market: Market, settings: StudySettings, solves: int) -> None:
        self.market, self.settings, self.status = market, settings, Status(solves)
        self._folder = tempfile.TemporaryDirectory(prefix="otcore-study-", ignore_cleanup_errors=True)
        weakref.finalize(self, self.status.stopping.set)
        self.start()

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def start(self) -> None:
        """Start, or go on from the days that were finished before a stop."""
        self.status.stopping.clear()
        self.status.error = ""
        work = (self.market, self.settings, self._folder, self.status)
        self._thread = threading.Thread(target=_work, args=work, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self.status.stopping.set()
        self._thread.join(1)


def _work(market: Market, settings: StudySettings, folder: "tempfile.TemporaryDirectory[str]", status: Status) -> None:
    workers = min(os.cpu_count() or 1, _MOST_WORKERS) if status.total > _WORTH_PROCESSES else 1
    try:
        status.study = run_study(market, settings, folder.name, workers=workers, progress=status.advance)
    except _Stopped:
        pass
    except (OtcoreError, OSError) as error:
        status.error = str(error)
    except Exception as error:  # nobody above this thread could tell the visitor
        logging.getLogger(__name__).exception("The study failed")
        status.error = f"The study failed unexpectedly: {error!r}"
