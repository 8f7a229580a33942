"""The mandate and the strategy in words, and where the portfolio stands against each limit."""

from collections.abc import Mapping

import pandas as pd
import streamlit as st

from otcore.desk import tables
from pages.common import ui
from pages.common.view import View


def in_words(title: str, terms: Mapping[str, str]) -> None:
    lines = "\n".join(f"- {ui.said(name)}: {ui.said(value)}" for name, value in terms.items())
    st.markdown(f"**{title}**\n\n{lines or 'No limit is set.'}")


def show(view: View, label: str, weights: pd.Series) -> None:
    if view.constraints is None:
        return
    table = tables.standing(view.constraints.resolved(view.sample), weights)
    if len(table):
        st.markdown(f"**Limits that bind on {view.date:%Y-%m-%d}: {table['Binds'].sum()} of {len(table)}**")
        st.dataframe(table.reset_index(), hide_index=True, height=282 if len(table) > 7 else "auto")
    with st.container(horizontal=True, vertical_alignment="center"):
        if len(table):
            ui.download_result(view, table, "limits", label)
        text = "The trades, the orders and the shadow price of each limit"
        st.page_link(ui.PAGES["portfolio"], label=text, icon=":material/account_balance_wallet:")
