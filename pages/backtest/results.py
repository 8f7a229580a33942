"""What a backtest found: the verdict, the charts and the figures."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from otcore import EqualWeight, FixedWeights
from otcore.evaluation.backtest import Backtest
from otcore.evaluation.lineup import RECOMMENDED, title
from otcore.evaluation.significance import paired_tests, verdict
from otcore.plots.backtest import drawdown_figure, equity_figure, target_figure, turnover_figure, weights_figure
from otcore.text import escape_markdown, every, subscripted
from pages.common import controls, ui
from pages.common.live_chart import live_chart
from pages.common.page_settings import linked
from pages.common.view import View

_TABLE_NOTE = "The figures are after costs. The best value in each column is highlighted."


def show(view: View, backtest: Backtest) -> None:
    _verdict(backtest, view.label if view.label in backtest.weights else RECOMMENDED)
    tabs: dict[str, Callable[..., None]] = {
        "Wealth": partial(_wealth, view),
        "Drawdown": partial(_drawdown, view),
        **({} if backtest.targets is None else {"Volatility target": _target}),
        "Turnover": _turnover,
        "Weights": _weights,
        "Decisions": _decisions,
    }
    ui.tabs(tabs, "backtest_tab", backtest)
    table = backtest.summary.rename(columns={"sharpe": "annual_sharpe"})
    table.loc[~table.index.isin(backtest.invested), table.columns.drop("no_answer")] = math.nan
    first, last = backtest.equity.index[[0, -1]]
    controls.figures(table, "backtest", view.period, _TABLE_NOTE, start=first, end=last)
    controls.cautions(backtest.warnings)
    st.caption(_rules(view, backtest))
    ui.download_csv(backtest.equity.round(8), "backtest-wealth", label="Download the wealth of every strategy")


def _verdict(backtest: Backtest, ours: str) -> None:
    if not backtest.invested:
        st.markdown("**No strategy ever held anything**, so every portfolio stayed in cash.")
        return
    final, losses = backtest.equity.iloc[-1][backtest.invested], backtest.losses()
    best = backtest.summary.loc[backtest.invested, "expected_loss"].idxmin()
    shown = [name for name in dict.fromkeys([ours, final.idxmax()]) if name in final]
    wealth = " and ".join(f"{final[name]:,.2f} with {name}" for name in shown)
    leading = [name for name in dict.fromkeys([ours, RECOMMENDED]) if name in losses and len(final) > 1]
    controls.verdict(
        f"After costs, a wealth of 1 became {wealth}, which ended highest. {best} had the lowest realised loss.",
        [verdict(paired_tests(losses, name, overlap=1), name) for name in leading],
        "“Clearly” means significant at the 5 % level, allowing for all the comparisons together. The test uses the "
        f"realised loss in {len(losses)} separate periods. Final wealth is mostly luck, because it takes decades to "
        "tell mean returns apart.",
    )


def _wealth(view: View, backtest: Backtest) -> None:
    live_chart(equity_figure(_chosen(view, backtest)), "backtest_equity", "The wealth of each strategy")


def _drawdown(view: View, backtest: Backtest) -> None:
    live_chart(drawdown_figure(_chosen(view, backtest)), "backtest_drawdown", "The drawdown of each strategy")


def first_shown(view: View, names: Iterable[str]) -> list[str]:
    """The strategies that a chart starts with: the recommended one, the visitor's own, and the simplest mixes."""
    simple = (kind.label(view.loss) for kind in (EqualWeight, FixedWeights))
    wanted = {RECOMMENDED, view.label, view.chosen.model.label(view.loss), *simple}
    return [name for name in names if name in wanted]


def _narrowed(backtest: Backtest, names: list[str]) -> Backtest:
    """`backtest` with only these strategies' wealth and drawdown, for a chart."""
    decisions = backtest.decisions[backtest.decisions["model"].isin(names)]
    return replace(backtest, equity=backtest.equity[names], drawdown=backtest.drawdown[names], decisions=decisions)


