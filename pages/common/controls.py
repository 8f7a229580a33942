"""The controls and tables that the Study and Backtest pages share. Every choice is in the link."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd
import streamlit as st

from otcore import DataError, Strategy
from otcore.evaluation.lineup import title, tunable, with_recommended
from otcore.evaluation.tuning import PARAMETERS, Candidates
from otcore.glossary import meaning
from otcore.plots.style import model_color
from otcore.text import escape_markdown
from pages.common import figure_table, ui
from pages.common.figure_table import Column
from pages.common.page_settings import linked
from pages.common.view import View

_MOST_VALUES = 12
# The columns that a table may have: for a year, and for one period.
_LOSS = {"expected_loss": Column("Realised loss", 3, "min", f"{meaning('realised_loss')} {meaning('loss')}")}
_YEARLY = {
    "annual_return": Column("Return (%)", 1, "max", "The annual return. A backtest compounds it, after costs."),
    "annual_volatility": Column("Volatility (%)", 1, "min", "The annualised standard deviation of returns."),
    "annual_sharpe": Column("Sharpe ratio", 2, "max", meaning("sharpe")),
    "annual_tracking_error": Column("Tracking error (%)", 1, "min", "The annualised volatility of the active return."),
    "beta": Column("Beta", 2, "", "How far the return moves with the benchmark's."),
    "information_ratio": Column("Information ratio", 2, "max", "The active return divided by the tracking error."),
    "max_drawdown": Column("Maximum drawdown (%)", 1, "min", meaning("max_drawdown")),
    "annual_turnover": Column("Two-way turnover", 1, "min", "Purchases plus sales in a year, as a multiple of wealth."),
    "annual_one_way": Column("One-way turnover", 1, "min", "Half of the two-way turnover, as funds report it."),
    "annual_cost": Column("Costs (%)", 2, "min", "Annual trading costs, in percent of the portfolio's value."),
}
_PERIODIC = {
    "mean": Column("Mean return (%)", 3, "max", "The mean return of one {period}."),
    "std": Column("Volatility (%)", 3, "min", "The standard deviation of one {period}'s return."),
    "cvar": Column("CVaR (%)", 3, "min", meaning("cvar", "{period}")),
    "tail_excess": Column("Tail excess (%)", 3, "min", meaning("tail_excess")),
    "no_answer": Column("No answer", 0, "", "The number of dates with no answer, on which the holdings were kept."),
}


def period(label: str, name: str, default: pd.DatetimeIndex, within: pd.DatetimeIndex, help: str) -> Any:
    """A range of dates, as a tuple. It has fewer than two while the visitor is still picking."""
    first, last, earliest, latest = (day.date() for day in (default[0], default[-1], within[0], within[-1]))
    tie = linked(name, (first, last), between=(earliest, latest))
    return st.date_input(label, "today", earliest, latest, help=help, format="YYYY-MM-DD", width=245, **tie)


def whole(label: str, name: str, default: int, help: str, least: int = 1) -> int:
    tie = linked(name, default, between=(least, 10**9))
    return st.number_input(label, least, 10**9, help=help, width=180, **tie)


def pick(label: str, name: str, options: Sequence[Any], show: Callable[[Any], str] = str, **looks: Any) -> Any:
    """One of `options`, at first the first, from a row of buttons that is left out where there is no choice."""
    if len(options) == 1:
        return options[0]
    looks = {"label_visibility": "collapsed", **looks, **linked(name, options[0], among=options)}
    return st.segmented_control(label, options, format_func=show, required=True, **looks)


def contestant(label: str, name: str, options: Sequence[str]) -> str:
    return st.selectbox(label, options, format_func=title, width=300, **linked(name, options[0], among=options))


def numbers(text: str, name: str) -> list[float]:
    try:
        values = [float(part) for part in re.split(r"[,;\s]+", text) if part]
    except ValueError:
        values = []
    if not 0 < len(values) <= _MOST_VALUES:
        raise DataError(f"{name} needs 1 to {_MOST_VALUES} numbers, such as 0.05, 0.1, but it reads '{text[:40]}'.")
    return sorted(set(values))


def strategies(view: View) -> dict[str, Strategy]:
    """The recommended strategy, the visitor's own with unbounded returns, and the baselines."""
    return with_recommended(view.strategies | {view.label: view.strategy.varied(support=None)})


def grid_boxes(page: str, strategies: Mapping[str, Strategy], period: str) -> dict[str, Candidates]:
    """A box for each parameter that is tuned. An empty one stands for values around the sidebar's."""
    grids, typed = tunable(strategies), dict[tuple[str, str], str]()
    with st.container(horizontal=True):
        for label, grid in grids.items():
            for name, values in grid.axes.items() if len(grid) > 1 else ():
                typed[label, name] = st.text_input(
                    ui.said(f"{label}: {PARAMETERS[name].label}"),
                    placeholder=", ".join(f"{value:g}" for value in values),
                    help=ui.said(f"{PARAMETERS[name].help.format(period=period)} Put commas between the values."),
                    width=180,
                    **linked(f"{page}.{strategies[label].model.name.replace('-', '_')}_{name}", ""),
                )
    for (label, name), text in typed.items():
        if text.strip():
            axes = grids[label].axes | {name: numbers(text, f"{label}: {PARAMETERS[name].label}")}
            grids[label] = Candidates.over(strategies[label], **axes)
    return grids


def verdict(lead: str, sentences: Sequence[str], note: str) -> None:
    """Who did best, in bold; what the tests make of it; and on what they rest."""
    st.markdown("  \n".join([f"**{escape_markdown(lead)}**", *map(escape_markdown, sentences)]), help=note)


def figures(table: pd.DataFrame, page: str, period: str, note: str, **stamp: Any) -> None:
    """Figures by contestant, all for a year or all for one period, the best marked. `stamp` goes into the download."""
    with st.container(horizontal=True, vertical_alignment="center"):
        spans = {"year": "Annual figures", "period": f"Per {period}"}
        span = pick("Figures", f"{page}.figures", list(spans), spans.__getitem__)
        st.caption(escape_markdown(note), width="stretch")
        ui.download_csv(table.round(6).assign(**stamp), f"{page}-summary")
    offered = _LOSS | (_YEARLY if span == "year" else _PERIODIC)
    columns = {name: x._replace(help=x.help.format(period=period)) for name, x in offered.items() if name in table}
    rows = {label: figure_table.Row(title(label), model_color(label)) for label in table.index}
    figure_table.show(table, "Strategy", rows, columns)


def cautions(warnings: Sequence[str]) -> None:
    if warnings:
        lines = "\n".join(f"- {ui.said(warning)}" for warning in warnings)
        st.warning(f"**Before you trust these figures**\n{lines}", icon=":material/warning:")
