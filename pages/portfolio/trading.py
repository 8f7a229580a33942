"""The tabs on what to trade: how sure each trade is, and the orders."""

from typing import Any

import streamlit as st

from otcore import DataError
from otcore.desk import Orders, Proposal, ReconciliationError, robustness, tables
from otcore.desk._compliance import verdict
from otcore.desk.journal._wording import holdings_date
from otcore.plots.desk import trades_figure
from otcore.text import counted, escape_markdown
from pages.common import ui
from pages.common.download import download_button
from pages.common.live_chart import live_chart
from pages.common.page_settings import linked, value_of
from pages.common.view import View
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
        + (
            "The decision is repeated with slightly different values of ρ, γ, ε and today's state x₀, and on "
            "resampled histories. A **robust** trade keeps its direction every time, and a **likely** one four "
            "times in five. That shows a stable conclusion of the model, not a sure profit. A **required** trade is "
            "forced by one of your limits."
        )
        + ui.said(failed)
    )
    table(view, proposal, tables.trades(proposal, found), "trades")


def orders(view: View, proposal: Proposal) -> None:
    listing, side = st.columns([5, 3])
    try:
        placed = once("orders", proposal, proposal.orders, value_of(**LOT), value_of(**LEAST))
    except ReconciliationError:
        listing.info("There are no orders until the account reconciles. The box above says how to settle that.")
        return
    except DataError as error:
        listing.info(ui.said(error), icon=":material/info:")
        with side:
            _rounding()
        return
    with listing:
        _listing(placed)
    with side, st.container(gap="xsmall", key="portfolio_ticket"):
        _ticket(proposal, placed)
        if placed.notes:
            st.caption(" ".join(map(escape_markdown, placed.notes)))
        _rounding()
    help = "Each limit is measured again from the share counts after the orders, with the positions that were kept."
    st.markdown("**Compliance**", help=help)
    table(view, proposal, tables.compliance(placed), "compliance")


def _listing(placed: Orders) -> None:
    if not len(rows := tables.orders(placed)):
        st.info("There is nothing to trade.", icon=":material/check:")
        return
    formats = dict.fromkeys(("Price", "Amount", "Cost", "Weight after (%)"), "{:z,.2f}") | {"Shares": "{:+,.12g}"}
    formats |= {"Quote": "{:,.2f}"} if "Quote" in rows else {}
    right = dict.fromkeys(formats, st.column_config.Column(alignment="right"))
    height: Any = 460 if len(rows) > 15 else "content"
    st.dataframe(rows.style.format(formats), column_config=right, height=height, row_height=27)


def _ticket(proposal: Proposal, placed: Orders) -> None:
    """What must be known before the orders are sent, and the buttons that send them on."""
    alert, icon = (st.success, "verified_user") if placed.compliant else (st.warning, "gpp_maybe")
    alert(f"**The orders {escape_markdown(verdict(placed.compliance))}.**", icon=f":material/{icon}:")
    amount, cost = placed.table["amount"], placed.table["cost"].sum()
    help = f"After rounding, {100 * placed.distance:.2f} % of the account differs from the proposal."
    st.markdown(
        f"**{counted(len(amount), 'order')}:** buy {amount[amount > 0].sum():,.2f} and sell "
        f"{-amount[amount < 0].sum():z,.2f}. Costs are {cost:,.2f}, and {placed.cash:z,.2f} stays in cash.",
        help=help,
    )
    if dated := holdings_date(proposal.holdings):
        st.markdown(escape_markdown(dated))
    for caveat in proposal.caveats:
        st.markdown(f":orange[:material/edit_note: {escape_markdown(caveat)}.]")
    name = (
        f"orders-{proposal.date:%Y-%m-%d}{'-not-today' * bool(proposal.marks)}{'-unsaved' * bool(proposal.caveats)}.csv"
    )
    with st.container(horizontal=True, gap="xsmall"):
        download_button("Download the orders", placed.to_csv, name, "text/csv", "csv_orders", type="primary")
        journal.record_button(proposal, placed)


def _rounding() -> None:
    with st.container(horizontal=True, gap="xsmall", wrap=False):
        help = "A position is always closed whole, with any odd shares."
        st.selectbox("Trade in", list(LOTS), format_func=LOTS.__getitem__, help=help, **linked(**LOT))
        help = "Smaller orders are left out. The amount is in the account's currency."
        st.number_input("Minimum trade", 0.0, MOST_MONEY, step=500.0, format="%.10g", help=help, **linked(**LEAST))
