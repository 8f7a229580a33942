"""The dates over which a map is averaged."""

from typing import Any

import numpy as np
import pandas as pd

from otcore import _checks
from otcore.errors import DataError
from otcore.market import Market


def spread_dates(
    market: Market, count: int = 12, start: Any = None, end: Any = None, window: int = 504, horizon: int = 60
) -> pd.DatetimeIndex:
    """Up to `count` evenly spread decision dates from `start` to `end`, each followed by a whole block.

    Without `start` they lie one block apart where the data allow it, so that their blocks do not overlap.
    """
    count = int(_checks.number(count, "The number of dates", low=1))
    horizon = int(_checks.number(horizon, "horizon", low=1))
    dates = market.decision_dates(window)
    dates = dates[dates.isin(market.dates[:-horizon])].to_series().loc[start:end].index
    if dates.empty:
        raise DataError(
            f"No date in this range has {window} {market.period}s before it and {horizon} after it. "
            "Widen the range, or shorten the window or the block."
        )
    if start is None:
        dates = dates[-((count - 1) * horizon + 1) :]
    return dates[np.unique(np.linspace(len(dates) - 1, 0, count).round().astype(int))]


def blocks_overlap(market: Market, dates: pd.DatetimeIndex, horizon: int) -> bool:
    return bool((np.diff(market.dates.get_indexer(dates)) < horizon).any())
