"""Long work that shows its progress and can be stopped."""

import time
from collections.abc import Callable, Hashable
from typing import TypeVar

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.common.cache import recall, remember

T = TypeVar("T")
Progress = Callable[[int, int], None]
_REDRAW = 0.3  # seconds


def progress_bar(slot: DeltaGenerator, name: str, unit: str, on_stop: Callable[[], None]) -> Progress:
    """Draw a bar and a Stop button in `slot`. Streamlit ends a run at its next drawing, so the bar is what stops it."""
    with slot.container(horizontal=True, vertical_alignment="center", wrap=False):
        bar = st.progress(0.0, "Solving…")
        st.button("Stop", key=f"{name}_stop", on_click=on_stop, icon=":material/stop:")
    drawn = time.monotonic()

    def advance(done: int, total: int) -> None:
        nonlocal drawn
        if time.monotonic() - drawn > _REDRAW:
            bar.progress(done / total, f"{done:,} of {total:,} {unit}")
            drawn = time.monotonic()

    return advance


def stoppable(
    slot: DeltaGenerator, name: str, key: Hashable, work: Callable[[Progress], T], unit: str, size: int = 8
) -> T | None:
    """The cached result of `work`, or None if the visitor stopped it."""
    stopped = f"{name}_stopped"
    if recall(name, key) is None and st.session_state.get(stopped) == key:
        with slot.container(horizontal=True, vertical_alignment="center"):
            st.markdown("Stopped. Change a setting, or start again.", width="content")
            st.button("Start again", key=f"{name}_again", on_click=lambda: st.session_state.pop(stopped, None))
        return None

    def watched() -> T:
        try:
            return work(progress_bar(slot, name, unit, lambda: st.session_state.update({stopped: key})))
        except Exception:  # Streamlit's own signals to stop are not Exceptions, and must leave the button in place
            slot.empty()
            raise

    result = remember(name, key, watched, size)
    slot.empty()
    return result
