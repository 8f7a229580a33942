"""The look of the pages that are meant for a class."""

import re

import streamlit as st

from otcore.plots.style import ACCENT, INSIDE, NEUTRAL, PULLED, PUSHED

_LARGE_TYPE = """
.st-key-lesson_text p { font-size: clamp(1.25rem, 1.75vw, 2.3rem); line-height: 1.3; }
.st-key-lesson_steps p { font-size: 1.1rem; }
.js-plotly-plot :is(.xaxislayer-above, .yaxislayer-above, .annotation, .slider-container, .textpoint) text,
.js-plotly-plot :is(.xtitle, .x2title, .ytitle) { fill: currentColor !important; fill-opacity: 0.9 !important; }
"""
# The entries of the legend: (symbol, meaning, colour).
_DOTS = [("●", "as it happened", NEUTRAL), ("●", "kept in the fiber", INSIDE)]
_MOVES = [("→", "pulled in", PULLED), ("→", "pushed out", PUSHED), ("↕", "return moved", ACCENT)]


def dress() -> None:
    st.html(f"<style>{_LARGE_TYPE}</style>")


def key(with_moves: bool) -> None:
    """What the dots and arrows of the lesson mean."""
    shown = _DOTS + _MOVES * with_moves
    items = (f'<span><b style="color:{color}">{symbol}</b> {meaning}</span>' for symbol, meaning, color in shown)
    look = "display:flex;flex-wrap:wrap;gap:0 1.3rem;justify-content:end;font-size:1.15rem"
    st.html(f'<div style="{look}">{"".join(items)}</div>')


def say(text: str) -> None:
    """The lesson's own Markdown, with real subscripts and no line break inside a figure."""
    text = re.sub(r" (?=[=%])|(?<==) ", "\N{NO-BREAK SPACE}", text)
    st.markdown(re.sub(r"_(min|max)", r"<sub>\1</sub>", text), unsafe_allow_html=True)
