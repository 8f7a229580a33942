"""What a backtest found: the verdict, the charts and the figures."""

import math
from typing import Any

import streamlit as st

from otcore.evaluation.backtest import Backtest
from otcore.evaluation.lineup import RECOMMENDED, title
from otcore.evaluation.significance import paired_tests, verdict
from otcore.plots.backtest import drawdown_figure, equity_figure, target_figure, turnover_figure, weights_figure
from otcore.text import escape_markdown, every, subscripted
from pages.common import controls, ui
from pages.common.live_chart import live_chart
from pages.common.view import View


def show(view: View, backtest: Backtest) -> None:
    _verdict(backtest, view.label if view.label in backtest.weights else RECOMMENDED)
    tabs = {
        "Wealth": _wealth,
        "Drawdown": _drawdown,
        **({} if backtest.targets is None else {"Volatility target": _target}),
        "Turnover": _turnover,
        "Weights": _weights,
        "Decisions": _decisions,
    }
    ui.tabs(tabs, "backtest_tab", backtest)
    table = backtest.summary.rename(columns={"sharpe": "annual_sharpe"})
    table.loc[~table.index.isin(backtest.invested), table.columns.drop("no_answer")] = math.nan
    first, last = backtest.equity.index[[0, -1]]
    controls.figures(table, "backtest", view.period, "After costs. The best of each is marked.", start=first, end=last)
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
    wealth = ", and ".join(f"{final[name]:,.2f} with {name}" for name in shown)
    leading = [name for name in dict.fromkeys([ours, RECOMMENDED]) if name in losses and len(final) > 1]
    controls.verdict(
        f"After costs, 1 became {wealth}, the highest. {best} had the lowest realised loss.",
        [verdict(paired_tests(losses, name, overlap=1), name) for name in leading],
        f"Clearly means significant at 5 %, for all rivals together, by the realised loss on {len(losses)} separate "
        "blocks. Final wealth is mostly luck: it takes decades to tell mean returns apart.",
    )


def _wealth(backtest: Backtest) -> None:
    live_chart(equity_figure(backtest), "backtest_equity", "The wealth of each strategy")


def _drawdown(backtest: Backtest) -> None:
    live_chart(drawdown_figure(backtest), "backtest_drawdown", "The drawdown of each strategy")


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
        "turnover": st.column_config.NumberColumn("Buys + sells", format="percent"),
        "one_way": st.column_config.NumberColumn("One-way", format="percent"),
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
        f"Every portfolio starts {'from your holdings' if held else 'in cash'}, and trades "
        f"{every(settings.rebalance, view.period)} at the close on which it is decided, using nothing later. "
        "The recommended strategy sets estimated means aside.",
        ui.means_aside(view) * (view.label in contestants),
        "Parameters that you chose after seeing this period flatter the result; retuned ones do not."
        * all(len(candidates) == 1 for candidates in contestants.values()),
        "Your constraints apply at every trade, against the drifted weights." * (mandate is not None),
        "The trading cost is the one set under Constraints." * (settings.trading_cost is None),
        "The loss is that of the return less the benchmark's."
        * (backtest.benchmark is not None and backtest.track_benchmark),
        "Cash earns the return of your cash asset." * (not isinstance(settings.risk_free, float)),
        "Each date uses its observed state and unbounded returns." * bool(view.x0 or view.settings.bounded),
    ]
    return escape_markdown(" ".join(parts))
