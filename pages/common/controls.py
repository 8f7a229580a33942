"""The controls and tables that the Study and Backtest pages share."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from otcore import DataError
from otcore.evaluation.study import Grid, paper_grids
from otcore.evaluation.study._grid import PARAMETERS
from otcore.plots.style import INSIDE, model_color, translucent
from pages.common import ui
from pages.common.view import View

KEEP: dict[str, Any] = {"persist_state": "session"}
_MOST_VALUES = 12
_BEST = f"font-weight: bold; background-color: {translucent(INSIDE, 0.18)}"
_HELP = {
    "rho": "The ambiguity radius, in squared percent.",
    "rho_share": "The radius as a quantile, between 0 and 1, of the window's costs of reaching x₀.",
    "rho_multiple": "The radius as a multiple of each date's least feasible one. Below 1 there is no answer.",
    "gamma_share": "The share of the window, between 0 and 1, that lies in the fiber.",
    "eps": "The probability, between 0 and 1, that must stay in the fiber.",
}


def scoped(name: str, view: View) -> str:
    """A widget key that starts afresh, at its default, when the dates that it may choose from change."""
    return f"{name}_{view.market.fingerprint[:8]}_{view.window}_{view.horizon}"


def period(label: str, key: str, default: pd.DatetimeIndex, within: pd.DatetimeIndex, help: str) -> tuple[Any, ...]:
    """A range of dates. It has fewer than two while the visitor is still picking."""
    first, last, earliest, latest = (day.date() for day in (default[0], default[-1], within[0], within[-1]))
    return st.date_input(label, (first, last), earliest, latest, key, help, format="YYYY-MM-DD", width=220, **KEEP)


def numbers(text: str, name: str) -> list[float]:
    try:
        values = [float(part) for part in re.split(r"[,;\s]+", text) if part]
    except ValueError:
        values = []
    if not 0 < len(values) <= _MOST_VALUES:
        raise DataError(f"{name} needs 1 to {_MOST_VALUES} numbers, such as 0.05, 0.1, but it reads '{text[:40]}'.")
    return values


def grid_boxes(page: str, view: View) -> dict[Grid, dict[str, str]]:
    """A box for each axis of each model's grid, filled with the paper's values. Gives what is typed in them."""
    typed: dict[Grid, dict[str, str]] = {}
    with st.container(horizontal=True):
        for grid in paper_grids(view.settings.cost):
            axes: dict[str, Any] = {"gamma_share" if name == "gamma" else name: x for name, x in grid.axes.items()}
            typed[replace(grid, gamma=(), **axes)] = {
                name: st.text_input(
                    f"{grid.model.label(view.loss)}: {PARAMETERS[name]}",
                    ", ".join(f"{value:g}" for value in values),
                    key=f"{page}_{grid.model.__name__}_{name}",
                    help=f"{_HELP[name]} Separate the values to try with commas.",
                    width=215,
                    **KEEP,
                )
                for name, values in axes.items()
            }
    return typed


def grids(typed: Mapping[Grid, Mapping[str, str]], view: View) -> list[Grid]:
    def values(grid: Grid) -> dict[str, Any]:
        label = grid.model.label(view.loss)
        return {name: numbers(text, f"{label}: {PARAMETERS[name]}") for name, text in typed[grid].items()}

    return [replace(grid, **values(grid)) for grid in typed]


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
