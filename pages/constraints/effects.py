"""What the constraints do to a portfolio: where it stands against each limit."""

import pandas as pd
import streamlit as st

from pages.common import ui
from pages.common.view import View


def show(view: View, label: str, weights: pd.Series) -> None:
    if view.constraints is None:
        return
    table = view.constraints.resolved(view.sample).report(weights).sort_values("binds", ascending=False, kind="stable")
    table[["limit", "value"]] = (100 * table[["limit", "value"]].astype(float)).round(4) + 0.0
    table = table.set_axis(["Constraint", "On", "Limit (%)", "Value (%)", "Binds"], axis=1).set_index("Constraint")
    if len(table):
        st.markdown(f"**Limits that bind for {label}: {table['Binds'].sum()} of {len(table)}**")
        formats = dict.fromkeys(("Limit (%)", "Value (%)"), st.column_config.NumberColumn(format="%.2f"))
        st.dataframe(
            table.reset_index(), column_config=formats, hide_index=True, height=282 if len(table) > 7 else "auto"
        )
    with st.container(horizontal=True, vertical_alignment="center"):
        if len(table):
            ui.download_result(view, table, "limits", label)
        text = "The trades, the orders and the shadow price of each limit"
        st.page_link(ui.PAGES["portfolio"], label=text, icon=":material/account_balance_wallet:")
