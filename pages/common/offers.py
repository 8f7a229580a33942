"""Buttons beside an answer that surprises: it is all in bills, equals the benchmark, or ignores expected returns."""

from collections.abc import Iterable
from typing import Any

import streamlit as st

from otcore import MeanVariance, Solution
from otcore.market._cash import favoured_cash
from otcore.solvers._notes import BenchmarkNote
from otcore.text import escape_markdown
from pages.common import state
from pages.common.fields import FIELDS
from pages.common.mandate import edited
from pages.common.view import View


def beside(view: View, solution: Solution, notes: Iterable[str]) -> None:
    """A warning with the Markdown `notes`, and next to it whatever can be offered for the visitor's `solution`."""
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.warning("  \n".join(notes), icon=":material/warning:")
        if (asset := favoured_cash(view.market, view.chosen, solution.weights)) is not None:
            help = "It is then not bought, a holding in it is sold, and cash earns its return in a backtest."
            _button(f"Treat {escape_markdown(asset)} as cash", "offer_cash", help, cash_asset=asset)
        if any(isinstance(note, BenchmarkNote) for note in solution.notes):
            help = "The strategy then minimises total risk, and the tracking error is only reported."
            _button("Use the benchmark for comparison only", "offer_comparison", help, track_benchmark=False)
        if means_are_idle():
            use_means()


def means_are_idle() -> bool:
    """Whether the visitor has expected returns that η = 0 leaves unused. A volatility target chooses its own η."""
    strategy = state.settings().strategy
    return bool(strategy.expected_returns) and strategy.loss == MeanVariance(0) and strategy.volatility_target is None


def use_means() -> None:
    eta = state.settings().eta or FIELDS["eta"].usual
    help = f"The strategy then weighs return against risk, with η = {eta:g}."
    st.button("Use my expected returns", "expected_use", help, state.adopt, kwargs={"means_aside": False, "eta": eta})


def _button(label: str, key: str, help: str, **changes: Any) -> None:
    def accept() -> None:
        state.adopt(constraints=edited(state.settings().constraints, **changes))

    st.button(label, key, help, accept)
