"""From tables of prices or returns to percent returns on one calendar."""

from collections.abc import Sequence

import pandas as pd

from otcore._checks import listed
from otcore.errors import DataError
from otcore.market import _calendar, _frames
from otcore.market._read import naming
from otcore.market._reader.context import counted
from otcore.market._reader.merging import merged
from otcore.market._table import UNITS, Table, frequency, guess_unit, price_like

_CALENDAR_PERIODS = {"week": "W", "month": "M", "quarter": "Q", "year": "Y"}


def returns_of(tables: Sequence[Table], notes: list[str], warnings: list[str]) -> tuple[pd.DataFrame, int]:
    """The percent returns of all tables, and the longest pause that a window may bridge."""
    period = _one_period(tables)
    priced, returned = [], []
    for table in tables:
        frame = at_period_end(table, notes)
        warnings.extend(_unit_doubts(table))
        with naming(table.name):
            if table.unit == "prices":
                _frames.check_prices(frame)
                priced.append(frame)
            else:
                least = -100 if table.unit == "percent" else -1
                remedy = f"No one can lose more than everything, so these are not {UNITS[table.unit]}. Check the unit."
                _frames.refuse(frame, frame.to_numpy() < least, remedy)
                returned.append(frame * (-100 / least))
    columns = {name for frame in priced for name in frame.columns}
    if both := [name for frame in returned for name in frame.columns if name in columns]:
        raise DataError(f"{listed(both)} is given both as prices and as returns. Keep one.")
    table = _one_row_a_period(merged(priced + returned), period)
    if not priced:
        return table, 0
    table = table if returned else _trading_dates(table, notes)
    is_price = table.columns.isin(list(columns))
    returns, max_gap = _frames.percent_returns(table.loc[:, is_price], period)
    if not returned:
        return returns, max_gap
    return pd.concat([returns, table.loc[:, ~is_price]], axis=1), 0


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
        mixed = " and ".join(f"{name} is {_calendar.adjective(period)}" for period, name in names.items())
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


def _trading_dates(prices: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Drop the holidays and weekends on which a few assets trade. The next return covers them."""
    count = prices.count(axis=1)
    thin = count < count.shift().rolling(5, min_periods=1).median() / 2
    if thin.any():
        which = listed(thin[thin].index.date, 3)
        notes.append(f"Dropped {counted(thin.sum(), 'date')} on which most assets have no price: {which}.")
    return prices[~thin]


def _unit_doubts(table: Table) -> list[str]:
    """Mixing up the units changes what ρ and η mean, so say whenever the numbers argue with the choice."""
    guess, frame, taken = guess_unit(table.frame), table.frame, f"{table.name} is taken as {UNITS[table.unit]}"
    if table.bars and table.unit == "prices":
        return []
    if guess.unit != table.unit and guess.sure and "percent signs" not in table.unit_reason:
        return [f"{taken}, but looks like {UNITS[guess.unit]}: {guess.reason}."]
    if not guess.sure and table.unit_reason == guess.reason:
        return [f"{taken}, but that is a close call: {guess.reason}. Check the unit."]
    if table.unit != "prices":
        levels = frame.columns[price_like(frame) & (frame.median() > (3 if table.unit == "percent" else 0.3))]
        return [f"{taken}, but {listed(levels)} looks like a price."] if len(levels) else []
    # A price wanders; a gross return such as 1.01 forgets its last value.
    gross = (frame.count() > 30) & ((frame.mean() - 1).abs() < 0.05) & (frame.diff().std() > frame.std())
    return [f"{taken}, but {listed(frame.columns[gross])} looks like 1 + return. Subtract 1."] if gross.any() else []
