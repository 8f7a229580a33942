"""A study that runs in the background. Its link finds it again, and it stops once no tab has it open."""

import logging
import os
import secrets
import shutil
import tempfile
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from otcore import DataError, OtcoreError
from otcore.desk.workspace import Folder
from otcore.market import Market

if TYPE_CHECKING:
    from otcore.evaluation.study import Study, StudySettings

JOB = "study_job"  # the key of the visitor's unfinished job in the session state
GRACE: float = 30  # seconds for which a study runs on after its last tab has closed
_NAME = "study_name"  # the key of the name that the visitor's link carries
_PARAMETER = "run"
_MOST_KEPT = 20  # jobs at rest that nobody has open
_WORTH_PROCESSES = 1000  # solves; fewer are done before the workers would have started
_MOST_WORKERS = 4

_jobs: dict[str, "Job"] = {}  # of all visitors, by name. A name is only ever told to the visitor who started the job.
_lock = threading.RLock()


class _Stopped(Exception):
    pass


@dataclass
class Status:
    """What the job's thread tells the page."""

    total: int
    done: int = 0
    study: "Study | None" = None
    error: str = ""
    abandoned: bool = False
    stopping: threading.Event = field(default_factory=threading.Event)


class Job:
    """A study in a thread, with its finished days in the workspace `kept` or a temporary folder. It starts at once."""

    def __init__(self, market: Market, settings: "StudySettings", solves: int, kept: Folder | None = None) -> None:
        self.market, self.settings, self.status = market, settings, Status(solves)
        self.name = secrets.token_urlsafe(16)
        self._kept = kept
        self._scratch = tempfile.TemporaryDirectory(prefix="otcore-study-", ignore_cleanup_errors=True)
        self._folder: Path | None = None
        self._created = False  # whether the folder is this job's own, and not that of an earlier run
        self.sessions: set[str] = set()
        self.seen = time.monotonic()
        self._thread = threading.Thread()
        with _lock:
            resting = [job for job in _jobs.values() if not job.running and not job.is_open()]
            for job in sorted(resting, key=lambda job: job.seen)[:-_MOST_KEPT]:
                del _jobs[job.name]
            _jobs[self.name] = self
            self.start()

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def start(self) -> None:
        """Start, or go on from the days that were finished before a stop."""
        with _lock:  # two tabs may press Resume at once
            if self.running:
                return
            self.status.stopping.clear()
            self.status.error, self.status.abandoned, self.seen = "", False, time.monotonic()
            self._thread = threading.Thread(target=self._work, daemon=True)
            self._thread.start()

    def stop(self) -> None:
        """Stop after the day in hand."""
        self.status.stopping.set()
        self._thread.join(1)

    def discard(self) -> None:
        """Stop, and forget the job. Its folder goes only if this job created it and nobody has finished the study."""
        self.stop()
        if self._folder is not None and self._created and not is_finished(self._folder) and not self.running:
            shutil.rmtree(self._folder, ignore_errors=True)
        with _lock:
            _jobs.pop(self.name, None)
        st.session_state.pop(JOB, None)
        st.session_state[_NAME] = ""

    def is_open(self) -> bool:
        """Whether a tab is connected. Streamlit keeps the sessions of closed tabs for a long time."""
        return runtime.exists() and any(map(runtime.get_instance().is_active_session, tuple(self.sessions)))

    def _advance(self, done: int, total: int) -> None:
        self.status.done, self.status.total = done, total
        if self.is_open():
            self.seen = time.monotonic()
        self.status.abandoned = time.monotonic() - self.seen > GRACE
        if self._kept is not None and not self._kept.exists():
            shutil.rmtree(self._folder or self._scratch.name, ignore_errors=True)  # the day in hand came after it
            raise DataError("The study's workspace was deleted.")
        if done < total and (self.status.abandoned or self.status.stopping.is_set()):
            raise _Stopped

    def _work(self) -> None:
        from otcore.evaluation.study import run_study, study_name  # slow to import, and every page calls `follow`

        status = self.status
        workers = min(os.cpu_count() or 1, _MOST_WORKERS) if status.total > _WORTH_PROCESSES else 1
        try:
            kept = self._kept and self._kept.study(study_name(self.market, self.settings))
            folder = self._folder = kept or Path(self._scratch.name)
            self._created |= not folder.exists()
            status.study = run_study(self.market, self.settings, folder, workers=workers, progress=self._advance)
        except _Stopped:
            pass
        except (OtcoreError, OSError) as error:
            status.error = str(error)
        except Exception as error:  # nobody above this thread could tell the visitor
            logging.getLogger(__name__).exception("The study failed")
            status.error = f"The study failed unexpectedly: {error!r}"


def is_finished(folder: Path) -> bool:
    return (folder / "summary.csv").is_file()


def follow() -> None:
    """On every page: pick up the job that a new tab's link names, and keep the visitor's own job in the link."""
    session = st.session_state
    if _NAME not in session:
        session[_NAME] = st.query_params.get(_PARAMETER, "")
        if (found := _jobs.get(session[_NAME])) is not None:
            session[JOB] = found
    if (job := session.get(JOB)) is not None:
        session[_NAME], job.seen = job.name, time.monotonic()
        if (context := get_script_run_ctx()) is not None:
            job.sessions.add(context.session_id)
    if session[_NAME] not in _jobs:
        st.query_params.pop(_PARAMETER, None)
    elif st.query_params.get(_PARAMETER) != session[_NAME]:
        st.query_params[_PARAMETER] = session[_NAME]


def is_gone() -> bool:
    """Whether the visitor came for a job that this server does not hold."""
    name = st.session_state.get(_NAME)
    return bool(name) and name not in _jobs and JOB not in st.session_state
