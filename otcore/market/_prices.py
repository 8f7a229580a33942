"""Mend what vendors do to prices, and find the dates on which the assets trade together."""

import numpy as np
import pandas as pd

from otcore._checks import Bools, listed
from otcore._periods import PERIODS
from otcore.market import _calendar, _exchanges, _frames
from otcore.market._reader.context import ChoiceError
from otcore.text import counted

_LONGEST_HOLIDAY = 5


def without_zeros(prices: pd.DataFrame, delisted: bool, notes: list[str]) -> pd.DataFrame:
    """`prices` with no zeros before a listing, and with `delisted` one zero for those at the end. No other may be."""
    values = prices.to_numpy(copy=True)
    if not (values <= 0).any():
        return prices
    alive = values > 0
    before = (values == 0) & ~np.maximum.accumulate(alive) & alive.any(axis=0)
    after = (values == 0) & ~np.maximum.accumulate(alive[::-1])[::-1] & alive.any(axis=0)
    remedy = "A price must be above zero. Correct or empty that cell, or, if these are returns and not prices, say so."
    _frames.refuse(prices, (values <= 0) & ~before & ~after, remedy)
    ends = {prices.columns[at]: prices.index[after[:, at].argmax()].date() for at in np.flatnonzero(after.any(axis=0))}
    if ends and not delisted:
        raise ChoiceError(
            f"{listed((f'{name} is 0 on {date}' for name, date in ends.items()), 3)}, and never above it again. If it "
            "became worthless, treat it as delisted, with a final return of −100 %. Empty those cells only after a "
            "takeover or where data is missing, since that hides the loss.",
            "delisted",
        )
    if ends:
        which = listed(f"{name} on {date}" for name, date in ends.items())
        notes.append(f"These assets are treated as delisted, with a final return of −100 %: {which}.")
    if before.any():
        notes.append(
            f"Zeros before the first price count as not yet listed: {listed(prices.columns[before.any(axis=0)])}."
        )
    values[before | (after & (after.cumsum(axis=0) > 1))] = np.nan
    return pd.DataFrame(values, prices.index, prices.columns)


def in_one_unit(prices: pd.DataFrame, period: str, warnings: list[str]) -> pd.DataFrame:
    """Undo the switches between pence and pounds: a hundredfold jump that is taken back, or is on such an exchange."""
    with np.errstate(divide="ignore", invalid="ignore"):
        moves = np.diff(np.log10(prices.ffill().to_numpy()), axis=0, prepend=np.nan)
    steps = np.where(np.abs(np.abs(moves) - 2) < np.log10(PERIODS[period].largest_move), np.sign(moves), 0)
    mended, found = prices.copy(), []
    for at in np.flatnonzero(steps.any(axis=0)):
        name, quoted, level = prices.columns[at], prices.iloc[:, at].notna().to_numpy(), steps[:, at].cumsum()
        if np.ptp(level) > 1 or (np.count_nonzero(steps[:, at]) == 1 and not _exchanges.in_hundredths(name)):
            continue
        odd = level - np.round(np.median(level[quoted]))
        mended.iloc[:, at] /= 100.0**odd
        dates = prices.index[(odd != 0) & quoted]
        found.append(f"{name} ({counted(len(dates), period)} from {dates[0]:%Y-%m-%d})")
    if found:
        warnings.append(
            f"Prices that jump a hundredfold, as between pence and pounds, were put into their usual unit: "
            f"{listed(found, 3)}. Check them against another source."
        )
    return mended


def on_trading_dates(prices: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Drop the holidays and weekends on which a few assets trade, or only coins do. The next return covers them."""
    every_day = _every_day(prices)
    prices = prices[~closed_dates(prices, notes)]
    count = prices.loc[:, ~every_day].count(axis=1)
    thin = (count < count.shift().rolling(5, min_periods=1).median() / 2) & (count > 0)
    if thin.any():
        which = listed(thin[thin].index.date, 3)
        notes.append(f"Dropped {counted(thin.sum(), 'date')} on which most assets have no price: {which}.")
    return prices[~thin]


def closed_dates(table: pd.DataFrame, notes: list[str]) -> Bools:
    """The weekends and holidays of the assets that have them, if others trade every day."""
    every_day = _every_day(table)
    if not every_day.any():
        return np.zeros(len(table), dtype=bool)
    idle = table.loc[:, ~every_day].isna().all(axis=1)
    short = idle.groupby((~idle).cumsum()).transform("sum") <= _LONGEST_HOLIDAY
    closed = (idle & (short | (table.index.day_of_week >= 5))).to_numpy()
    if closed.any():
        notes.append(
            f"Dropped {counted(closed.sum(), 'date')} with a value only for {listed(table.columns[every_day], 3)}, "
            "such as weekends. The next return covers them."
        )
    return closed


def _every_day(table: pd.DataFrame) -> Bools:
    """Which assets trade on all seven days while others do not."""
    weekdays, has = np.asarray(table.index.day_of_week), table.notna().to_numpy()
    if not (weekdays >= 5).any() or np.median(np.diff(_calendar.day_numbers(table.index), prepend=0)) > 1:
        return np.zeros(table.shape[1], dtype=bool)
    counts = np.array([has[weekdays == day].sum(axis=0) for day in range(7)])
    every_day = counts.min(axis=0) > 0.4 * counts.max(axis=0)
    return np.asarray(every_day & (~every_day & (counts.max(axis=0) > 1)).any())


def compounded(returns: pd.DataFrame, dropped: Bools) -> pd.DataFrame:
    """`returns` without the `dropped` dates, whose returns go into those of the next date."""
    if not dropped.any():
        return returns
    growth = (1 + returns / 100).groupby(np.cumsum(~dropped) - ~dropped).cumprod()
    follows = np.append(False, dropped[:-1])[:, None] & np.ones(returns.shape, dtype=bool)
    return returns.mask(follows, 100 * (growth - 1))[~dropped]
