"""The form that downloads from Yahoo Finance."""

import datetime
import tempfile
from contextlib import nullcontext, suppress
from typing import Any

import pandas as pd
import streamlit as st

from otcore import DataError
from otcore.cli import launch
from otcore.desk.workspace import Recipe
from otcore.market import LARGE_STOCKS, PAPER_INDICATORS, download
from otcore.text import escape_markdown
from pages.common import ui, workspace
from pages.data.draft import ASSETS, SIDE, Source, add, draft

_KEYS = {ASSETS: "data_tickers", SIDE: "data_indicators"}
_CURRENCIES = ("USD", "EUR", "GBP", "JPY", "CHF", "CAD", "AUD", "HKD", "CNY", "INR")


def form() -> None:
    _as_last_time()
    left, right = st.columns(2)
    texts = {
        ASSETS: ("**Assets**", "AAPL, MSFT, SAP.DE", "Enter Yahoo's tickers, separated by commas or spaces."),
        SIDE: (
            "**Side information**",
            "^VIX, ^TNX",
            "Enter indices, rates or futures. An indicator that closes after the assets is lagged.",
        ),
    }
    for column, (role, (label, example, hint)) in zip((left, right), texts.items(), strict=True):
        column.text_area(label, placeholder=example, help=hint, key=_KEYS[role], height=104, persist_state="session")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        start = st.date_input(
            "From",
            None,
            datetime.date(1950, 1, 1),
            datetime.date.today(),
            format="YYYY-MM-DD",
            help="The first date. The default window needs two years before the first decision.",
            key="data_start",
            width=140,
            persist_state="session",
        )
        currency = st.selectbox(
            "Currency of the assets",
            _CURRENCIES,
            None,
            placeholder="As quoted",
            help=(
                "Each price is converted at that date's exchange rate, including prices in pence. You can type any "
                "currency code."
            ),
            key="data_currency",
            accept_new_options=True,
            width=180,
            persist_state="session",
        )
        pressed = st.button("Download", type="primary", icon=":material/cloud_download:", key="data_download")
        hint = f"The paper's five indicators, and {len(LARGE_STOCKS)} large US stocks."
        st.button("Fill in the paper's preset", on_click=_preset, help=hint, key="data_preset")
        offline = st.checkbox("Offline", help="Use only what was downloaded before.", key="data_offline")
    cached = " Downloads are kept in your cache folder, and work offline." * (not launch.keep_nothing)
    st.caption(f"Yahoo's data is for personal use.{cached}")
    if pressed:
        _download(start, currency, offline)
    if report := draft().report:
        st.warning(f"{len(report)} of the tickers could not be fetched.", icon=":material/cloud_off:")
        ui.table(pd.DataFrame(report, columns=["Ticker", "What happened"]), "yahoo-report", index=False)


def _as_last_time() -> None:
    """Fill in the download that the workspace came from, so that its update is one click."""
    recipe = data.recipe if (data := workspace.data()) else Recipe()
    usual: dict[str, Any] = {"data_start": datetime.date(2010, 1, 1), "data_currency": recipe.reading.get("currency")}
    with suppress(KeyError, ValueError, TypeError):
        usual["data_start"] = datetime.date.fromisoformat(recipe.reading["start"])
    for role, tickers in ((ASSETS, recipe.listings), (SIDE, recipe.side_listings)):
        usual[_KEYS[role]] = " ".join(map(str, tickers))
    for key, value in usual.items():
        st.session_state.setdefault(key, value)


def _preset() -> None:
    st.session_state.update({_KEYS[ASSETS]: " ".join(LARGE_STOCKS), _KEYS[SIDE]: " ".join(PAPER_INDICATORS)})


def _download(start: datetime.date | None, currency: str | None, offline: bool) -> None:
    wanted = {role: st.session_state[key] for role, key in _KEYS.items()}
    running = st.empty()
    with running.container(horizontal=True, vertical_alignment="center"):
        bar = st.progress(0.0)
        st.button("Stop", key="data_stop", help="What has arrived stays in the cache.")  # any click ends this run

    def show(done: int, total: int, text: str) -> None:
        bar.progress(done / total, f"{done} of {total} · {escape_markdown(text)}")

    try:
        with tempfile.TemporaryDirectory() if launch.keep_nothing else nullcontext() as cache:
            how: dict[str, Any] = {"currency": currency, "offline": offline, "cache": cache, "progress": show}
            result = download(wanted[ASSETS], start, side=wanted[SIDE], **how)
    except DataError as error:
        running.error(escape_markdown(error), icon=":material/error:")
        return
    running.empty()
    for role, names in wanted.items():
        with suppress(DataError):  # if none came, what was loaded before stays
            table = result.table(names)
            add(role, Source(table.name, table, options={"currency": currency, "start": start and str(start)}))
    draft().report = [(name, f"Left out: {why}.") for name, why in result.failures.items()]
    draft().report += [(name, f"Used {why}.") for name, why in result.outdated.items()]
