"""The files that fill the mandate."""

from dataclasses import replace
from functools import partial

import streamlit as st

from otcore.market import Market
from pages.common import holdings
from pages.common.mandate import Mandate
from pages.constraints.edits import MESSAGE, change
from pages.constraints.upload import read_benchmark, read_table


def show(market: Market) -> None:
    st.subheader("From a file", anchor=False)
    _uploader(
        "Sectors, holdings or bounds by ticker",
        "mandate_file",
        "CSV or Excel, one row a ticker. Its columns replace those of the table above.",
        market,
    )
    st.caption(
        "A fund's or a broker's export, or a column of tickers and any of *sector*, *holding*, *lower*, *upper*, "
        "*excluded*, *cost*, *benchmark* and *riskless*. The table by asset reads back as it downloads."
    )
    help = "Tickers with weights or market values, such as an index fund's list of holdings."
    _uploader("The benchmark's members", "mandate_members", help, market)


def _uploader(label: str, key: str, help: str, market: Market) -> None:
    def uploaded() -> None:
        if (file := st.session_state[key]) is not None:
            change(partial(merge, file.getvalue(), file.name))

    def merge(content: bytes, name: str, mandate: Mandate) -> Mandate:
        if key == "mandate_members":
            found = read_benchmark(content, name, market)
            mandate = replace(mandate, index=None).with_column("benchmark", {})
        else:
            found = read_table(content, name, market)
        mandate = mandate.with_assets(found.changes)
        if found.holdings is not None:
            mandate = holdings.take(found.holdings, mandate, market)
        st.session_state[MESSAGE] = "warning" if found.doubtful else "info", found.remark
        return mandate

    st.file_uploader(label, holdings.FILE_TYPES, key=key, on_change=uploaded, max_upload_size=5, help=help)
