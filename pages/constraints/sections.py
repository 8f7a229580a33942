"""The editors of the Constraints page. Each shows the visitor's mandate and writes its edits straight back."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from otcore import ConstraintError, DataError, EqualWeight, OtcoreError, Solution
from otcore.market import Market
from otcore.text import escape_markdown, listed
from pages.common import state, ui
from pages.common.mandate import LARGEST, AssetRow, Mandate, SectorRow
from pages.common.view import View, latest
from pages.common.widgets import mirror
from pages.constraints import effects
from pages.constraints.upload import HEADINGS, read_table

_MESSAGE = "mandate_message"  # what the last edit has to say: (kind of alert, text)
_SHOWN = "mandate_shown"  # (revision of the tables' keys, the mandate that they show)


def clear_button() -> None:
    st.button(
        "Remove all",
        icon=":material/delete:",
        disabled=state.settings().mandate == Mandate(),
        on_click=state.adopt,
        kwargs={"mandate": Mandate()},
    )


def editors(market: Market) -> DeltaGenerator:
    """Draw the editors, and return the place above them for the verdict on the mandate."""
    status = st.container()
    if message := st.session_state.pop(_MESSAGE, None):
        getattr(status, message[0])(escape_markdown(message[1]))
    mandate = state.settings().mandate
    revision, shown = st.session_state.get(_SHOWN, (0, None))
    if shown != (mandate, market.fingerprint):  # changed from elsewhere: the tables must forget their edits
        revision += 1
        st.session_state[_SHOWN] = revision, (mandate, market.fingerprint)
    _overall(mandate, market)
    _assets(mandate, market, revision)
    with st.grid(2, min_column_width=400):
        with st.container():
            _sectors(mandate, market, revision)
        with st.container():
            _upload(market)
    return status


def outcome(view: View, status: DeltaGenerator) -> None:
    if stray := [row.asset for row in view.settings.mandate.assets if row.asset not in view.market.assets]:
        status.info(f"Not in this data set, and so ignored: {escape_markdown(listed(stray))}.")
    mandate = view.settings.mandate
    if mandate.sector_upper is not None and not any(row.sector for row in mandate.assets):
        status.warning("The sector cap does nothing until the assets have sectors. Load or type them below.")
    feasible = view.answer(EqualWeight())
    if isinstance(feasible, ConstraintError):
        status.error(escape_markdown(str(feasible)), icon=":material/error:")
        return
    if view.constraints is None:
        status.info("No constraint is set: the weights are at least 0 and sum to 100 %.", icon=":material/info:")
        return
    status.success("These constraints can be met, and apply to every page.", icon=":material/check_circle:")
    st.subheader(f"Their effect on {view.date:%Y-%m-%d}", anchor=False)
    effects.show(view, view.label, ui.solution_or_stop(view).weights)


def _change(edit: Callable[[Mandate], Mandate], typed: bool = False) -> None:
    """Apply `edit`, or keep the mandate and say why not. An edit `typed` into a table leaves the tables' keys alone."""
    try:
        state.adopt(mandate=edit(state.settings().mandate))
    except DataError as error:
        st.session_state[_MESSAGE] = "error", f"{error} Nothing was changed."
        typed = False
    shown = (state.settings().mandate, state.market().fingerprint) if typed else None
    st.session_state[_SHOWN] = st.session_state[_SHOWN][0], shown


def _overall(mandate: Mandate, market: Market) -> None:
    def box(name: str, label: str, low: float, high: float, step: float, explanation: str) -> None:
        def change(value: float | None) -> None:
            changes: dict[str, Any] = {name: getattr(Mandate(), name) if value is None else value}
            _change(lambda old: replace(old, **changes))

        value = getattr(mandate, name)
        link = mirror(f"mandate_{name}", None if value is None else float(value), change)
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


def _assets(mandate: Mandate, market: Market, revision: int) -> None:
    st.subheader("By asset", anchor=False)
    rows = {row.asset: row for row in mandate.assets}
    table = pd.DataFrame([rows.get(name, AssetRow(name)) for name in market.assets])
    table = table.astype(dict.fromkeys(("lower", "upper", "holding", "cost"), float) | {"sector": "string"})
    columns = {
        "asset": st.column_config.TextColumn(HEADINGS["asset"], disabled=True, pinned=True),
        "lower": _number("lower", "Empty: the least weight above."),
        "upper": _number("upper", "Empty: the greatest weight above."),
        "excluded": st.column_config.CheckboxColumn(HEADINGS["excluded"], help="Held at zero, whatever its bounds."),
        "holding": _number("holding", "What you hold now, in percent of wealth."),
        "cost": _number("cost", "Empty: the trading cost above.", 0, 100),
        "sector": st.column_config.TextColumn(HEADINGS["sector"], help="Assets with the same name here form a group."),
    }
    _editor(table, f"mandate_assets_{revision}", columns, Mandate.with_assets)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(f"Holdings sum to {table['holding'].sum():.4g} %.", width="content")
        sources = {"Equal weights": EqualWeight(), "The optimal-transport portfolio": None, "Cash": "cash"}
        if source := st.menu_button("Set the holdings to", list(sources), type="tertiary", key="mandate_hold"):
            _hold(sources[source])
            st.rerun()
        ui.download_csv(table.rename(columns=HEADINGS), "constraints", index=False)


def _hold(source: Any) -> None:
    view, weights = latest(), {}
    if source != "cash":
        answer: Solution | OtcoreError = view.answer(source) if isinstance(view, View) else view
        if isinstance(answer, OtcoreError):
            st.session_state[_MESSAGE] = "error", f"There is no such portfolio. {answer}"
            return
        weights = {asset: round(100 * x, 6) or None for asset, x in answer.weights.items()}
    _change(lambda old: _with_holdings(old, weights))


def _with_holdings(mandate: Mandate, holdings: dict[Any, float | None]) -> Mandate:
    sold = dict.fromkeys(row.asset for row in mandate.assets)
    return mandate.with_assets({asset: {"holding": x} for asset, x in (sold | holdings).items()})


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
        _change(partial(merge, changes=changes), typed=True)

    height: Any = 320 if len(table) > 9 else "content"
    st.data_editor(
        table, key=key, on_change=edited, column_config=columns, hide_index=True, height=height, placeholder=""
    )


def _cell(column: str, value: Any) -> Any:
    if column == "sector":
        return (value or "").strip() or None
    return bool(value) if column == "excluded" else value


def _upload(market: Market) -> None:
    def uploaded() -> None:
        if (file := st.session_state["mandate_file"]) is not None:
            _change(partial(merge, file.getvalue(), file.name))

    def merge(content: bytes, name: str, mandate: Mandate) -> Mandate:
        changes, remark, doubtful = read_table(content, name, market.assets, market.prices)
        if any("holding" in values for values in changes.values()):
            mandate = _with_holdings(mandate, {})
        mandate = mandate.with_assets(changes)
        st.session_state[_MESSAGE] = "warning" if doubtful else "info", remark
        return mandate

    st.subheader("From a file", anchor=False)
    st.file_uploader(
        "Sectors, holdings or bounds by ticker",
        ["csv", "tsv", "txt", "xlsx", "xls"],
        key="mandate_file",
        on_change=uploaded,
        max_upload_size=5,
        help="CSV or Excel, one row a ticker. Its columns replace those of the table above.",
    )
    st.caption(
        "A fund's or a broker's export, or a column of tickers and any of *sector*, *holding*, *lower*, *upper*, "
        "*excluded* and *cost*. The table by asset reads back as it downloads."
    )
