"""From tables of prices or returns to percent returns on one calendar."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from otcore._checks import listed
from otcore.errors import DataError
from otcore.market import _frames, _prices
from otcore.market._read import naming
from otcore.market._reader.merging import merged
from otcore.market._table import Table
from otcore.market._units import UNITS, frequency, guess_unit, in_percent
from otcore.text import adjective

_CALENDAR_PERIODS = {"week": "W", "month": "M", "quarter": "Q", "year": "Y"}


class AssetReturns(NamedTuple):
    returns: pd.DataFrame
    max_gap: int  # the longest pause that a window may bridge
    prices: pd.DataFrame | None
    adjusted: bool | None


def asset_returns(tables: Sequence[Table], delisted: bool, notes: list[str], warnings: list[str]) -> AssetReturns:
    """The percent returns of all tables, and the closes of those that have them."""
    period = _one_period(tables)
    priced, returned = [], []
    for table in tables:
        frame = at_period_end(table, notes)
        with naming(table.name):
            if table.unit == "prices":
                priced.append(_prices.without_zeros(frame, delisted, notes))
            else:
                returned.append(percent_returns(frame, table.unit))
    columns = {name for frame in priced for name in frame.columns}
    if both := [name for frame in returned for name in frame.columns if name in columns]:
        raise DataError(f"{listed(both)} is given both as prices and as returns. Keep one.")
    whole = _one_row_a_period(merged(priced + returned) if len(tables) > 1 else (priced + returned)[0], period)
    is_price = whole.columns.isin(list(columns))
    prices, returns = _prices.in_one_unit(whole.loc[:, is_price], period, warnings), whole.loc[:, ~is_price]
    if returned:
        closed = _prices.closed_dates(whole, notes)
        prices, returns = prices[~closed], _prices.compounded(returns, closed)
    if not priced:
        return AssetReturns(returns, 0, None, None)
    prices = prices if returned else _prices.on_trading_dates(prices, notes)
    changes, max_gap = _frames.percent_changes(prices, period)
    said = {table.adjusted for table in tables if table.unit == "prices"}
    adjusted = False if False in said else None if None in said else True
    if returned:
        return AssetReturns(pd.concat([changes, returns], axis=1), 0, prices, adjusted)
    return AssetReturns(changes, max_gap, prices, adjusted)


def percent_returns(frame: pd.DataFrame, unit: str) -> pd.DataFrame:
    """Returns in `unit` as simple returns in percent, if they can be that."""
    if not isinstance(unit, str) or unit not in UNITS or unit == "prices":
        known = listed(repr(name) for name in UNITS if name != "prices")
        raise DataError(f"The unit of returns must be one of {known}, not {unit!r}. Prices go to Market.from_prices.")
    returns = in_percent(frame, unit)
    remedy = f"so these are not {UNITS[unit]}. Check the unit."
    _frames.refuse(frame, returns.to_numpy() < -100, f"A return cannot be below −100 %, {remedy}")
    if unit.startswith("log"):
        _frames.refuse(frame, returns.to_numpy() > 1e8, f"Nothing grows a millionfold at once, {remedy}")
    return returns


def percent_doubts(returns: pd.DataFrame) -> list[str]:
    """Why returns of no stated unit may not be in percent."""
    if returns.count().max() < 3:
        return []
    verdict = guess_unit(returns)
    if verdict.unit in ("percent", "log-percent") or (verdict.unit == "prices" and not verdict.sure):
        return []
    remedy = "Use Market.from_prices" if verdict.unit == "prices" else f"Pass unit={verdict.unit!r}"
    return [
        f"The returns are taken as percent, but look like {UNITS[verdict.unit]}: {verdict.reason}. "
        f"{remedy}, or unit='percent' if they are right."
    ]


def at_period_end(table: Table, notes: list[str]) -> pd.DataFrame:
    """The table's frame. Weekly and monthly bars that are dated at their start move to the day of their close."""
    frame, period = table.frame, frequency(table.frame)[0]
    if not (table.bars and dated_at_start(frame.index, period)):
        return frame
    notes.append(f"{table.name} dates each {period} at its start. Its closes were moved to the end of the {period}.")
    ends = frame.index + pd.offsets.Week(weekday=4) if period == "week" else frame.index + pd.offsets.MonthEnd(0)
    return frame.groupby(ends.rename("date")).last()  # vendors repeat the unfinished period under today's date


def dated_at_start(dates: pd.DatetimeIndex, period: str) -> bool:
    if period == "week":
        return bool(dates.day_of_week.isin([6, 0]).mean() > 0.8)
    return period == "month" and bool((dates.day == 1).mean() > 0.8)


def _one_period(tables: Sequence[Table]) -> str:
    names = {frequency(table.frame)[0]: table.name for table in tables}
    if len(names) > 1:
        mixed = " and ".join(f"{name} is {adjective(period)}" for period, name in names.items())
        raise DataError(f"The assets must share one frequency, but {mixed}.")
    return next(iter(names))


def _one_row_a_period(table: pd.DataFrame, period: str) -> pd.DataFrame:
    """Join the rows of sources that end the same month on different days, such as Friday 29 and Sunday 31."""
    if period not in _CALENDAR_PERIODS:
        return table
    periods = table.index.to_period(_CALENDAR_PERIODS[period])
    if not periods.has_duplicates or (table.groupby(periods).count() > 1).any(axis=None):
        return table
    ends = table.index.to_series().groupby(periods).agg(["min", "max"])
    if len(apart := ends[(ends["max"] - ends["min"]).dt.days > 4]) > len(ends) / 2:
        one, other = (f"{table.loc[day].first_valid_index()} on {day:%Y-%m-%d}" for day in apart.iloc[0])
        raise DataError(f"The assets are dated on different days of the {period}: {one} and {other}. Date them alike.")
    return table.groupby(periods).last().set_axis(pd.DatetimeIndex(ends["max"], name="date"))
