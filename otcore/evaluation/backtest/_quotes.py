"""Which assets have no price at a close, and so cannot be traded there."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from otcore.market import Market


class Quotes(NamedTuple):
    """The assets with no price at one close."""

    halted: frozenset[Hashable]  # they trade again later
    delisted: frozenset[Hashable]  # they never do


def quotes_on(market: Market, rows: Iterable[int]) -> dict[int, Quotes]:
    """The `Quotes` of each of `rows`.

    A holder knows a delisting from a halt on the day, but a price history shows the difference only by whether the
    prices resume. That is the one fact which a backtest takes from later rows.
    """
    priced = market.returns.notna().to_numpy()
    if market.prices is not None:  # a first close has no return
        priced = priced | market.prices.notna().to_numpy()
    resumes = np.logical_or.accumulate(priced[::-1])[::-1]
    return {
        row: Quotes(frozenset(market.assets[~priced[row] & resumes[row]]), frozenset(market.assets[~resumes[row]]))
        for row in rows
    }


def holders_returns(market: Market) -> pd.DataFrame:
    """The market's returns, with the whole move across a pause on the close at which the prices resume.

    Monthly returns leave that move out, since it spans several periods and would distort a sample.
    """
    if market.prices is None or not market.prices.isna().any(axis=None):
        return market.returns
    return market.returns.fillna(100 * (market.prices / market.prices.ffill().shift() - 1))
