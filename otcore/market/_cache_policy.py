"""When a saved download still serves, and when a new one may replace it.

The saved history stays if a new one ends before it or lacks over 1 % of its days (and more than two). It also stays if
it has adjusted closes and the new one has none.
"""

import datetime

import numpy as np
import pandas as pd

from otcore.errors import DataError
from otcore.market._cache import TickerDownload
from otcore.market._chart import SETTLING

_FRESH = datetime.timedelta(hours=6)
_MOST_LOST = 0.01  # of the saved days, and at least two: Yahoo does withdraw a wrong row now and then


def serves(saved: TickerDownload, end: pd.Timestamp | None, now: datetime.datetime) -> bool:
    """Whether `saved` has a final row for `end`, or is recent and its exchange has not closed since."""
    last, listing = saved.closes.index[-1], saved.listing
    if end is not None and listing.adjusted is not False and (last > end or (last == end and is_final(saved))):
        return True
    if now - saved.fetched >= _FRESH:
        return False
    closings = listing.closing(pd.date_range(end=now.date() + datetime.timedelta(days=1), periods=4)) + SETTLING
    return listing.zone is None or not ((saved.fetched < closings) & (closings <= now)).any()


def is_final(history: TickerDownload) -> bool:
    """Whether the last row is surely a close. Version 1 of the cache kept the day that was still trading."""
    ended_everywhere = history.closes.index[-1].tz_localize("UTC") + pd.Timedelta(hours=30)
    return history.listing.zone is not None or history.fetched >= ended_everywhere


def check_closes(closes: pd.Series, is_level: bool) -> None:
    """Refuse infinite closes, and negative ones unless they are the levels of an indicator."""
    wrong = closes[np.isinf(closes) | ((closes < 0) & (not is_level))]
    if len(wrong):
        value, others = wrong.iloc[-1], f", and {len(wrong) - 1:,} before it are no prices either" * (len(wrong) > 1)
        raise DataError(
            f"its close on {wrong.index[-1]:%Y-%m-%d} is {'infinite' if np.isinf(value) else f'negative ({value:g})'}"
            f"{others}; start after that date"
        )


def shortfall(new: TickerDownload, saved: TickerDownload) -> str:
    """How `new` is cut short against `saved`, or "" if it is not."""
    lost = saved.closes.index.difference(new.closes.index).difference(pd.DatetimeIndex([new.unfinished]))
    if len(lost) > max(2, _MOST_LOST * len(saved.closes)) or (lost > new.closes.index[-1]).any():
        span = f"{new.closes.index[0]:%Y-%m-%d} to {new.closes.index[-1]:%Y-%m-%d}"
        return f"Yahoo sent only {len(new.closes):,} days, {span}, without {len(lost):,} that it had"
    return ""
