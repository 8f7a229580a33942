"""The workspaces that were opened in this browser, and links that reopen them."""

from pathlib import Path
from typing import Any

import streamlit as st

from otcore.cli import launch
from pages.common import workspace

_SCRIPT = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
_STYLE = """
[data-testid="stElementContainer"]:has(.recent:empty) { display: none; }
.recent a { margin-left: 1em; color: var(--st-link-color); font-weight: 600; }
"""


def offer(page: str = "") -> None:
    """Link to each of the visitor's other workspaces, on `page` or else on this one."""
    _update(page=page)


def remember() -> None:
    """Add the open workspace to the browser's list, and show nothing."""
    if workspace.current() is not None:
        _update(silent=True)


def _update(**options: Any) -> None:
    if launch.keep_nothing:
        return
    shown = {"lost": st.session_state.get(workspace.LOST), **options}
    if (kept := workspace.current()) is not None:
        title = kept.content.name or (kept.content.data.market.name if kept.content.data else "Holdings")
        shown |= {"key": kept.key, "title": title, "named": bool(kept.content.name)}
    component = st.components.v2.component("recent_workspaces", js=_SCRIPT, css=_STYLE, isolate_styles=False)
    component(key="recent_workspaces", data=shown)
