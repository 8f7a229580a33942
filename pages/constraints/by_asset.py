"""The tables by asset and by sector."""

from typing import Any

import pandas as pd
import streamlit as st

from otcore import Constraints, EqualWeight, OtcoreError
from otcore._by_name import parts
from otcore.text import counted, escape_markdown
from pages.common import holdings, ui
from pages.common.mandate import as_share, edited, in_percent, with_entries
from pages.common.view import Scope, View
from pages.constraints.edits import MESSAGE, Cells, change, editor, number_column
from pages.constraints.upload import HEADINGS

# The field of `Constraints` behind each column, and the columns that show a share in percent.
_FIELDS = {"holding": "holdings", "cost": "trading_cost", "sector": "sectors"}
_SHARES = ("lower", "upper", "holding", "benchmark")
_TICKS = ("excluded", "riskless")


def with_cells(limits: Constraints, cells: Cells) -> Constraints:
    """`limits` with new values in some columns of the table by asset."""
    for column, values in cells.items():
        if column in _SHARES:
            values = {asset: as_share(x) for asset, x in values.items()}
        elif column == "sector":
            values = {asset: (x or "").strip() for asset, x in values.items()}
        limits = with_entries(limits, _FIELDS.get(column, column), values)
    return limits


def assets(view: Scope) -> None:
    limits, account = view.mandate, holdings.loaded()
    table = pd.DataFrame({"asset": list(dict.fromkeys([*view.market.assets, *view.held]))})
    for column in list(HEADINGS)[1:]:
        value = getattr(limits, _FIELDS.get(column, column))
        if column in _TICKS:
            table[column] = table["asset"].isin(value)
        else:
            own = {x: in_percent(y) if column in _SHARES else y for x, y in parts(value)[1].items()}
            table[column] = table["asset"].map(own).astype("string" if column == "sector" else float)
    ticks = {"excluded": "Its weight is 0, whatever its limits.", "riskless": "The worst case cannot move its returns."}
    columns = {
        "asset": st.column_config.TextColumn(HEADINGS["asset"], disabled=True, pinned=True),
        "lower": number_column(HEADINGS["lower"], "If it is empty, the minimum weight above applies."),
        "upper": number_column(HEADINGS["upper"], "If it is empty, the maximum weight above applies."),
        "holding": number_column(HEADINGS["holding"], "What you hold now.") | {"disabled": account is not None},
        "cost": number_column(HEADINGS["cost"], "If it is empty, the trading cost above applies.", 0, 100),
        "sector": st.column_config.TextColumn(HEADINGS["sector"], help="Type a name to put the asset in a sector."),
        "benchmark": number_column(HEADINGS["benchmark"], "The benchmark's weights. They replace a benchmark index."),
        **{name: st.column_config.CheckboxColumn(HEADINGS[name], help=help) for name, help in ticks.items()},
    }
    editor(table, "mandate_assets", columns, with_cells)
    with st.container(horizontal=True, vertical_alignment="center"):
        source = f", and come from {escape_markdown(account.name)}" if account else ""
        st.caption(f"The holdings add up to {table['holding'].sum():.4g} %{source}.", width="content")
        _shortcuts(view)
        ui.download_csv(table.rename(columns=HEADINGS), "constraints", index=False)


def _shortcuts(view: Scope) -> None:
    if isinstance(view, View) and holdings.loaded() is None:
        models = {"Equal weights": EqualWeight(), "Your strategy's portfolio": view.chosen.model, "Cash": None}
        if chosen := st.menu_button("Set the holdings to", list(models), type="tertiary", key="mandate_hold"):
            answer = None if models[chosen] is None else view.answer(models[chosen])
            if isinstance(answer, OtcoreError):
                st.session_state[MESSAGE] = "error", f"There is no such portfolio. {answer}"
            else:
                holdings.replace_with({} if answer is None else answer.weights.round(8))
            st.rerun()
    equal = dict.fromkeys(view.market.assets, 1 / len(view.market.assets))
    members = {"Equal weights": equal, "The holdings": view.held, "None": {}}
    if chosen := st.menu_button("Set the benchmark to", list(members), type="tertiary", key="mandate_benchmark"):
        change(lambda old: edited(old, benchmark=members[chosen] or None))
        st.rerun()


def sectors(view: Scope) -> None:
    st.markdown("**Sectors**")
    sides = {side: parts(getattr(view.mandate, f"sector_{side}"))[1] for side in ("lower", "upper")}
    members = pd.Series([x for asset, x in view.sectors.items() if asset in view.market.assets], dtype=str)
    names = sorted({*view.sectors.values(), *sides["lower"], *sides["upper"]}, key=str)
    if not names:
        st.caption("To limit sectors, load a file of tickers and sectors, or fill in the Sector column under By asset.")
        return
    table = pd.DataFrame({"sector": names})
    for side, own in sides.items():
        table[side] = pd.Series([in_percent(own.get(name)) for name in names], dtype=float)
    table["assets"] = members.value_counts().reindex(names, fill_value=0).to_numpy()
    columns: dict[str, Any] = {
        "sector": st.column_config.TextColumn(HEADINGS["sector"], disabled=True),
        "lower": number_column(HEADINGS["lower"], "The minimum total weight of the sector."),
        "upper": number_column(HEADINGS["upper"], "If it is empty, the sector cap above applies."),
        "assets": st.column_config.NumberColumn("Assets", disabled=True),
    }
    editor(table, "mandate_sectors", columns, _with_sector_cells)
    if loose := len(view.market.assets) - len(members):
        st.caption(f"No sector is given for {counted(loose, 'asset')}, which the sector limits therefore do not count.")
    ui.download_csv(table.rename(columns=HEADINGS), "sectors", index=False)


def _with_sector_cells(limits: Constraints, cells: Cells) -> Constraints:
    for side, values in cells.items():
        limits = with_entries(limits, f"sector_{side}", {name: as_share(x) for name, x in values.items()})
    return limits
