"""The roadmap in small: the three forks on the visitor's own path."""

import streamlit as st

from otcore.plots.roadmap import condition_html
from otcore.plots.style import ACCENT, NEUTRAL, REGIME_COLORS, translucent
from otcore.teaching import LEAVES, find_leaf
from pages.common import ui
from pages.common.view import View

_QUESTIONS = ("A point or a neighbourhood?", "Must mass stay in it?", "How large is the budget?")
_COLUMN = "display:flex;flex-direction:column;gap:.3rem;flex:1 1 9rem;max-width:15rem"


def show(view: View) -> None:
    leaf = find_leaf(view.sample, view.model)
    columns = []
    for depth, question in enumerate(_QUESTIONS):
        branches = dict.fromkeys(each.path[depth] for each in LEAVES if each.path[:depth] == leaf.path[:depth])
        chips = [_chip(condition_html(branch), ACCENT if branch == leaf.path[depth] else None) for branch in branches]
        columns.append((question, chips))
    outcome = f"{leaf.title}: {view.regime.kind}"
    columns.append(("The result", [_chip(outcome, REGIME_COLORS[view.regime.kind])]))
    forks = [f'<div style="{_COLUMN}"><small>{title}</small>{"".join(chips)}</div>' for title, chips in columns]
    arrow = '<div style="padding-top:1.9rem;opacity:.6" aria-hidden="true">→</div>'
    st.html(f'<div style="display:flex;flex-wrap:wrap;gap:.7rem">{arrow.join(forks)}</div>')
    st.markdown(ui.said(leaf.sentence))
    st.page_link(ui.PAGES["roadmap"], label="Open the whole roadmap", icon=":material/account_tree:")


def _chip(text: str, color: str | None) -> str:
    look = f"border:1px solid {translucent(NEUTRAL, 0.5)};opacity:.65"
    if color:
        look = f"border:2px solid {color};background:{translucent(color, 0.2)};font-weight:600"
    look += ";border-radius:.5rem;padding:.25rem .6rem"
    return f'<div aria-current="{str(bool(color)).lower()}" style="{look}">{text}</div>'
