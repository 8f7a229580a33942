"""The headline figures of the Portfolio page, and its tabs."""

import pandas as pd
import streamlit as st

from otcore.desk import Forecast, Proposal, forecast, tables
from otcore.desk._forecast import periods
from pages.common.page_settings import linked
from pages.common.view import View
from pages.portfolio import journal, risk, trading, what_if
from pages.portfolio.proposal import once

_BOUND = "It should exceed the 90 % upper bound one time in ten. The Risk tab shows how often it did on your data."
_STYLE = """<style>
.st-key-portfolio_cards [data-testid="stMetric"] > div { padding: 0.5rem 0.9rem; }
.st-key-portfolio_cards [data-testid="stMetricDelta"] { background: none; padding-inline: 0; }
</style>"""


def show(view: View, proposal: Proposal) -> None:
    st.html(_STYLE)
    _cards(view, proposal, once("forecasts", proposal, forecast, proposal))
    sections = {
        "Robust trades": trading.trades,
        "Orders": trading.orders,
        journal.TAB: journal.show,
        "Weights": risk.weights,
        "Risk": risk.risk,
        "What if": what_if.show,
        "Frontier": risk.frontier,
        "Limits": risk.limits,
    }
    tie = linked("portfolio.tab", next(iter(sections)), among=sections)
    for tab, section in zip(st.tabs(list(sections), **tie), sections.values(), strict=True):
        if tab.open:
            with tab, st.container(gap="xsmall"):
                section(view, proposal)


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
        _card("Buys plus sells", f"{100 * proposal.turnover:.1f} %", f"one-way {100 * proposal.one_way:.1f} %", help)
        held = tables.held(proposal).abs().ge(0.005).sum()[sides.index]
        largest = f"largest {100 * proposal.weights.abs().max():.1f} %"
        _card("Positions", " → ".join(map(str, held)), largest, f"{order}Those of at least 0.005 % of the account.")


def _card(label: str, value: str, below: str, help: str) -> None:
    st.metric(label, value, below, "off", help=help, border=True, delta_arrow="off")
