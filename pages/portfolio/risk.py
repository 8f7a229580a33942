"""The tabs on what is held and proposed: weights, risk, the frontier and the limits."""

from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from otcore import Constraints
from otcore.desk import Proposal, binding_limits, forecast, risk_frontier, tables, track_record
from otcore.desk._forecast import explanation
from otcore.plots.desk import frontier_figure, paired_figure, record_figure
from otcore.text import counted, escape_markdown
from pages.common import state, ui
from pages.common.live_chart import live_chart
from pages.common.view import View
from pages.portfolio.proposal import once
from pages.portfolio.tab_parts import table, worked


def weights(view: View, proposal: Proposal) -> None:
    found, sectors = once("forecasts", proposal, forecast, proposal), view.sectors
    with st.grid(2, min_column_width=400):
        _pair(view, proposal, "Weights", tables.held(proposal), "Asset", "%")
        if sectors:
            _pair(view, proposal, "Sector exposures", 100 * found.exposures(sectors), "Sector", "%")
        else:
            st.page_link(ui.PAGES["constraints"], label="Add sectors to see their exposures", icon=":material/add:")


def risk(view: View, proposal: Proposal) -> None:
    found = once("forecasts", proposal, forecast, proposal)
    with st.grid(2, min_column_width=400):
        with st.container(gap="xsmall"):
            st.markdown("**How well has the forecast held on your data?**")
            _record(view, proposal)
        parts, unit = tables.contributions(found), "points of the model's estimate of volatility"
        _pair(view, proposal, "Contributions to risk", parts, "Asset", unit)
    st.caption(explanation(proposal, found))
    table(view, proposal, tables.risk_measures(found, view.period), "risk")


def frontier(view: View, proposal: Proposal) -> None:
    def clicked(point: dict[str, Any]) -> None:
        if isinstance(eta := point.get("customdata"), int | float):
            state.adopt(**{"eta": eta, "means_aside": False} if eta else {"means_aside": True})

    if (points := worked("frontier", proposal, risk_frontier, proposal)) is None:
        return
    figure = frontier_figure(
        points, proposal.constraints.benchmark is not None and proposal.constraints.track_benchmark
    )
    live_chart(figure, "frontier", "The efficient frontier", clicked)
    st.caption(
        "Each point is the portfolio that your strategy and limits give with another weight η on the mean return. "
        f"Click a point to use it. **The estimated returns are uncertain.** They come from the same {view.period}s "
        "that the portfolios were chosen on, and are far less reliable than the risk."
    )
    table(view, proposal, tables.efficient_frontier(points), "frontier", shown=False)


def limits(view: View, proposal: Proposal) -> None:
    if (binding := worked("limits", proposal, binding_limits, proposal)) is None:
        return
    count = len(proposal.constraints.report(proposal.weights))
    if binding.empty:
        st.markdown(f"**None of your {counted(count, 'limit')} binds.**" if count else "**You have set no limits.**")
    else:
        st.markdown(
            "**These limits bind.** Each was loosened by one step and the portfolio was solved again. The table shows "
            "what changed, with the highest shadow price first."
        )
        table(view, proposal, tables.shadow_prices(binding), "binding-limits", 3)
    st.page_link(ui.PAGES["constraints"], label="Edit the constraints", icon=":material/rule:")


def _pair(view: View, proposal: Proposal, title: str, rows: pd.DataFrame, subject: str, unit: str) -> None:
    name = title.lower().replace(" ", "-")
    with st.container(gap=None):
        st.markdown(f"**{title}**")
        live_chart(paired_figure(rows, unit.replace("%", "percent of the account").capitalize(), 20), name, title)
        table(view, proposal, tables.paired(rows, subject, unit), name, shown=False)


def _record(view: View, proposal: Proposal) -> None:
    limits = replace(proposal.strategy.constraints or Constraints(), holdings=None, turnover=None, trading_cost=0.0)
    key = view.market.fingerprint, view.date, proposal.strategy.varied(constraints=limits)
    if (record := worked("record", key, track_record, proposal)) is not None:
        st.markdown(escape_markdown(record.summary))
        live_chart(record_figure(record), "record", "Past forecasts of volatility, and what followed")
        st.caption("Each bar follows a portfolio that was decided and forecast on that date, from what was known then.")
        table(view, proposal, tables.past_forecasts(record), "forecasts", shown=False)
