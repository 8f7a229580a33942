"""The shares and cash that the visitor has loaded. They are kept in the workspace, and never in the link."""

import pandas as pd
import streamlit as st

from otcore import Constraints, OtcoreError
from otcore.desk import account_on
from otcore.desk._proposal import sectors_with
from otcore.market import Holdings, Market
from pages.common import state
from pages.common.cache import outcome, remember
from pages.common.mandate import edited

FILE_TYPES = ["csv", "tsv", "txt", "xlsx", "xls"]
_HOLDINGS = "holdings"  # in the session state


def loaded() -> Holdings | None:
    """The account as its file has it, or None where the constraints' weights are all that is known."""
    return st.session_state.get(_HOLDINGS)


def use(held: Holdings | None) -> None:
    st.session_state[_HOLDINGS] = held


def in_money(held: Holdings | None) -> bool:
    """Whether this is an account with a value of its own, as opposed to weights alone."""
    return held is not None and (held.total is not None or held.shares is not None)


def take(held: Holdings, limits: Constraints, market: Market) -> Constraints:
    """Make `held` the visitor's account. One of weights alone goes into `limits` instead, with its sectors.

    Weights with a material discrepancy stay an account until it is settled, so that it stops the orders.
    """
    weights = account_on(market, held).weights
    if in_money(held) or any(each.material for each in held.discrepancies):
        use(held)
        return limits
    use(None)
    return edited(limits, holdings=_rounded(weights), sectors=sectors_with(limits, held))


def replace_with(weights: dict[str, float] | pd.Series) -> None:
    """Hold these weights in place of whatever was loaded or typed. None at all is cash."""
    state.adopt(constraints=edited(state.settings().constraints, holdings=_rounded(weights)))
    use(None)


def in_constraints(limits: Constraints, market: Market, date: pd.Timestamp) -> Constraints:
    """`limits` with the sectors of the loaded account, and with its weights at the closes of `date`."""
    if (held := loaded()) is None:
        return limits
    key = held, id(market), date  # the entry holds the market, so that no other gets its id
    account, _ = remember("accounts", key, lambda: (outcome(lambda: account_on(market, held, date)), market), 2)
    weights = {} if isinstance(account, OtcoreError) else account.weights[account.weights != 0].to_dict()
    return edited(limits, holdings=weights, sectors=sectors_with(limits, held))


def _rounded(weights: dict[str, float] | pd.Series) -> dict[str, float]:
    return {asset: x for asset, weight in weights.items() if (x := round(float(weight), 10))}