def _chosen(view: View, backtest: Backtest) -> Backtest:
    names, usual = list(backtest.equity), first_shown(view, backtest.equity)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption("Strategies in the chart", width="content")
        looks: dict[str, Any] = {"selection_mode": "multi", "label_visibility": "collapsed"}
        shown = st.pills("Strategies in the chart", names, **looks, **linked("backtest.shown", usual, among=names))
    return _narrowed(backtest, [name for name in names if name in (shown or usual)])


def _target(backtest: Backtest) -> None:
    assert backtest.targets is not None
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = controls.contestant("Portfolio", "backtest.of", list(backtest.targets["model"].unique()))
        rows, summary = backtest.targets[backtest.targets["model"] == name], backtest.summary.loc[name]
        relative = backtest.benchmark is not None and backtest.track_benchmark
        measure, column = (
            ("tracking error", "annual_tracking_error") if relative else ("volatility", "annual_volatility")
        )
        st.caption(
            f"Realised {measure} was {summary[column]:.1f} % against a target of {rows['target'].iloc[0]:g} %."
            + f" Cash averaged {100 * rows['cash'].mean():.0f} %, and earned the risk-free rate." * (not relative),
            width="stretch",
        )
        ui.download_csv(backtest.targets.round({"forecast": 4, "cash": 6}), "backtest-targets", False)
    live_chart(target_figure(backtest, name), "backtest_target", "Realised volatility against the target")


def _turnover(backtest: Backtest) -> None:
    name = controls.contestant("Portfolio", "backtest.of", list(backtest.weights))
    live_chart(turnover_figure(backtest, name), "backtest_turnover", "The turnover at each decision")


def _weights(backtest: Backtest) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = controls.contestant("Portfolio", "backtest.of", list(backtest.weights))
        ui.download_csv(backtest.positions(), "backtest-weights", False, "Download the weights of every decision")
    if name in backtest.invested:
        live_chart(weights_figure(backtest, name), "backtest_weights", "The weights over time")
    else:
        st.info(f"{title(name)} never held anything, so it stayed in cash.")


def _decisions(backtest: Backtest) -> None:
    config: dict[str, Any] = {
        "date": st.column_config.DateColumn("Date"),
        "model": "Strategy",
        "parameters": st.column_config.TextColumn("Parameters", width=270),
        "turnover": st.column_config.NumberColumn("Two-way turnover", format="percent"),
        "one_way": st.column_config.NumberColumn("One-way turnover", format="percent"),
        "cost": st.column_config.NumberColumn("Cost (%)", format="%.3f"),
        "message": "Why there was no answer",
    }
    rows = backtest.decisions.round({"turnover": 6, "one_way": 6, "cost": 6})
    rows["parameters"] = rows["parameters"].map(subscripted)
    ui.table(rows, "backtest-decisions", False, column_order=list(config), column_config=config, height=290)


def _rules(view: View, backtest: Backtest) -> str:
    settings, mandate = backtest.settings, view.constraints
    contestants = settings.contestants(view.loss)
    held = getattr(contestants[RECOMMENDED].strategies[0].constraints, "holdings", None)
    parts = [
        f"Every portfolio starts {'from your holdings' if held else 'in cash'}, and is rebalanced "
        f"{every(settings.rebalance, view.period)} at the close, using only the data known at that time. "
        "The recommended strategy ignores estimated returns.",
        ui.means_aside(view) * (view.label in contestants),
        "Parameters that you chose after seeing this period flatter the result. Retuning avoids that."
        * all(len(candidates) == 1 for candidates in contestants.values()),
        "Your constraints apply at every rebalancing, starting from the drifted weights." * (mandate is not None),
        "The trading cost is the one set under Constraints." * (settings.trading_cost is None),
        "The loss is measured on the return relative to the benchmark."
        * (backtest.benchmark is not None and backtest.track_benchmark),
        "Cash earns the return of your cash asset." * (not isinstance(settings.risk_free, float)),
        "The backtest uses the observed state on each date, and no bounded support."
        * bool(view.x0 or view.settings.bounded),
    ]
    return escape_markdown(" ".join(parts))
