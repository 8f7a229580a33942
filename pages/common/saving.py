"""The bar that says how the pages' strategy differs from the saved one, and offers to save or revert."""

import pandas as pd
import streamlit as st

from otcore._terms import differences
from otcore.text import shortened, subscripted
from pages.common import link, state, ui, workspace
from pages.common.settings import Settings

_MOST_SHOWN = 2
_LONGEST = 30  # characters of a value in the bar
_OF_ORDERS = {
    "portfolio.lot": "Lot size",
    "portfolio.least": "Minimum trade",
    "portfolio.worth": "Account value",
}
_STYLE = "<style>.st-key-unsaved { padding: 0.3rem 0.8rem; background: #E69F001f; border-color: #E69F0080; }</style>"


def bar(address: dict[str, str]) -> None:
    settings, stored, lost = state.settings(), state.saved(), link.omissions(address)
    found = _changes(stored, settings) if stored is not None and workspace.in_view() else []
    if not found and not (lost and stored is None):
        return
    st.html(_STYLE)
    with st.container(border=True, key="unsaved", horizontal=True, vertical_alignment="center", wrap=False):
        brief = [f"{name}: {shortened(old, _LONGEST)} → {shortened(new, _LONGEST)}" for name, old, new in found]
        shown = "; ".join(brief[:_MOST_SHOWN])
        text = f"**Unsaved changes.** {ui.said(shown + '.') if found else ''}"
        text += f" The address is too short to hold {lost}, so a reload would lose them." * bool(lost)
        if conflict := workspace.unsaved() and workspace.saved_elsewhere():
            text += " **A newer strategy was saved elsewhere**, and these are your differences from it."
        st.markdown(text, width="stretch")
        if len(found) > _MOST_SHOWN or any(len(value) > _LONGEST for row in found for value in row[1:]):
            with st.popover(f"All {len(found)}", type="tertiary"):
                table = pd.DataFrame(found, columns=["Setting", "Saved", "Now"]).map(subscripted)
                st.dataframe(table, hide_index=True, width=620)
        if conflict:
            help = "Replace the strategy that was saved elsewhere with the one shown here."
            st.button("Overwrite it", "unsaved_overwrite", help, workspace.save, [workspace.latest_digest()])
        else:
            help = "Make this the workspace's strategy, for later visits and for the commands."
            st.button("Save", "unsaved_save", help, workspace.save, type="primary")
        if stored is not None:
            st.button("Revert", "unsaved_revert", "Go back to the saved strategy.", _revert)


def _changes(stored: Settings, settings: Settings) -> list[tuple[str, str, str]]:
    before, after = dict(stored.of_pages), dict(settings.of_pages)
    found = differences(stored.decider, settings.decider) if workspace.unsaved() else []
    orders = [(title, before.get(name, "default"), after.get(name, "default")) for name, title in _OF_ORDERS.items()]
    return found + [row for row in orders if row[1] != row[2]]


def _revert() -> None:
    workspace.revert()
    for name in _OF_ORDERS:
        state.adopt_page_setting(name, dict((state.saved() or Settings()).of_pages).get(name))
