"""Checks of dated tables, and the step from prices to returns."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from otcore._checks import Bools, Floats, listed
from otcore._periods import PERIODS
from otcore.errors import DataError
from otcore.market._reader import zones


def dated(table: Any, what: str, notes: list[str] | None = None, doubts: list[str] | None = None) -> pd.DataFrame:
    """A private copy of `table` as floats, oldest first, one row a day of the market's own calendar."""
    if isinstance(table, pd.Series):
        table = table.to_frame()
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise DataError(f"The {what} must be a DataFrame with one row a date and at least one column.")
    stamps, utc = _stamps(table.index, what)
    dates = stamps.normalize()
    if (stamps != dates).any() and (utc or getattr(table.index, "tz", None) is None):
        clocks = (stamps - dates).total_seconds().to_numpy().astype(np.intp)
        local = zones.local_days(dates.to_numpy().astype("datetime64[D]"), clocks, np.full(len(dates), utc))
        dates = pd.DatetimeIndex(local.days)
        (notes if notes is not None else []).extend(local.notes)
        (doubts if doubts is not None else []).extend(local.doubts)
    dates = dates.as_unit("us").rename("date")
    if table.columns.has_duplicates:
        twice = listed(table.columns[table.columns.duplicated()])
        raise DataError(f"The {what} have more than one column named {twice}. Give each column its own name.")
    try:
        values = table.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise DataError(f"The {what} must hold only numbers: {error}.") from error
    order = dates.argsort()
    result = pd.DataFrame(values[order], pd.DatetimeIndex(dates[order], freq=None), table.columns)
    result = result.rename_axis(columns=[None] * table.columns.nlevels)
    if dates.has_duplicates:  # markets of different zones share a date, each in its own columns
        twice = result.groupby(level=0).count().gt(1).any(axis=1)
        if twice.any():
            raise DataError(f"The {what} have more than one row for {twice.idxmax():%Y-%m-%d}. Keep one.")
        result = result.groupby(level=0).first()
    refuse(result, np.isinf(result.to_numpy()), "Give a finite number or leave the cell empty.")
    return result


def _stamps(index: pd.Index, what: str) -> tuple[pd.DatetimeIndex, bool]:
    """The times as their own clocks show them, and whether those are known to be in UTC."""
    index = index.to_timestamp(how="end") if isinstance(index, pd.PeriodIndex) else index
    written = index.map(_as_written) if index.dtype.kind in "OU" and index.nlevels == 1 else index
    try:
        stamps = pd.DatetimeIndex(pd.to_datetime(written, format="ISO8601")) if index.dtype.kind not in "biuf" else None
    except (TypeError, ValueError):
        stamps = None
    if stamps is None or stamps.hasnans:
        raise DataError(f"The {what} must be indexed by dates. Set the date column as the index, or use read_table.")
    utc = str(stamps.tz).upper() == "UTC" or (written is not index and all(str(x).endswith("+00:00") for x in index))
    return stamps.tz_localize(None), utc


def _as_written(stamp: Any) -> Any:
    """A stamp without its offset, which summer time changes from row to row."""
    if isinstance(stamp, str):
        return re.sub(r"(?<=:\d\d)(\.\d+)?[+-]\d\d:?\d\d$", "", stamp)
    return stamp.replace(tzinfo=None) if isinstance(stamp, datetime.datetime) else stamp


def refuse(table: pd.DataFrame, wrong: Bools, remedy: str) -> None:
    """Raise a DataError that names the earliest cell marked `wrong`, if there is one."""
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        raise DataError(
            f"{table.columns[column]} is {table.iat[row, column]:g} on {table.index[row]:%Y-%m-%d}. {remedy}"
        )


def percent_changes(prices: pd.DataFrame, period: str) -> tuple[pd.DataFrame, int]:
    """The return of each price since the last one before it, and the longest pause that a window may bridge."""
    max_gap = PERIODS[period].max_gap
    return 100 * (prices / (prices.ffill() if max_gap else prices).shift() - 1), max_gap


def bridged(returns: Floats, max_gap: int) -> Floats:
    """`returns` with zeros for the first `max_gap` periods of a pause, and NaN for the return after a longer one."""
    if not max_gap:
        return returns
    rows = np.arange(len(returns))[:, None]
    last = np.maximum.accumulate(np.where(np.isnan(returns), -1, rows), axis=0)
    filled = np.where((last >= 0) & (rows > last) & (rows - last <= max_gap), 0.0, returns)
    filled[1:][((last >= 0) & (rows - last > max_gap))[:-1]] = np.nan
    return filled


def index_covariates(index: pd.Series, period: str = "day", per_year: int = 252) -> pd.DataFrame:
    """Volatility, return and drawdown of an index in percent, each from the closes up to its own date."""
    length = PERIODS[period].trailing
    span = f"{length}{period[0]}"
    return pd.DataFrame(
        {
            f"Volatility {span} (%)": 100 * np.sqrt(per_year) * index.pct_change().rolling(length).std(),
            f"Return {span} (%)": 100 * index.pct_change(length),
            "Drawdown (%)": 100 * (index / index.cummax() - 1),
        }
    ).dropna()
