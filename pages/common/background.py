"""A computation in a thread of its own, which goes on only while somebody waits for it."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_PATIENCE = 5.0  # seconds for which unwatched work is paused before it is dropped: the next run may want it still


class _Dropped(BaseException):
    """Not an Exception, so that no handler in the work takes it for a failed solve."""


class Progress:
    """What the work is handed. It calls this with the steps done and their total, and may offer drafts.

    Attributes
    ----------
    latest
        The newest draft, or the result once `finished`.
    error
        What ended the last attempt, if anything did.
    """

    def __init__(self) -> None:
        self.steps = 0, 1
        self.latest: Any = None
        self.finished = False
        self.error: Exception | None = None
        self._changed = threading.Condition()
        self._watchers, self._running = 0, False

    def __call__(self, done: int, total: int) -> None:
        self.steps = done, total
        self.heed()

    def heed(self, *_: object) -> None:
        """Pause or end the work here if nobody waits. As a `progress`, it serves steps that are not to be counted."""
        with self._changed:
            if not self._changed.wait_for(lambda: self._watchers, _PATIENCE):
                self._running = False
                raise _Dropped

    def draft(self, result: Any) -> None:
        """Offer a coarse result, to be shown until there is a better one."""
        with self._changed:
            self.latest = result
            self._changed.notify_all()

    @contextmanager
    def watching(self, work: Callable[["Progress"], Any]) -> Iterator[None]:
        """Keep the work going. It is started, or started afresh, unless it is under way or done."""
        with self._changed:
            if not (self._running or self.finished):
                self._running, self.error = True, None
                threading.Thread(target=self._run, args=[work], name="otcore page", daemon=True).start()
            self._watchers += 1
            self._changed.notify_all()
        try:
            yield
        finally:
            with self._changed:
                self._watchers -= 1

    def wait(self, seconds: float) -> bool:
        """Whether the work has finished, after waiting at most `seconds` for news. Its error is raised here."""
        with self._changed:
            if self._running:
                self._changed.wait(seconds)
            if self.error is not None:
                raise self.error
            return self.finished

    def _run(self, work: Callable[["Progress"], Any]) -> None:
        try:
            ending = {"latest": work(self), "finished": True}
        except _Dropped:
            return
        except Exception as error:
            ending = {"error": error}
        with self._changed:
            vars(self).update(ending, _running=False)
            self._changed.notify_all()
