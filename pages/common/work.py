"""Long work on a page: it shows its progress and its drafts, can be stopped, and is dropped once nobody waits.

The work runs in a thread of its own, so it must not touch Streamlit, `remember` or the visitor's state.
"""

import threading
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import TypeVar
from weakref import WeakValueDictionary

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.common.background import Progress
from pages.common.cache import recall, remember

T = TypeVar("T")
_GLANCE = 0.05  # seconds between two looks at whether the visitor has moved on
_REDRAW = 0.3  # seconds before a bar or a draft is worth drawing
_BAR_STAYS = 0.7  # seconds between two states of the bar, since the browser renders the whole page for each
_DRAFT_STAYS = 1.0  # seconds, unless the result comes sooner
_LOCK = threading.Lock()
_SHARED: WeakValueDictionary[Hashable, Progress] = WeakValueDictionary()


@contextmanager
def refined(
    slot: DeltaGenerator,
    name: str,
    key: Hashable,
    work: Callable[[Progress], T],
    unit: str,
    size: int = 8,
    *,
    shared: bool = False,
) -> Iterator[tuple[T | None, bool]]:
    """The best result of `work` so far, and whether it is final. It is cached as by `remember`.

    Draw it inside the block, which should end the page: after a draft, the page runs again with the next, so charts
    are refined in place. Until the result is final `slot` is taken, by the bar or by the button that starts again.
    The result is None only where the visitor stopped the work before its first draft.
    """
    if (found := recall(name, key, shared=shared)) is not None:
        yield remember(name, key, lambda: found, size, shared=shared), True
        return
    job = remember(f"{name} under way", (key, shared), lambda: _shared(name, key) if shared else Progress(), size=1)
    stopped = f"{name}_stopped"
    if st.session_state.get(stopped) == key and not job.finished:
        with slot.container(horizontal=True, vertical_alignment="center"):
            left = " This is only a draft." * (job.latest is not None)
            st.markdown(f"Stopped.{left} Change a setting, or start again.", width="content")
            st.button("Start again", key=f"{name}_again", on_click=lambda: st.session_state.pop(stopped, None))
        yield job.latest, False
        return
    bar = _Bar(slot, name, unit, job, lambda: st.session_state.update({stopped: key}))
    with job.watching(work):
        if not bar.follow(None, _REDRAW * (job.latest is None)):
            bar.draw()
            yield (draft := job.latest), False
            bar.follow(draft, _DRAFT_STAYS)
            st.rerun()
    slot.empty()
    yield remember(name, key, lambda: job.latest, size, shared=shared), True


def stoppable(
    slot: DeltaGenerator,
    name: str,
    key: Hashable,
    work: Callable[[Progress], T],
    unit: str,
    size: int = 8,
    *,
    shared: bool = False,
) -> T | None:
    """`refined`, for work that offers no draft: its result, or None if the visitor stopped it."""
    with refined(slot, name, key, work, unit, size, shared=shared) as (result, _):
        return result


def _shared(name: str, key: Hashable) -> Progress:
    with _LOCK:
        return _SHARED.setdefault((name, key), Progress())


class _Bar:
    """The progress of a job, beside a Stop button."""

    def __init__(self, slot: DeltaGenerator, name: str, unit: str, job: Progress, on_stop: Callable[[], None]) -> None:
        self._slot, self._name, self._unit, self._job, self._on_stop = slot, name, unit, job, on_stop
        self._bar: DeltaGenerator | None = None
        self._drawn = time.monotonic()

    def follow(self, shown: object, least: float) -> bool:
        """Wait for the end, which gives True, or for `least` seconds and a draft other than the one `shown`."""
        until = time.monotonic() + least
        try:
            while not self._job.wait(_GLANCE):
                st.session_state.get(self._name)  # Streamlit ends a stale run when it reads the state
                if self._job.latest is not shown and time.monotonic() >= until:
                    return False
                if time.monotonic() - self._drawn > (_REDRAW if self._bar is None else _BAR_STAYS):
                    self.draw()
        except Exception:  # Streamlit's own signals to stop are not Exceptions, and must leave the button in place
            self._slot.empty()
            raise
        return True

    def draw(self) -> None:
        done, total = self._job.steps
        count = f"{done:,} of {total:,} {self._unit}" if done else "Solving…"
        text = count if self._job.latest is None else f"A draft, being refined. {count}"
        if self._bar is None:
            with self._slot.container(horizontal=True, vertical_alignment="center", wrap=False):
                self._bar = st.progress(done / total, text)
                st.button("Stop", key=f"{self._name}_stop", on_click=self._on_stop, icon=":material/stop:")
        else:
            self._bar.progress(done / total, text)
        self._drawn = time.monotonic()
