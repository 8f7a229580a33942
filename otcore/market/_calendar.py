"""Frequencies, and joins across calendars that never look ahead."""

from typing import Any

import numpy as np
import pandas as pd

from otcore._periods import PERIODS
from otcore.errors import DataError

_LEAST_STALENESS = 7


def frequency(dates: pd.DatetimeIndex) -> tuple[str, int]:
    """The name of the period between `dates`, and the number of them in a year."""
    spacing = np.median(np.diff(day_numbers(dates))) if len(dates) > 1 else 1
    if spacing == 1 and (dates.day_of_week >= 5).mean() > 0.25:
        return "day", 365
    return next((name, kind.per_year) for name, kind in PERIODS.items() if spacing <= kind.longest_spacing)


def periods_per_year(block: Any, before: Any = None) -> int:
    """How many rows of `block` make a year, by its dates. Rows with no dates count as trading days.

    A few rows cannot tell a long weekend from a week, or stocks from coins, so the dates `before` them help.
    """
    dates = _dates_of(block)
    if len(dates) < 60 and (np.diff(day_numbers(dates)) < 7).all():
        dates = dates.union(_dates_of(before))
    return frequency(dates)[1] if len(dates) else 252


def _dates_of(table: Any) -> pd.DatetimeIndex:
    index = table.index if isinstance(table, pd.DataFrame | pd.Series) else pd.Index([])
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif index.dtype.kind == "O":
        index = pd.to_datetime(index, format="ISO8601", errors="coerce", utc=True)
    dates = index.tz_localize(None) if isinstance(index, pd.DatetimeIndex) else pd.DatetimeIndex([])
    return dates.dropna().normalize().unique().sort_values()


def day_numbers(dates: pd.DatetimeIndex) -> np.ndarray:
    return np.asarray(dates.to_numpy().astype("datetime64[D]").astype(np.int64))


def timestamp(date: Any) -> pd.Timestamp:
    """`date` as a calendar day with no time zone."""
    try:
        day = pd.NaT if isinstance(date, int | float) else pd.Timestamp(date)
    except (TypeError, ValueError):
        day = pd.NaT
    if pd.isna(day):
        raise DataError(f"{date!r} is not a date. Write it as 2021-06-01.")
    return day.tz_localize(None).normalize()


def as_of(table: pd.DataFrame, dates: pd.DatetimeIndex, max_age: int | None = None, lag: int = 0) -> pd.DataFrame:
    """The latest value of each column that was known on each of `dates`.

    A value becomes known `lag` days after its own date, and is NaN once it has been known for more than `max_age`
    days. By default that is twice the column's spacing so far and at least a week: the past sets even the limit.
    """
    wanted = day_numbers(dates)
    joined = np.full((len(dates), table.shape[1]), np.nan)
    for position, (_, column) in enumerate(table.items()):
        column = column.dropna()
        if column.empty:
            continue
        known = day_numbers(column.index) + lag
        spacing = pd.Series(known).diff().rolling(12, min_periods=1).median().to_numpy()
        limit = np.fmax(2 * spacing, _LEAST_STALENESS) if max_age is None else np.full(len(known), max_age)
        latest = np.searchsorted(known, wanted, side="right") - 1
        fresh = (latest >= 0) & (wanted - known[latest] <= limit[latest])
        joined[fresh, position] = column.to_numpy()[latest[fresh]]
    return pd.DataFrame(joined, dates, table.columns)


def usual_window(period: str, pairs: int) -> int:
    """The window to start from: the paper's two years of days, or two thirds of the `pairs` of a short history."""
    return min(PERIODS[period].window, max(2 * pairs // 3, 2))
