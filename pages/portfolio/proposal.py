"""The visitor's proposal, and what is worked out from it. The Portfolio page and the report share them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import streamlit as st

from otcore import OtcoreError
from otcore.desk import Proposal, propose
from pages.common import holdings, state, workspace
from pages.common.cache import outcome, remember
from pages.common.page_settings import value_of
from pages.common.view import View

T = TypeVar("T")
UNSAVED = "These orders rest on changes to the strategy that are not saved"
IGNORED = "portfolio_ignored"  # in the session state: the discrepancies in spite of which the visitor wants orders
WITHOUT_FILE = "portfolio_corrections"  # and the corrections for a sum of cash, or for typed weights
MOST_MONEY = 1e15
LOTS = {1: "Whole shares", 0: "Fractions", 10: "Lots of 10", 100: "Lots of 100", 1000: "Lots of 1,000"}
# The page's own settings, as the arguments of `linked` and `value_of`.
CASH: dict[str, Any] = {"name": "portfolio.cash", "default": 1e6, "between": (1.0, MOST_MONEY)}
WORTH: dict[str, Any] = {"name": "portfolio.worth", "default": None, "between": (1.0, MOST_MONEY), "kind": float}
LOT: dict[str, Any] = {"name": "portfolio.lot", "default": 1, "among": LOTS}
LEAST: dict[str, Any] = {"name": "portfolio.least", "default": 0.0, "between": (0.0, MOST_MONEY)}


def proposal_of(view: View) -> Proposal | OtcoreError:
    """From the loaded account, or else the weights under Constraints, or else a sum of cash."""
    market, account, strategy = state.market(), holdings.loaded(), view.settings.decider
    typed = dict(view.settings.constraints.holdings or {})
    valued = holdings.in_money(account)
    money = {} if valued else {"worth": value_of(**WORTH)} if account or typed else {"cash": value_of(**CASH)}
    caveats = (UNSAVED,) if workspace.unsaved() else ()
    stated = None if account else st.session_state.get(WITHOUT_FILE)

    def solve() -> Proposal:
        options: dict[str, Any] = {"x0": view.x0, "solver": view.settings.solver, "corrections": stated, **money}
        with st.spinner("Solving…", show_time=True):
            return replace(propose(market, strategy, account, view.date, **options), caveats=caveats)

    given = account, tuple(money.items()), caveats, stated
    key = view.key, id(market), strategy, view.settings.solver, given
    found = remember("proposals", key, lambda: outcome(solve), size=4)
    if isinstance(found, Proposal) and (ignored := st.session_state.get(IGNORED)) and ignored == found.discrepancies:
        return once("ignoring", found, partial(replace, found, ignore_discrepancies=True))
    return found


def once(name: str, proposal: Proposal, compute: Callable[..., T], *arguments: Any) -> T:
    """`compute(*arguments)`, kept for as long as `proposal` is among the latest."""
    return remember(name, (proposal, *arguments), lambda: compute(*arguments), size=4)
