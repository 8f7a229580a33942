"""The Backtest page: its controls, its run and its results."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from otcore import DataError
from otcore.evaluation.backtest import Backtest, BacktestSettings, run_backtest
from otcore.plots.backtest import drawdown_figure, equity_figure, turnover_figure, weights_figure
from otcore.text import escape_markdown
from pages.common import controls, ui
from pages.common.controls import KEEP, scoped
from pages.common.view import View
from pages.common.work import stoppable

_FIXED, _RETUNED = "From the sidebar", "Retuned on the past"
_COLUMNS = {
    "annual_return": ("Return (%/yr)", 2, "Compounded, after costs."),
    "std": ("Std. dev. (%)", 3, "Of one period's return."),
    "cvar": ("CVaR (%)", 3, "The mean loss in the worst share τ of periods."),
    "expected_loss": ("Expected loss", 3, "Risk − η · mean: what the models minimise."),
    "sharpe": ("Sharpe", 2, "Annualised, with no risk-free rate."),
    "max_drawdown": ("Drawdown (%)", 1, "The largest fall from a peak."),
    "annual_turnover": ("Turnover (×/yr)", 1, "Bought plus sold in a year, as a multiple of wealth."),
    "annual_cost": ("Costs (%/yr)", 2, "Trading costs, in percent of wealth."),
    "no_answer": ("No answer", 0, "The dates on which the model had no answer and kept its holdings."),
}


def form(view: View) -> BacktestSettings:
    market, mandate = view.market, view.constraints
    dates = market.dates[market.dates >= view.dates[0]]
    if len(dates) < 2:
        raise DataError("The window takes up all the data, so nothing is left to trade. Shorten it in the sidebar.")
    own_cost = mandate is not None and bool(mandate.trading_cost)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        span = controls.period(
            "Period",
            scoped("backtest_period", view),
            dates[-5 * market.periods_per_year - 1 :],
            dates,
            "The first decision and the last close.",
        )
        month, drift = max(market.periods_per_year // 12, 1), "In between, the weights drift with the prices."
        rebalance = controls.whole(f"Trade every ({view.period}s)", f"backtest_rebalance_{view.period}", month, drift)
        cost = None if own_cost else _cost_box()
        mode = st.segmented_control(
            "Parameters",
            [_FIXED, _RETUNED],
            default=_FIXED,
            required=True,
            key="backtest_mode",
            help="Retuning chooses from a grid at each decision, judging only by blocks that had ended by then.",
            **KEEP,
        )
    limits, lookback = mandate and replace(mandate, holdings={}), view.window  # today's holdings were not known then
    strategies: Any = {label: each.varied(constraints=limits) for label, each in controls.strategies(view).items()}
    if mode == _RETUNED:
        with st.expander("Grids and look-back"):
            help = "Candidates are judged on the blocks that ended this recently."
            lookback = controls.whole(f"Look-back ({view.period}s)", scoped("backtest_lookback", view), lookback, help)
            strategies = controls.grid_boxes("backtest", strategies)
    if len(span) < 2:
        raise DataError("Pick the first and the last date of the period.")
    return BacktestSettings(
        start=span[0],
        end=span[1],
        strategies=strategies,
        rebalance=rebalance,
        trading_cost=cost,
        horizon=max(view.horizon, 2),
        lookback=lookback,
    )


def result(view: View, settings: BacktestSettings) -> Backtest | None:
    """The backtest, or None if the visitor stopped it."""
    key, run = (view.market.fingerprint, view.loss, settings), partial(run_backtest, view.market, view.loss, settings)
    return stoppable(st.empty(), "backtest", key, lambda told: run(progress=told), "steps", 3)


def show(view: View, backtest: Backtest) -> None:
    ours, names = view.label, list(backtest.weights)
    st.markdown(_headline(backtest, ours))
    wealth, drawdown, turnover, weights, decisions = st.tabs(["Wealth", "Drawdown", "Turnover", "Weights", "Decisions"])
    with wealth:
        ui.chart(equity_figure(backtest), "backtest_equity")
    with drawdown:
        ui.chart(drawdown_figure(backtest), "backtest_drawdown")
    with turnover:
        ui.chart(
            turnover_figure(backtest, controls.pick("Model", "backtest_turnover_of", names, ours)), "backtest_turnover"
        )
    with weights:
        with st.container(horizontal=True, vertical_alignment="center"):
            label = controls.pick("Model", "backtest_weights_of", names, ours)
            ui.download_csv(backtest.weights[label], "backtest-weights")
        if backtest.weights[label].columns.empty:
            st.info(f"{label} never had an answer, so it stayed in cash.")
        else:
            ui.chart(weights_figure(backtest, label), "backtest_weights")
    with decisions:
        config = {
            "date": st.column_config.DateColumn("Date"),
            "model": "Model",
            "parameters": st.column_config.TextColumn("Parameters", width=270),
            "turnover": st.column_config.NumberColumn("Turnover", format="percent"),
            "cost": st.column_config.NumberColumn("Cost (%)", format="%.3f"),
            "message": "Why there was no answer",
        }
        ui.table(
            backtest.decisions, "backtest-decisions", False, column_order=list(config), column_config=config, height=290
        )
    lowest = ("std", "cvar", "expected_loss", "max_drawdown", "annual_turnover", "annual_cost")
    table = backtest.summary.copy()
    table.loc[table["annual_turnover"] == 0, table.columns.drop("no_answer")] = math.nan  # idle cash wins nothing
    controls.marked_table(table, "backtest-summary", _COLUMNS, lowest, ("annual_return", "sharpe"))
    for warning in backtest.warnings:
        ui.caution(warning)
    st.caption(_rules(view, backtest.settings))
    ui.download_csv(backtest.equity, "backtest-wealth", label="Download the wealth of every model")


def _cost_box() -> float:
    help = "In percent of the amount traded: 0.1 is 10 basis points. Models weigh only a cost set under Constraints."
    return st.number_input("Trading cost (%)", 0.0, 10.0, 0.1, 0.05, "%g", "backtest_cost", help, width=160, **KEEP)


def _headline(backtest: Backtest, ours: str) -> str:
    final, losses = backtest.equity.iloc[-1], backtest.summary["expected_loss"]
    traded = backtest.summary["annual_turnover"] > 0
    if not traded.any():
        return "**No model ever had an answer**, so every portfolio stayed in cash."
    richest, best = final[traded].idxmax(), losses[traded].idxmin()
    own = f"1 became {final[ours]:,.2f} with {ours}" if traded[ours] else f"{ours} never had an answer"
    most = "the most of any model" if richest == ours else f"and {final[richest]:,.2f} with {richest}, the highest"
    return f"After costs, **{own}**, {most}. {best} had the lowest expected loss."


def _rules(view: View, settings: BacktestSettings) -> str:
    parts = [
        "Every portfolio starts in cash, and trades at the close on which it is decided, using nothing later. "
        "On a date with no answer the holdings are kept, and the date is counted."
    ]
    if all(len(candidates) == 1 for candidates in settings.contestants(view.loss).values()):
        parts.append("Parameters that you chose after seeing this period flatter the result; retuned ones do not.")
    if view.constraints is not None:
        parts.append("Your constraints apply at every trade, against the drifted weights.")
    if settings.trading_cost is None:
        parts.append("The trading cost is the one set under Constraints.")
    if view.x0 or view.settings.bounded:
        parts.append("Each date uses its observed state and unbounded returns, whatever the sidebar says.")
    return escape_markdown(" ".join(parts))
