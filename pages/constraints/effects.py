"""What the constraints do to a portfolio: the limits that bind, and the trades."""

import pandas as pd
import streamlit as st

from otcore import Constraints
from pages.common import ui
from pages.common.view import View

_DUST = 1e-6


def limits(constraints: Constraints, weights: pd.Series) -> pd.DataFrame:
    """Every limit in percent, those that bind first."""
    table = constraints.report(weights).sort_values("binds", ascending=False, kind="stable")
    table[["limit", "value"]] = (100 * table[["limit", "value"]].astype(float)).round(4) + 0.0
    return table.set_axis(["Constraint", "On", "Limit (%)", "Value (%)", "Binds"], axis=1)


def trades(constraints: Constraints, weights: pd.Series) -> pd.DataFrame:
    """The trades in percent of wealth, from the largest sale to the largest purchase."""
    table = constraints.trades(weights)
    table = (table[table["trade"].abs() > _DUST].sort_values("trade") * [100, 100, 100, 1]).round(6) + 0.0
    return table.set_axis(["Holding (%)", "Target (%)", "Trade (%)", "Cost (%)"], axis=1).rename_axis("Asset")


def show(view: View, label: str, weights: pd.Series) -> None:
    constraints = view.constraints
    if constraints is None:
        return
    with st.grid(2, min_column_width=400):
        with st.container():
            table = limits(constraints, weights)
            st.markdown(f"**Limits that bind for {label}: {table['Binds'].sum()} of {len(table)}**")
            if len(table):
                _table(table, "limits", index=False)
        with st.container():
            if constraints.holdings is None:
                st.markdown("**Trades**")
                st.caption("Enter your holdings on the Constraints page to get the trades that lead to this portfolio.")
                return
            table = trades(constraints, weights)
            turnover, cost = table["Trade (%)"].abs().sum(), table["Cost (%)"].sum()
            st.markdown(f"**Trades: {len(table)}, turning over {turnover:.1f} % at a cost of {cost:.3f} % of wealth**")
            if len(table):
                _table(table, "trades", index=True)


def _table(table: pd.DataFrame, name: str, index: bool) -> None:
    numbers = [column for column in table if column.endswith("(%)")]
    formats = {x: st.column_config.NumberColumn(format="%.4f" if x == "Cost (%)" else "%.2f") for x in numbers}
    formats["On"] = st.column_config.TextColumn(width=150)
    ui.table(table, name, index, column_config=formats, height=282 if len(table) > 7 else "auto")
