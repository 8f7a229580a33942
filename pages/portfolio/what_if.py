"""The tab that sets today beside an imagined state, with the most stressed dates of the data as presets."""

import math
from typing import Any

import pandas as pd
import streamlit as st

from otcore import OtcoreError
from otcore.desk import Proposal
from otcore.desk._forecast import forecast, periods
from otcore.desk._what_if import Stress, WhatIf, observed_state, stresses, what_if
from otcore.text import escape_markdown
from pages.common import ui
from pages.common.cache import outcome, remember
from pages.common.page_settings import linked
from pages.common.view import View
from pages.portfolio.proposal import once
from pages.portfolio.tab_parts import table

_TODAY = "Today"
_MOST_BOXES = 4
_ROWS = {  # the heading of each figure, and its factor
    "current": ("Forecast volatility of your holdings (% a year)", 1),
    "proposed": ("Forecast volatility of the proposal (% a year)", 1),
    "current_tracking_error": ("Tracking error of your holdings (% a year)", 1),
    "proposed_tracking_error": ("Tracking error of the proposal (% a year)", 1),
    "cash": ("Cash in the proposal (%)", 100),
    "turnover": ("Buys plus sells (%)", 100),
}


def show(view: View, proposal: Proposal) -> None:
    today, worst = observed_state(proposal), once("stresses", proposal, stresses, proposal)
    if today:
        state = _imagined(view, today, worst)
        key = proposal, tuple(state.items())
        found = remember("what_ifs", key, lambda: outcome(lambda: what_if(proposal, state)), size=8)
    with st.grid(2, min_column_width=400):
        with st.container(gap="xsmall"):
            if not today:
                st.info("This strategy uses no side information, so there is no state to imagine.")
            elif isinstance(found, OtcoreError):
                ui.caution(found, "**There is no proposal for this state.**")
            else:
                _compared(view, proposal, found)
        if worst:
            with st.container(gap="xsmall"):
                _losses(view, proposal, worst)


def _imagined(view: View, today: dict[Any, float], worst: list[Stress]) -> dict[Any, float]:
    """The values that differ from today's: those of a preset, under whatever the visitor has typed."""
    presets: dict[str, dict[Any, float]] = {f"{x.date:%Y-%m-%d}": x.state for x in worst if x.state} | {_TODAY: {}}
    help = "Each date ends one of the largest market falls in your data. An indicator that trends keeps today's value."
    tie = linked("portfolio.stress", next(iter(presets)), among=presets)
    names = list(today)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        chosen = st.selectbox("Start from the state of", list(presets), help=help, width=180, **tie)
        state = today | presets[chosen]
        if len(names) > _MOST_BOXES:
            names = st.multiselect("Indicators to change", names, names[:2], max_selections=20, width=400)
        for name in names:
            spread = float(view.market.covariates[name].std())
            state[name] = st.number_input(
                f"{escape_markdown(name)} :gray[(today {today[name]:.4g})]",
                -1e15,
                1e15,
                float(state[name]),
                10.0 ** math.floor(math.log10(spread)) if 0 < spread < math.inf else 1.0,
                "%.5g",
                f"what_if_{chosen}_{name}_{state[name]}",
                width=235,
            )
    return {name: value for name, value in state.items() if value != today[name]}


def _compared(view: View, proposal: Proposal, found: WhatIf) -> None:
    shown = [x for x in _ROWS if x in found.figures and (proposal.current.any() or not x.startswith("current"))]
    rows = pd.DataFrame({_ROWS[x][0]: _ROWS[x][1] * found.figures[x] for x in shown}).T.round(4) + 0.0
    st.markdown("**Today beside the imagined state**")
    table(view, proposal, rows.rename(columns=str.capitalize).rename_axis("Measure"), "what-if", 1)
    for note in found.notes:
        ui.caution(note)
    advice = " With a volatility target it would hold cash when the forecast rises."
    st.caption(
        "The proposal is made afresh for the imagined state. Your orders do not change."
        + advice * (proposal.strategy.volatility_target is None)
    )


def _losses(view: View, proposal: Proposal, worst: list[Stress]) -> None:
    span = periods(once("forecasts", proposal, forecast, proposal).horizon, view.period)
    columns = {"Your holdings (% lost)": [x.current_loss for x in worst]} if proposal.current.any() else {}
    columns["Today's proposal (% lost)"] = [x.proposed_loss for x in worst]
    dates = pd.Index([f"{x.date:%Y-%m-%d}" for x in worst], name=f"The {span} to")
    st.markdown("**What today's weights would have lost in the largest market falls**")
    table(view, proposal, pd.DataFrame(columns, dates).round(4), "stress-losses", 1)
    st.caption("A negative loss is a gain. A dash means that too many of the assets had no prices then.")
