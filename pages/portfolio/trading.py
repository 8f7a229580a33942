"""The tabs on what to trade: how sure each trade is, and the orders."""

from typing import Any

import streamlit as st

from otcore import DataError
from otcore._by_name import parts
from otcore.desk import Proposal, ReconciliationError, robustness, tables
from otcore.desk.journal._wording import holdings_date
from otcore.plots.desk import trades_figure
from otcore.text import counted, escape_markdown
from pages.common import state, ui
from pages.common.live_chart import live_chart
from pages.common.mandate import with_common
from pages.common.page_settings import linked
from pages.common.view import View
from pages.common.widgets import mirror
from pages.portfolio import journal
from pages.portfolio.proposal import LEAST, LOT, LOTS, MOST_MONEY, once
from pages.portfolio.tab_parts import table, worked

_MOST_TRADES = 30


def trades(view: View, proposal: Proposal) -> None:
    if proposal.trades.empty:
        st.success("There is nothing to trade: the account already holds the proposal.", icon=":material/check:")
        return
    if (found := worked("robustness", proposal, robustness, proposal)) is None:
        return
    st.markdown(f"**{escape_markdown(found.summary)}**")
    live_chart(trades_figure(found, _MOST_TRADES), "trades", "Each trade with its range and its verdict")
    more = len(found.table) - _MOST_TRADES
    failed = "".join(f" {name}: {why}" for name, why in list(found.failures.items())[:2])
    st.caption(
        (f"The table also has the {counted(more, 'smaller trade')}. " if more > 0 else "")
        + "Each variant decides again from the same holdings and limits, with ρ, γ, ε or today's state x₀ moved a "
        "little, or on a resampled history. A **robust** trade keeps its sign in all of them, a **likely** one in four "
        "of five. That makes it a steady conclusion of the model, not a sure profit. A **required** trade is "
        "forced by one of your limits, whatever the model says." + ui.said(failed)
    )
    table(view, proposal, tables.trades(proposal, found), "trades")


def orders(view: View, proposal: Proposal) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        help = "A position is always closed whole, with any odd shares."
        lot = st.selectbox("Trade in", list(LOTS), format_func=LOTS.__getitem__, help=help, width=170, **linked(**LOT))
        help = "No order is for less money than this."
        least = st.number_input(
            "Minimum trade", 0.0, MOST_MONEY, step=500.0, format="%.10g", help=help, width=170, **linked(**LEAST)
        )
        help = "Of the amount traded, and paid from the cash: 0.1 is 10 basis points. It is the one under Constraints."
        tie = mirror("portfolio_cost", parts(view.mandate.trading_cost)[0] or 0.0, _set_cost)
        st.number_input("Trading cost (%)", 0.0, 100.0, step=0.05, format="%g", help=help, width=170, **tie)
        buttons = st.container(horizontal=True, width="content")
    try:
        placed = once("orders", proposal, proposal.orders, lot, least)
    except ReconciliationError:
        st.info("There are no orders until the account reconciles. The box above says how to settle that.")
        return
    except DataError as error:
        st.info(ui.said(error), icon=":material/info:")
        return
    name = (
        f"orders-{proposal.date:%Y-%m-%d}{'-not-today' * bool(proposal.marks)}{'-unsaved' * bool(proposal.caveats)}.csv"
    )
    looks: dict[str, Any] = {"on_click": "ignore", "type": "primary", "icon": ":material/download:"}
    with buttons:
        st.download_button("Download the orders", placed.to_csv, name, "text/csv", "csv_orders", **looks)
        journal.record_button(proposal, placed)
    summary = f"**{escape_markdown(placed.summary)}** {escape_markdown(holdings_date(proposal.holdings))}"
    if placed.compliant:
        st.markdown(summary)
    else:
        st.warning(summary, icon=":material/gpp_maybe:")
    for caveat in proposal.caveats:
        st.markdown(f":orange[:material/edit_note: {escape_markdown(caveat)}.]")
    if placed.notes:
        st.caption(" ".join(map(escape_markdown, placed.notes)))
    if len(rows := tables.orders(placed)):
        formats = dict.fromkeys(("Price", "Amount", "Cost", "Weight after (%)"), "{:z,.2f}") | {"Shares": "{:+,.12g}"}
        formats |= {"Quote": "{:,.2f}"} if "Quote" in rows else {}
        right = dict.fromkeys(formats, st.column_config.Column(alignment="right"))
        st.dataframe(
            rows.style.format(formats), column_config=right, height=460 if len(rows) > 14 else "content", row_height=30
        )
    help = "Each limit is measured again from the share counts after the orders, with the positions that were kept."
    st.markdown("**Compliance**", help=help)
    table(view, proposal, tables.compliance(placed), "compliance")


def _set_cost(cost: float) -> None:
    state.adopt(constraints=with_common(state.settings().constraints, "trading_cost", cost))
