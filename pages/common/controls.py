"""The controls and tables that the Study and Backtest pages share."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import pandas as pd
import streamlit as st

from otcore import DataError, Strategy
from otcore.evaluation.study import paper_grids
from otcore.evaluation.tuning import PARAMETERS, Candidates
from otcore.plots.style import INSIDE, model_color, translucent
from pages.common import ui
from pages.common.view import View

KEEP: dict[str, Any] = {"persist_state": "session"}
_MOST_VALUES = 12
_BEST = f"font-weight: bold; background-color: {translucent(INSIDE, 0.18)}"


def scoped(name: str, view: View) -> str:
    """A widget key that starts afresh, at its default, when the dates that it may choose from change."""
    return f"{name}_{view.market.fingerprint[:8]}_{view.window}_{view.horizon}"


def period(label: str, key: str, default: pd.DatetimeIndex, within: pd.DatetimeIndex, help: str) -> tuple[Any, ...]:
    """A range of dates. It has fewer than two while the visitor is still picking."""
    first, last, earliest, latest = (day.date() for day in (default[0], default[-1], within[0], within[-1]))
    return st.date_input(label, (first, last), earliest, latest, key, help, format="YYYY-MM-DD", width=220, **KEEP)


def whole(label: str, key: str, default: int | None, help: str, least: int = 1, **options: Any) -> Any:
    return st.number_input(label, least, 10**9, default, key=key, help=help, width=180, **options, **KEEP)


def pick(label: str, key: str, options: Sequence[Any], default: Any = None, show: Any = str) -> Any:
    """One of `options`, from a row of buttons that is left out where there is no choice."""
    looks: dict[str, Any] = {"format_func": show, "label_visibility": "collapsed", "required": True, **KEEP}
    first, key = options[0] if default is None else default, f"{key}_{list(options)}"
    return first if len(options) == 1 else st.segmented_control(label, options, default=first, key=key, **looks)


def numbers(text: str, name: str) -> list[float]:
    try:
        values = [float(part) for part in re.split(r"[,;\s]+", text) if part]
    except ValueError:
        values = []
    if not 0 < len(values) <= _MOST_VALUES:
        raise DataError(f"{name} needs 1 to {_MOST_VALUES} numbers, such as 0.05, 0.1, but it reads '{text[:40]}'.")
    return values


def strategies(view: View) -> dict[str, Strategy]:
    """The sidebar's strategies with unbounded returns, the visitor's own last."""
    others = {label: strategy for label, strategy in view.strategies.items() if label != view.label}
    return others | {view.label: view.strategy.varied(support=None)}


def grid_boxes(page: str, strategies: Mapping[str, Strategy]) -> dict[str, Candidates]:
    """A box for each axis of each model's grid, filled with the paper's values. Gives the candidates typed in."""
    usual, typed = {grid.model: grid.axes for grid in paper_grids()}, dict[str, dict[str, tuple[str, str]]]()
    with st.container(horizontal=True):
        for label, strategy in strategies.items():
            typed[label] = {}
            for name, values in usual.get(type(strategy.model), {}).items():
                axis = PARAMETERS[name := "gamma_share" if name == "gamma" else name]
                title, text = f"{label}: {axis.label}", ", ".join(f"{value:g}" for value in values)
                help = f"{axis.help.format(period='period')} Separate the values to try with commas."
                key = f"{page}_{type(strategy.model).__name__}_{name}"
                typed[label][name] = st.text_input(title, text, key=key, help=help, width=215, **KEEP), title
    axes = {label: {name: sorted({*numbers(*box)}) for name, box in boxes.items()} for label, boxes in typed.items()}
    return {label: Candidates.over(strategies[label], **values) for label, values in axes.items()}


def marked_table(
    table: pd.DataFrame,
    name: str,
    columns: Mapping[str, tuple[str, int, str]],
    lowest: Collection[str],
    highest: Collection[str],
) -> None:
    """A table by model, with the best of each column marked. `columns` gives a heading, decimals and help."""
    shown = table[list(columns)].rename_axis("Model").reset_index()

    def marks(column: pd.Series) -> list[str]:
        if column.name == "Model":
            return [f"color: {model_color(label)}; font-weight: bold" for label in column]
        rounded = column.round(columns[column.name][1])
        best = rounded.min() if column.name in lowest else rounded.max() if column.name in highest else None
        return [_BEST if value == best else "" for value in rounded]

    formats = {column: f"{{:z.{decimals}f}}" for column, (_, decimals, _) in columns.items()}
    config = {column: st.column_config.Column(label, help=help) for column, (label, _, help) in columns.items()}
    styled = shown.style.apply(marks).format(formats, na_rep="–")
    st.dataframe(styled, hide_index=True, column_config=config, placeholder="–")
    ui.download_csv(table, name)
