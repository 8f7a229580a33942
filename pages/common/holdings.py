"""The shares and cash that the visitor has loaded. The link carries their weights, and never those."""

import pandas as pd
import streamlit as st

from otcore import DataError, OtcoreError
from otcore.desk import account_on
from otcore.market import Holdings, Market
from otcore.text import escape_markdown
from pages.common import state
from pages.common.cache import outcome, remember
from pages.common.mandate import Mandate

FILE_TYPES = ["csv", "tsv", "txt", "xlsx", "xls"]
_HOLDINGS = "holdings"  # in the session state


def loaded() -> Holdings | None:
    """The account as its file has it, or None where the mandate's weights are all that is known."""
    return st.session_state.get(_HOLDINGS)


def use(held: Holdings | None) -> None:
    st.session_state[_HOLDINGS] = held


def take(held: Holdings, mandate: Mandate, market: Market) -> Mandate:
    """Make `held` the visitor's account, and return `mandate` with its weights and the sectors that it lacked."""
    weights, known = account_on(market, held).weights, mandate.sector_of
    sectors = {asset: {"sector": x} for asset, x in held.positions["sector"].dropna().items() if asset not in known}
    mandate = mandate.with_column("holding", weights).with_assets(sectors)
    use(held if held.total is not None or held.shares is not None else None)
    return mandate


def replace_with(weights: dict[str, float] | pd.Series) -> None:
    """Hold these weights in place of whatever was loaded or typed. None at all is cash."""
    state.adopt(mandate=state.settings().mandate.with_column("holding", weights))
    use(None)


def follow(market: Market, date: pd.Timestamp) -> None:
    """Keep the mandate's weights at those of the loaded account, valued at the closes of `date`."""
    if (held := loaded()) is None:
        return
    key = held, id(market.prices), date  # the entry holds the prices, so that no others get their id
    account, _ = remember("accounts", key, lambda: (outcome(lambda: account_on(market, held, date)), market.prices), 2)
    if not isinstance(account, OtcoreError):
        try:
            state.adopt(mandate=state.settings().mandate.with_column("holding", account.weights))
        except DataError as error:
            state.note(f"The holdings could not be valued on {date:%Y-%m-%d}. {escape_markdown(error)}")
