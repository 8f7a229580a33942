"""The editors of the Constraints page. Each shows the visitor's mandate and writes its edits straight back."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from otcore import EqualWeight, OtcoreError, Solution
from otcore.market import Market
from otcore.text import escape_markdown
from pages.common import holdings, state, ui
from pages.common.mandate import LARGEST, AssetRow, Mandate, SectorRow
from pages.common.view import View, latest
from pages.common.widgets import mirror
from pages.constraints import files
from pages.constraints.edits import MESSAGE, SHOWN, change
from pages.constraints.upload import HEADINGS

_BOOKS: dict[str, dict[str, Any]] = {
    "Long only": {"lower": 0.0, "total": 100.0, "gross": None},
    "130/30": {"lower": -10.0, "total": 100.0, "gross": 160.0},
    "Market-neutral": {"lower": -10.0, "total": 0.0, "gross": 200.0},
}


def clear_button() -> None:
    def clear() -> None:
        holdings.use(None)
        state.adopt(mandate=Mandate())

    empty = state.settings().mandate == Mandate() and holdings.loaded() is None
    st.button(
        "Remove all", help="The limits and the holdings.", icon=":material/delete:", disabled=empty, on_click=clear
    )


def editors(market: Market) -> DeltaGenerator:
    """Draw the editors, and return the place above them for the verdict on the mandate."""
    status = st.container()
    if message := st.session_state.pop(MESSAGE, None):
        getattr(status, message[0])(escape_markdown(message[1]))
    mandate = state.settings().mandate
    revision, shown = st.session_state.get(SHOWN, (0, None))
    if shown != (mandate, market.fingerprint):  # changed from elsewhere: the tables must forget their edits
        revision += 1
        st.session_state[SHOWN] = revision, (mandate, market.fingerprint)
    _overall(mandate, market)
    _assets(mandate, market, revision)
    with st.grid(2, min_column_width=400):
        with st.container():
            _sectors(mandate, market, revision)
        with st.container():
            files.show(market)
    return status


def _overall(mandate: Mandate, market: Market) -> None:
    def box(name: str, label: str, low: float, high: float, step: float, explanation: str) -> None:
        def typed(value: float | None) -> None:
            changes: dict[str, Any] = {name: getattr(Mandate(), name) if value is None else value}
            change(lambda old: replace(old, **changes))

        value = getattr(mandate, name)
        link = mirror(f"mandate_{name}", None if value is None else float(value), typed)
        empty = str(market.usual_holding) if name == "held_for" else "No limit"
        st.number_input(label, low, high, None, step, "%g", placeholder=empty, help=explanation, **link)

    with st.grid(6, min_column_width=150):
        box("lower", "Least weight (%)", -LARGEST, LARGEST, 1.0, "For every asset. Below 0 it allows short positions.")
        box("upper", "Greatest weight (%)", -LARGEST, LARGEST, 1.0, "For every asset without a bound of its own.")
        box("sector_upper", "Sector cap (%)", -LARGEST, LARGEST, 5.0, "For every sector without a cap of its own.")
        box(
            "turnover",
            "Turnover limit (%)",
            0.0,
            LARGEST,
            5.0,
            "Buys plus sells, from the holdings. From cash it is 100.",
        )
        box("cost", "Trading cost (%)", 0.0, 100.0, 0.05, "Of the amount traded: 0.1 is 10 basis points.")
        spread = (
            f"From one trade to the next, here and in the backtest. Left empty it is {market.usual_holding}. "
            f"The loss covers one {market.period}, so it bears the trading cost divided by this."
        )
        box("held_for", f"Trade every ({market.period}s)", 1.0, LARGEST, 1.0, spread)
        total = "What the weights add up to: 0 for a market-neutral book. The rest of 100 stays in cash."
        box("total", "Total invested (%)", -LARGEST, LARGEST, 5.0, total)
        box("gross", "Gross limit (%)", 0.0, LARGEST, 10.0, "Longs plus shorts: 160 for a 130/30 book.")
        _book(mandate)
        _index(mandate, market)


def _book(mandate: Mandate) -> None:
    def chosen(name: str | None) -> None:
        change(lambda old: replace(old, **_BOOKS[name or "Long only"]))

    shape = mandate.lower < 0, mandate.total, mandate.gross
    now = next((name for name, x in _BOOKS.items() if (x["lower"] < 0, x["total"], x["gross"]) == shape), None)
    help = "Sets the least weight, the total and the gross limit."
    st.selectbox(
        "Kind of book", list(_BOOKS), None, placeholder="Your own", help=help, **mirror("mandate_book", now, chosen)
    )


def _index(mandate: Mandate, market: Market) -> None:
    now = mandate.index if mandate.index in market.assets else None
    tie = mirror("mandate_index", now, lambda name: change(lambda old: replace(old, index=name)))
    help = (
        "Risk and return then count against this column of the data, which cannot be held. Add an index's prices on "
        "the Data page. For a benchmark of weights, fill the Benchmark column below."
    )
    empty = "Weights below" if any(row.benchmark for row in mandate.assets) else "None"
    st.selectbox("Benchmark index", list(market.assets), None, placeholder=empty, help=help, **tie)


def _assets(mandate: Mandate, market: Market, revision: int) -> None:
    st.subheader("By asset", anchor=False)
    rows = {row.asset: row for row in mandate.assets}
    table = pd.DataFrame(
        [rows.get(name, AssetRow(name)) for name in dict.fromkeys([*market.assets, *mandate.holdings])]
    )
    table = table.astype(
        dict.fromkeys(("lower", "upper", "holding", "cost", "benchmark"), float) | {"sector": "string"}
    )
    account = holdings.loaded()
    columns = {
        "asset": st.column_config.TextColumn(HEADINGS["asset"], disabled=True, pinned=True),
        "lower": _number("lower", "Empty: the least weight above."),
        "upper": _number("upper", "Empty: the greatest weight above."),
        "excluded": st.column_config.CheckboxColumn(HEADINGS["excluded"], help="Held at zero, whatever its bounds."),
        "holding": _number("holding", "What you hold now, in percent of wealth.") | {"disabled": account is not None},
        "cost": _number("cost", "Empty: the trading cost above.", 0, 100),
        "sector": st.column_config.TextColumn(HEADINGS["sector"], help="Assets with the same name here form a group."),
        "benchmark": _number("benchmark", "The benchmark's weights. An index, chosen above, overrides them."),
        "riskless": st.column_config.CheckboxColumn(
            HEADINGS["riskless"], help="Cash or bills: the worst case cannot move their returns."
        ),
    }
    _editor(table, f"mandate_assets_{revision}_{len(table)}", columns, Mandate.with_assets)
    with st.container(horizontal=True, vertical_alignment="center"):
        source = f", valued from the shares and cash of {escape_markdown(account.name)}" if account else ""
        st.caption(f"Holdings sum to {table['holding'].sum():.4g} %{source}.", width="content")
        sources = {"Equal weights": EqualWeight(), "The optimal-transport portfolio": None, "Cash": "cash"}
        if chosen := st.menu_button("Set the holdings to", list(sources), type="tertiary", key="mandate_hold"):
            _hold(sources[chosen])
            st.rerun()
        equal = dict.fromkeys(market.assets, 1 / len(market.assets))
        members = {"Equal weights": equal, "The holdings": mandate.holdings, "None": {}}
        if chosen := st.menu_button("Set the benchmark to", list(members), type="tertiary", key="mandate_benchmark"):
            change(lambda old: replace(old, index=None).with_column("benchmark", members[chosen]))
            st.rerun()
        ui.download_csv(table.rename(columns=HEADINGS), "constraints", index=False)


def _hold(source: Any) -> None:
    view, weights = latest(), {}
    if source != "cash":
        answer: Solution | OtcoreError = view.answer(source) if isinstance(view, View) else view
        if isinstance(answer, OtcoreError):
            st.session_state[MESSAGE] = "error", f"There is no such portfolio. {answer}"
            return
        weights = answer.weights.round(8)
    holdings.replace_with(weights)


def _sectors(mandate: Mandate, market: Market, revision: int) -> None:
    st.subheader("By sector", anchor=False)
    members = pd.Series([row.sector for row in mandate.assets if row.sector and row.asset in market.assets], dtype=str)
    counts = members.value_counts().sort_index()
    if counts.empty:
        st.caption("Upload a table of tickers and sectors, or type into the Sector column, to limit whole groups.")
        return
    rows = {row.sector: row for row in mandate.sectors}
    table = pd.DataFrame([rows.get(name, SectorRow(name)) for name in counts.index]).astype(
        {"lower": float, "upper": float}
    )
    table["assets"] = counts.to_numpy()
    columns = {
        "sector": st.column_config.TextColumn(HEADINGS["sector"], disabled=True),
        "lower": _number("lower", "The least total weight of the sector."),
        "upper": _number("upper", "The greatest total weight. Empty: the sector cap above."),
        "assets": st.column_config.NumberColumn("Assets", disabled=True),
    }
    # Edits are kept by row position, so a new list of sectors needs a new key.
    _editor(table, f"mandate_sectors_{revision}_{hash(tuple(counts.index))}", columns, Mandate.with_sectors)
    if loose := len(market.assets) - len(members):
        st.caption(f"Assets with no sector, and so no sector limit: {loose}.")
    ui.download_csv(table.rename(columns=HEADINGS), "sectors", index=False)


def _number(name: str, explanation: str, low: float = -LARGEST, high: float = LARGEST) -> Any:
    return st.column_config.NumberColumn(HEADINGS[name], help=explanation, min_value=low, max_value=high, format="%.4g")


def _editor(table: pd.DataFrame, key: str, columns: dict[str, Any], merge: Callable[..., Mandate]) -> None:
    def edited() -> None:
        changes = {
            table.iloc[int(row), 0]: {column: _cell(column, value) for column, value in cells.items()}
            for row, cells in st.session_state[key]["edited_rows"].items()
        }
        change(partial(merge, changes=changes), typed=True)

    height: Any = 320 if len(table) > 9 else "content"
    st.data_editor(
        table, key=key, on_change=edited, column_config=columns, hide_index=True, height=height, placeholder=""
    )


def _cell(column: str, value: Any) -> Any:
    if column == "sector":
        return (value or "").strip() or None
    return bool(value) if column in ("excluded", "riskless") else value
