"""The headline figures of the Portfolio page, and its tabs."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import streamlit as st

from otcore.desk import Forecast, Proposal, forecast, tables
from otcore.desk._forecast import periods
from pages.common import state
from pages.common.page_settings import value_of
from pages.common.view import View
from pages.common.widgets import mirror
from pages.portfolio import journal, risk, trading, what_if
from pages.portfolio.proposal import once

_BOUND = "It should exceed the 90 % upper bound one time in ten. The Risk tab shows how often it did on your data."
_STYLE = """<style>
.st-key-portfolio_cards [data-testid="stMetric"] > div { padding: 0.35rem 0.9rem; }
.st-key-portfolio_cards [data-testid="stMetricDelta"] { background: none; padding-inline: 0; }
.st-key-portfolio_ticket [data-testid="stAlertContainer"] { padding-block: 0.5rem; }
.st-key-portfolio_ticket button { padding-inline: 0.55rem; }
</style>"""
_SETTING = "portfolio.tab"
_RISK = "Risk"
# Each section, under its name in a link. Those of _OF_RISK share one tab.
_SECTIONS: dict[str, Callable[[View, Proposal], None]] = {
    "Orders": trading.orders,
    "Robust trades": trading.trades,
    "Weights": risk.weights,
    _RISK: risk.risk,
    "What if": what_if.show,
    "Frontier": risk.frontier,
    "Limits": risk.limits,
    journal.TAB: journal.show,
}
_OF_RISK = {_RISK: "Forecast", "What if": "What if", "Frontier": "Efficient frontier"}


def show(view: View, proposal: Proposal) -> None:
    def choose(name: str) -> None:
        state.adopt_page_setting(_SETTING, None if name == first else name)

    st.html(_STYLE)
    _cards(view, proposal, once("forecasts", proposal, forecast, proposal))
    names = [name for name in _SECTIONS if name == _RISK or name not in _OF_RISK]
    first = names[0]
    section = value_of(_SETTING, first, among=_SECTIONS)
    shown = section if section in names else _RISK
    with st.tabs(names, **mirror("portfolio_tab", shown, choose))[names.index(shown)], st.container(gap="xsmall"):
        if shown == _RISK:
            looks: dict[str, Any] = {"label_visibility": "collapsed", **mirror("portfolio_risk", section, choose)}
            st.segmented_control("View", list(_OF_RISK), format_func=_OF_RISK.__getitem__, required=True, **looks)
        _SECTIONS[section](view, proposal)


def _cards(view: View, proposal: Proposal, found: Forecast) -> None:
    sides = found.figures if proposal.current.any() else found.figures.loc[["proposed"]]
    order = "Held now → proposed. " * (len(sides) > 1)

    def both(column: pd.Series, decimals: int = 1) -> str:
        return " → ".join(f"{x:z.{decimals}f}" for x in column) + " %"

    def card(label: str, name: str, decimals: int, meaning: str) -> None:
        below = f"90 % bound {both(sides[f'high_{name}'], decimals)}"
        _card(label, both(sides[f"expected_{name}"], decimals), below, f"{order}{meaning}")

    ahead = f"to expect over the next {periods(found.horizon, view.period)}"
    tail = f"The mean loss {ahead}, in the worst {100 * found.tau:g} % of {view.period}s"
    if total := proposal.holdings.total:
        tail += f": {total * sides.loc['proposed', 'expected_cvar'] / 100:,.0f} for the proposal"
    window = periods(len(proposal.sample), view.period)
    with st.container(horizontal=True, key="portfolio_cards", gap="xsmall"):
        card("Forecast volatility", "volatility", 1, f"The volatility {ahead}, in percent a year. {_BOUND}")
        help = f"{order}The standard deviation that these weights had over the window, in percent a year."
        _card("Historical volatility", both(sides["historical_volatility"]), f"over the last {window}", help)
        card(f"Bad {view.period} (CVaR)", "cvar", 2, f"{tail}.")
        if "tracking_error" in sides:
            active = f"The volatility of the return less the benchmark's {ahead}, in percent a year."
            card("Tracking error", "tracking_error", 1, active)
        help = "In percent of the account. One-way turnover is half of it, as funds report it."
        _card(
            "Turnover (buys + sells)",
            f"{100 * proposal.turnover:.1f} %",
            f"one-way {100 * proposal.one_way:.1f} %",
            help,
        )
        held = tables.held(proposal).abs().ge(0.005).sum()[sides.index]
        largest = f"largest {100 * proposal.weights.abs().max():.1f} %"
        _card(
            "Positions",
            " → ".join(map(str, held)),
            largest,
            f"{order}Positions under 0.005 % of the account are not counted.",
        )


def _card(label: str, value: str, below: str, help: str) -> None:
    st.metric(label, value, below, "off", help=help, border=True, delta_arrow="off")
