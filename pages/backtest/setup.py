"""The controls of a backtest, and its run."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import streamlit as st

from otcore import Constraints, DataError
from otcore.evaluation.backtest import Backtest, BacktestSettings, run_backtest
from otcore.plots.backtest import equity_figure
from pages.backtest.results import first_shown
from pages.common import controls, ui
from pages.common.live_chart import live_chart
from pages.common.mandate import LARGEST, assumed_cost, rebalance_every, rebalancing
from pages.common.page_settings import linked
from pages.common.view import View
from pages.common.widgets import mirror
from pages.common.work import Progress, refined

_YEARS = 5
_LONG = 1000  # decisions times assets, from which a sketch is drawn first
_SKETCHED = 3  # decisions


def form(view: View) -> BacktestSettings:
    market, mandate, period = view.market, view.constraints, view.period
    dates = market.dates[market.dates >= view.dates[0]]
    if len(dates) < 2:
        raise DataError("The window takes up all the data, so nothing is left to trade. Shorten it in the sidebar.")
    recent = dates[-_YEARS * market.periods_per_year - 1 :]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        span = controls.period(
            "Period", "backtest.period", recent, dates, "Choose the dates of the first decision and of the last close."
        )
        help = "The weights drift between trades. This is the same setting as on the Constraints page."
        every = round(rebalancing(view.mandate))
        tie, most = mirror("backtest_every", every, rebalance_every), max(int(LARGEST), every)
        st.number_input(f"Rebalance every ({period}s)", 1, most, help=help, width=170, **tie)
        own_cash = mandate is not None and mandate.cash_asset is not None  # its return is the rate
        rate = 0.0 if own_cash else _risk_free()
        help = "Choose each model's parameters again at each decision, using only the data known by then."
        retune = st.toggle("Retune", help=help, **linked("backtest.retune", False))
        held = mandate is not None and bool(mandate.holdings)
        help = "Start from today's holdings instead of cash. That uses hindsight, and can flatter the result."
        held = held and st.toggle("From my holdings", help=help, **linked("backtest.holdings", False))
        cost = _cost(mandate)
    limits = mandate if held or mandate is None else replace(mandate, holdings={})
    strategies: Any = {name: each.varied(constraints=limits) for name, each in controls.strategies(view).items()}
    lookback = view.first_window
    if retune:
        with st.expander("Tuning grids and look-back"):
            help = "The candidates are judged on the test periods that ended within this look-back."
            lookback = controls.whole(f"Look-back ({period}s)", "backtest.lookback", lookback, help)
            strategies = controls.grid_boxes("backtest", strategies, period)
    if len(span) < 2:
        raise DataError("Pick the first and the last date of the period.")
    return BacktestSettings(
        strategies=strategies,
        start=span[0],
        end=span[1],
        rebalance=every,
        trading_cost=cost,
        horizon=max(view.horizon, 2),
        lookback=lookback,
        risk_free=rate,
    )


def run(view: View, settings: BacktestSettings, show: Callable[[View, Backtest], None]) -> None:
    """Run the backtest and `show` it. A long one is sketched first."""

    contestants = settings.contestants(view.loss)
    sketched = first_shown(view, contestants)

    def work(progress: Progress) -> Backtest:
        periods = len(view.market.returns.loc[str(settings.start) : str(settings.end)])
        decisions = periods / settings.rebalance
        if decisions > 4 * _SKETCHED and decisions * len(view.sample.assets) > _LONG:
            middles = {name: x.strategies[x.middle] for name, x in contestants.items() if name in sketched}
            rough = replace(settings, strategies=middles, rebalance=-(-periods // _SKETCHED))
            progress.draft(run_backtest(view.market, view.loss, rough, progress=progress.heed))
        return run_backtest(view.market, view.loss, settings, progress=progress)

    key = view.market.fingerprint, view.loss, settings
    with refined(st.empty(), "backtest", key, work, "steps", 3, shared=view.public) as (backtest, final):
        if backtest and final:
            show(view, backtest)
        elif backtest:
            st.caption(f"This preview rebalances only {_SKETCHED} times. The full backtest will replace it.")
            live_chart(equity_figure(backtest), "backtest_sketch", "A preview of the wealth of each strategy")


def _risk_free() -> float:
    help = "In percent a year. Cash earns it, and the Sharpe ratio is net of it."
    tie = linked("backtest.risk_free", 0.0, between=(-10.0, 100.0))
    return st.number_input("Risk-free rate (%)", -10.0, 100.0, step=0.5, format="%g", help=help, width=140, **tie)


def _cost(mandate: Constraints | None) -> float | None:
    """The cost to charge in place of the constraints' own, with a link to where it is set."""
    stated = mandate.trading_cost if mandate else None
    cost = None if stated else assumed_cost()
    amount = "by asset" if isinstance(stated, dict) and stated else f"{stated or cost:g} %"
    label, help = f"Trading cost: {amount}{' (assumed)' * bool(cost)}", "Set it on the Constraints page."
    with st.container(width="content", height=38, border=False, vertical_alignment="center"):
        st.page_link(ui.PAGES["constraints"], label=label, icon=":material/edit:", help=help)
    return cost
