"""The headline figures of the Portfolio page, and its tabs."""

import math

import pandas as pd
import streamlit as st

from otcore.desk import Forecast, Proposal, forecast, tables
from pages.common.own import linked
from pages.common.view import View
from pages.portfolio import risk, trading
from pages.portfolio.desk import once

_WORST = "The worst case is the highest that it gets when the past is rewritten within the ambiguity radius ρ."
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
        "Weights": risk.weights,
        "Risk": risk.risk,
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

    def card(label: str, name: str, decimals: int, meaning: str) -> None:
        def both(column: pd.Series) -> str:
            return " → ".join("unbounded" if math.isnan(x) else f"{x:z.{decimals}f}" for x in column) + " %"

        worst = sides[f"worst_{name}"]
        below = "no bound on the worst case" if worst.isna().all() else f"worst case {both(worst)}"
        _card(label, both(sides[name]), below, f"{order}{meaning} {_WORST}")

    similar = f"It is forecast from the past {view.period}s that resemble today."
    tail = f"The mean loss in the worst {100 * found.tau:g} % of {view.period}s"
    if total := proposal.holdings.total:
        tail += f": {total * sides.loc['proposed', 'cvar'] / 100:,.0f} for the proposal"
    with st.container(horizontal=True, key="portfolio_cards"):
        card("Volatility, a year", "volatility", 1, f"The standard deviation of returns. {similar}")
        card(f"Loss on a bad {view.period} (CVaR)", "cvar", 2, f"{tail}. {similar}")
        if "tracking_error" in sides:
            card("Tracking error, a year", "tracking_error", 1, "The volatility of the return less the benchmark's.")
        help = "In percent of the account. One-way turnover is half of it, as funds report it."
        _card("Buys plus sells", f"{100 * proposal.turnover:.1f} %", f"one-way {100 * proposal.one_way:.1f} %", help)
        held = tables.held(proposal).abs().ge(0.005).sum()[sides.index]
        largest = f"largest {100 * proposal.weights.abs().max():.1f} %"
        _card("Positions", " → ".join(map(str, held)), largest, f"{order}Those of at least 0.005 % of the account.")


def _card(label: str, value: str, below: str, help: str) -> None:
    st.metric(label, value, below, "off", help=help, border=True, delta_arrow="off")
