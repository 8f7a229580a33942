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
from otcore.plots.style import INSIDE, model_color, translucent
from otcore.text import escape_markdown
from pages.common import ui
from pages.common.page_settings import linked
from pages.common.view import View

_MOST_VALUES = 12
_BEST = f"font-weight: bold; background-color: {translucent(INSIDE, 0.18)}"
_ROW = 30  # pixels
# The heading, decimals, best end and help of each column that a table may have: for a year, and for one period.
_LOSS = {"expected_loss": ("Realised loss", 3, "min", f"{meaning('realised_loss')} {meaning('loss')}")}
_YEARLY = {
    "annual_return": ("Return %", 1, "max", "A year. In a backtest it is compounded, and after costs."),
    "annual_volatility": ("Volatility %", 1, "min", "The standard deviation of returns, scaled to a year."),
    "annual_sharpe": ("Sharpe", 2, "max", meaning("sharpe")),
    "annual_tracking_error": ("Tracking %", 1, "min", "The volatility of the return less the benchmark's, a year."),
    "beta": ("Beta", 2, "", "How far the return moves with the benchmark's."),
    "information_ratio": ("Info. ratio", 2, "max", "The return above the benchmark's, over the tracking error."),
    "max_drawdown": ("Drawdown %", 1, "min", meaning("max_drawdown")),
    "annual_turnover": ("Buys + sells ×", 1, "min", "Turnover: bought plus sold in a year, as a multiple of wealth."),
    "annual_one_way": ("One-way ×", 1, "min", "One-way turnover: half of buys plus sells, as funds report it."),
    "annual_cost": ("Costs %", 2, "min", "Trading costs a year, in percent of wealth."),
}
_PERIODIC = {
    "mean": ("Mean return %", 3, "max", "Of one {period}."),
    "std": ("Volatility %", 3, "min", "The standard deviation of one {period}'s return."),
    "cvar": ("CVaR %", 3, "min", meaning("cvar", "{period}")),
    "tail_excess": ("Tail excess %", 3, "min", meaning("tail_excess")),
    "no_answer": ("No answer", 0, "", "The dates on which there was no answer, and the holdings were kept."),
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
        spans = {"year": "Figures for a year", "period": f"For one {period}"}
        span = pick("Figures", f"{page}.figures", list(spans), spans.__getitem__)
        st.caption(escape_markdown(note), width="stretch")
        ui.download_csv(table.round(6).assign(**stamp), f"{page}-summary")
    columns = {name: x for name, x in (_LOSS | (_YEARLY if span == "year" else _PERIODIC)).items() if name in table}

    def marks(column: pd.Series) -> list[str]:
        if column.name == "Strategy":
            return [f"color: {model_color(label)}; font-weight: 600" for label in table.index]
        _, decimals, end, _ = columns[column.name]
        rounded = column.round(decimals)
        return [_BEST if end and value == rounded.agg(end) else "" for value in rounded]

    shown = table[list(columns)].rename(index=title).rename_axis("Strategy").reset_index()
    formats = {name: f"{{:z.{decimals}f}}" for name, (_, decimals, *_) in columns.items()}
    config = {
        name: st.column_config.Column(label, help=help.format(period=period))
        for name, (label, *_, help) in columns.items()
    }
    looks: dict[str, Any] = {"hide_index": True, "placeholder": "–", "height": "content", "row_height": _ROW}
    config["Strategy"] = st.column_config.Column(width=250)
    st.dataframe(shown.style.apply(marks).format(formats, na_rep="–"), column_config=config, **looks)


def cautions(warnings: Sequence[str]) -> None:
    if warnings:
        lines = "\n".join(f"- {ui.said(warning)}" for warning in warnings)
        st.warning(f"**Before you trust these figures**\n{lines}", icon=":material/warning:")
