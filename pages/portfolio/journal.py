"""The Journal tab, and the button that records orders in it."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import streamlit as st

from otcore.desk import Orders, Proposal, tables
from otcore.desk._orders import orders_csv
from otcore.desk.journal import Entry, _wording
from otcore.desk.workspace import Workspace
from otcore.text import counted, escape_markdown
from pages.common import state, ui, workspace
from pages.common.cache import remember
from pages.common.download import download_button

TAB = "Journal"
_CHOSEN = "journal_record"
_MOST_DIFFERENCES = 5
_FILL = {"Filled": "shares", "Fill price": "price", "Cost": "cost"}
_HELP = {
    "Result (%)": "The account's return until the next decision, after these trades and their costs.",
    "Without trading (%)": "The return over the same dates if the account had stayed as it was.",
    "Gain from trading": "The difference between the two, in the account's currency.",
    "Forecast volatility (%)": "The annual volatility that was expected when the orders were recorded.",
    "Upper bound (%)": "The realised volatility of a whole forecast horizon should stay below this nine times in ten.",
    "Realised volatility (%)": "The annual volatility of the account over the measured dates.",
}


def entries() -> tuple[Entry, ...]:
    return kept.content.journal if (kept := workspace.current()) else ()


def record_button(proposal: Proposal, orders: Orders) -> None:
    def record() -> None:
        workspace.start_if_needed()
        if workspace.change(lambda content: content.recorded(proposal, orders)):
            st.session_state.pop(_CHOSEN, None)
            state.adopt_page_setting("portfolio.tab", TAB)

    help = "Press this when you send the orders. The journal keeps them, and the account then counts them as filled."
    elsewhere = workspace.current() is not None and not workspace.in_view()
    help = "These orders rest on other data than the workspace's, so they cannot be recorded." if elsewhere else help
    st.button("Record these orders", "portfolio_record", help, record, icon=":material/edit_note:", disabled=elsewhere)


def differences() -> None:
    """How the latest export differs from what was expected. It is shown until more orders are recorded."""
    latest = next((entry for entry in reversed(entries()) if not entry.withdrawn), None)
    if latest is not None and latest.comparison is not None and latest.comparison.differences:
        first, *rest = _wording.compared(latest)
        more = len(rest) - _MOST_DIFFERENCES
        rest = rest[:_MOST_DIFFERENCES] + [f"The Journal tab lists {counted(more, 'more difference')}."] * (more > 0)
        st.info(f"**{escape_markdown(first)}** {escape_markdown(' '.join(rest))}", icon=":material/difference:")


def show(*_: object) -> None:
    if (kept := workspace.current()) is None or not (journal := kept.content.journal):
        st.info(
            "The journal is empty. When you send orders, press **Record these orders** in the Orders tab. The journal "
            "then shows each decision's result beside that of not trading, and its risk beside the forecast.",
            icon=":material/menu_book:",
        )
        return
    outcomes = remember("outcomes", (journal, kept.content.data), kept.content.outcomes, size=2)
    st.markdown(f"**{escape_markdown(_wording.overall(outcomes))}**")
    rows = _wording.outcome_table(outcomes)
    columns = {name: st.column_config.NumberColumn(help=text, format="%,.2f") for name, text in _HELP.items()}
    st.dataframe(
        rows[::-1].drop(columns=_wording.HEADINGS["until"]),
        column_config=columns,
        placeholder="–",
        height=300 if len(rows) > 8 else "content",
        row_height=30,
    )
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.caption(_wording.METHOD, width="stretch")
        ui.download_csv(rows, "journal")
    _record(journal)


def _record(journal: tuple[Entry, ...]) -> None:
    def title(number: int) -> str:
        return f"Record {number}, {journal[number - 1].decision.date:%Y-%m-%d}"

    with st.container(border=True, gap="xsmall"):
        bar = st.container(horizontal=True, vertical_alignment="center")
        numbers, looks = range(len(journal), 0, -1), dict[str, Any](label_visibility="collapsed", width=220)
        entry = journal[bar.selectbox("Record", numbers, format_func=title, key=_CHOSEN, **looks) - 1]
        with bar:
            _download(entry)
            if not entry.withdrawn:
                _withdraw(entry)
        st.caption(escape_markdown(_wording.described(entry)))
        if said := [escape_markdown(line) for line in _wording.compared(entry)]:
            st.markdown("\n- ".join(said))
        if len(entry.fills):
            _fills(entry)
        ui.folded("Holdings, forecast, compliance and strategy as recorded", "journal_frozen", "lock", _frozen, entry)


def _download(entry: Entry) -> None:
    name, text = f"orders-{entry.decision.date:%Y-%m-%d}.csv", orders_csv(entry.decision.orders)
    download_button("Download its orders", text, name, "text/csv", "csv_recorded")


def _withdraw(entry: Entry) -> None:
    with st.popover("Withdraw", icon=":material/undo:"), st.container(width=320):
        st.markdown("Withdraw a record if its orders were not sent. It stays in the list, but it no longer counts.")
        withdraw = _changing(lambda content: content.withdrawn(entry.number))
        st.button(f"Withdraw record {entry.number}", "journal_withdraw", on_click=withdraw, type="primary")


def _fills(entry: Entry) -> None:
    rows = _wording.fills_table(entry).rename(index=str)
    money: dict[str, Any] = {"format": "%.2f", "min_value": 0.0, "required": True}
    columns = {
        "Order price": st.column_config.NumberColumn(format="%.2f"),
        "Filled": st.column_config.NumberColumn(help="The shares that were traded. Enter 0 for none.", required=True),
        "Fill price": st.column_config.NumberColumn(help="The price of one share, in the account's currency.", **money),
        "Cost": st.column_config.NumberColumn(help="The commission and fees, in the account's currency.", **money),
    }
    edited = st.data_editor(
        rows,
        key=f"journal_fills_{entry.number}_{pd.util.hash_pandas_object(rows).sum()}",
        column_config=columns,
        disabled=entry.withdrawn or ["_index", "Ordered", "Order price"],
        height=300 if len(rows) > 8 else "content",
        row_height=30,
    )
    if not entry.withdrawn:
        # A cost that was not edited is left out, so that it follows the shares.
        fills = edited[list(_FILL)].assign(Cost=edited["Cost"].where(edited["Cost"] != rows["Cost"]))
        fills = fills.rename(columns=_FILL).set_axis(entry.fills.index)[(edited != rows).any(axis=1).to_numpy()]
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            save = _changing(lambda content: content.filled(fills, entry.number))
            st.button("Save the fills", "journal_save", on_click=save, type="primary" if len(fills) else "secondary")
            st.caption(
                "To enter what was really traded, edit the last three columns. Save them unchanged to confirm them."
            )


def _frozen(entry: Entry) -> None:
    decision = entry.decision
    if decision.notes:
        st.caption(f"**Warnings at the time:** {ui.said(' '.join(decision.notes))}")
    for name, rows in tables.as_recorded(decision).items():
        st.markdown(f"**{name}**")
        ui.table(rows, f"record-{entry.number}-{name.lower().replace(' ', '-')}")
    st.markdown("**Strategy**")
    st.code(decision.toml, language="toml", height=260)


def _changing(changed: Callable[[Workspace], Workspace]) -> Callable[[], None]:
    def change() -> None:
        workspace.change(changed)

    return change
