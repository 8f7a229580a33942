"""The files that fill in the constraints."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from otcore import Constraints
from otcore.market import Holdings
from otcore.market._loadings import read_loadings
from otcore.text import listed
from pages.common import holdings, state
from pages.common.mandate import edited
from pages.common.view import scope
from pages.constraints.by_asset import with_cells
from pages.constraints.edits import MESSAGE, Cells, change
from pages.constraints.upload import Upload, read_benchmark, read_table
from pages.portfolio.statement import for_next_file


def show() -> None:
    with st.grid(3, min_column_width=260):
        help = (
            "A fund's or a broker's export, or a column of tickers and any of sector, holding, minimum, maximum, "
            "excluded, cost, benchmark and riskless. The table by asset can be loaded as it downloads."
        )
        _uploader("Sectors, holdings or bounds by ticker", "mandate_file", help, _by_ticker)
        help = (
            "A column of tickers and one for each exposure, such as beta. A column of yes and no, or of group names, "
            "gives groups. One with a name that you already use keeps its limits."
        )
        _uploader("Groups and exposures", "mandate_sums", help, _sums)
        help = "Tickers with weights or market values, such as an index fund's list of holdings."
        _uploader("The benchmark's members", "mandate_members", help, _members)


def _uploader(label: str, key: str, help: str, merge: Callable[[Constraints, bytes, str], Constraints]) -> None:
    def uploaded() -> None:
        if (file := st.session_state[key]) is not None:
            change(lambda limits: merge(limits, file.getvalue(), file.name))

    st.file_uploader(label, holdings.FILE_TYPES, key=key, on_change=uploaded, max_upload_size=5, help=help)


def _by_ticker(limits: Constraints, content: bytes, name: str) -> Constraints:
    found = read_table(content, name, state.market(), for_next_file())
    limits = _merged(limits, found)
    if found.holdings is None or _repeats_the_account(found.holdings):
        return limits
    return holdings.take(found.holdings, limits, state.market())


def _repeats_the_account(held: Holdings) -> bool:
    """The table by asset downloads with the loaded account's weights, which must not replace its shares and cash."""
    if holdings.loaded() is None or holdings.in_money(held):
        return False
    return bool(held.weights.sub(pd.Series(scope().held, dtype=float), fill_value=0).abs().max() < 1e-4)


def _members(limits: Constraints, content: bytes, name: str) -> Constraints:
    return _merged(edited(limits, benchmark=None), read_benchmark(content, name, state.market()))


def _merged(limits: Constraints, found: Upload) -> Constraints:
    cells: Cells = {}
    for asset, row in found.changes.items():
        for column, value in row.items():
            cells.setdefault(column, {})[asset] = value
    cells.pop("holding", None)  # those are the account's
    st.session_state[MESSAGE] = "warning" if found.doubtful else "info", found.remark
    return with_cells(limits, cells)


def _sums(limits: Constraints, content: bytes, name: str) -> Constraints:
    groups, exposures = read_loadings(content, state.market().assets, name)
    changes: dict[str, Any] = {"groups": groups, "exposures": exposures}
    for field, found in changes.items():
        new: dict[str, Any] = {each.name: each for each in found}
        old = getattr(limits, field)
        changes[field] = [replace(new.pop(x.name), lower=x.lower, upper=x.upper) if x.name in new else x for x in old]
        changes[field] += new.values()
    read = listed([*(x.name for x in exposures), *(x.name for x in groups)], 8)
    st.session_state[MESSAGE] = (
        "info",
        f"Read {read} from {name}. Set their limits in the tabs for groups and exposures.",
    )
    return edited(limits, **changes)
