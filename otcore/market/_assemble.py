"""Join tables of assets and of side information into a Market, and say what was done and what is doubtful."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from otcore import _checks
from otcore._checks import listed
from otcore.errors import DataError
from otcore.market import _assets, _calendar, _frames, _leaks, _listing, _native, _quality
from otcore.market._market import Market
from otcore.market._reader import zones
from otcore.market._reader.merging import merged
from otcore.market._table import Table
from otcore.market._units import UNITS, frequency
from otcore.text import counted

Tables: TypeAlias = Table | pd.DataFrame | Sequence[Table | pd.DataFrame] | Any  # or a frame of polars or Arrow

FORMS = ("level", "change", "percent change")
"""The ways in which a covariate can enter a market."""
LEAST_OVERLAP = 12


@dataclass(frozen=True, eq=False)
class Assembly:
    """A market, with an account of how it was made.

    Attributes
    ----------
    notes : tuple of str
        What was decided on the way.
    warnings : tuple of str
        What the user should check.
    findings : DataFrame
        Each doubtful spot: asset, kind ("pence", "split", "jump", "stale", "late", "ended", "gap"), date, detail.

    Examples
    --------
    >>> from otcore.market import bundled_market
    >>> prices = bundled_market("vix").prices[["KO", "PG"]].copy()
    >>> prices.loc["2016-06-01":, "KO"] /= 2
    >>> build_market(prices).findings[["asset", "kind"]].to_numpy().tolist()
    [['KO', 'split']]
    """

    market: Market
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    findings: pd.DataFrame


def build_market(
    assets: Tables,
    side: Tables = (),
    *,
    unit: str | None = None,
    covariates: Iterable[Hashable] | None = None,
    forms: Mapping[Any, str] | None = None,
    lag: int | Mapping[Any, int] = 0,
    max_age: int | None = None,
    name: str | None = None,
    delisted: bool = False,
) -> Assembly:
    """Make a Market from one or several tables of assets and of side information.

    Parameters
    ----------
    assets : Table, DataFrame, or a list of them
        Prices or returns, all of one frequency. A frame may be of any kind that `Market` takes.
    side : Table, DataFrame, or a list of them
        Covariates on any calendar. With none, the volatility, return and drawdown of the assets' average are used.
    unit : {"prices", "percent", "decimal", "log", "log-percent"}, optional
        Overrides the unit of every table of assets, which is otherwise guessed. See `Table`.
    covariates : optional
        The columns of `side` to use. By default all.
    forms : mapping, optional
        "level" (the default), "change" or "percent change", by covariate. A change is over one period of the assets,
        or of the covariate if that is longer.
    lag : int, or mapping by covariate
        The days from a value's date to its publication. A downloaded covariate that closes after an asset is lagged
        by at least a day, and the notes say so.
    max_age : int, optional
        For how many days after publication a value may be carried forward. By default twice the covariate's spacing,
        and at least a week.
    name : str, optional
        What pages and reports call the data set. By default the names of the tables of assets.
    delisted : bool
        Take a price that falls to zero and stays there as a return of −100 % and an end. Otherwise it is refused.

    Returns
    -------
    Assembly

    Raises
    ------
    DataError
        If the tables contradict each other or their unit, or share too few dates.

    Examples
    --------
    >>> from otcore.market import bundled_market
    >>> example = bundled_market("vix")
    >>> built = build_market(example.prices[["KO", "PG"]], example.covariates[["VIX"]], forms={"VIX": "change"})
    >>> list(built.market.covariates), built.warnings
    (['VIX change'], ())
    >>> tomorrows = example.covariates[["VIX"]].shift(-1)
    >>> build_market(example.prices, tomorrows).warnings[0][:56]
    'VIX predicts the return of the next day implausibly well'
    """
    notes: list[str] = []
    warnings: list[str] = []
    tables = [table.with_unit(unit) for table in _tables(assets, "assets", notes, assets=True, guess=unit is None)]
    if not tables:
        raise DataError("There are no assets. Give a table of prices or returns.")
    returns, max_gap, prices, adjusted = _assets.asset_returns(tables, delisted, notes, warnings)
    warnings[:0] = [warning for table in tables for warning in table.unit_warnings()]
    period, per_year = _calendar.frequency(returns.index)
    if len(returns) <= LEAST_OVERLAP:
        raise DataError(
            f"{listed(returns.columns, 3)}: {counted(len(returns), period)} from {returns.index[0]:%Y-%m-%d} to "
            f"{returns.index[-1]:%Y-%m-%d} is too short a history. Give more than {LEAST_OVERLAP}."
        )
    sides = _tables(side, "side information", notes)
    warnings.extend(doubt for table in (*tables, *sides) for doubt in table.warnings)
    warnings.extend(zones.mixed_weeks([(table.name, table.frame.index.to_numpy()) for table in (*tables, *sides)]))
    frames = [_side_frame(table, lag, notes, warnings) for table in sides]
    if not frames:
        index = (1 + returns.mean(axis=1).fillna(0) / 100).cumprod()
        frames = [_frames.index_covariates(index, period, per_year).reindex(returns.index)]
        notes.append(f"With no side information, the covariates describe the assets' average: {listed(frames[0])}.")
    levels = merged(frames)
    wanted = list(levels.columns if covariates is None else dict.fromkeys(covariates))
    forms, lags = forms or {}, lag if isinstance(lag, Mapping) else dict.fromkeys(wanted, lag)
    if unknown := [column for column in [*wanted, *forms, *lags] if column not in levels.columns]:
        raise DataError(f"The side information has no column {listed(unknown)}. It has {listed(levels.columns, 12)}.")
    if not wanted:
        raise DataError("No covariate is chosen. Choose at least one.")
    age = None if max_age is None else _days(max_age, "The limit on staleness")
    lags = {column: _days(lags.get(column, 0), "A lag") for column in wanted}
    lags = _listing.respected(tables, sides, lags, returns.index, notes, warnings)
    columns = [_joined(levels[each], returns.index, forms.get(each, "level"), lags[each], age) for each in wanted]
    joined = pd.concat(columns, axis=1)
    warnings.extend(_overlap(joined, levels[wanted].set_axis(joined.columns, axis=1), period))
    warnings.extend(_leaks.warnings(returns, joined, period) if sides else ())
    found = _quality.findings(returns, period)
    name = name or listed((table.name for table in tables), 2)
    currencies = {x: each.currency for table in tables for x, each in table.listings.items() if each.currency}
    market = Market(
        returns, joined, name, max_gap, unit="percent", prices=prices, adjusted=adjusted, currencies=currencies
    )
    return Assembly(market, tuple(notes), (*warnings, *_quality.warnings(found)), found)


def unit_note(table: Table) -> str:
    return f"It is read as {UNITS[table.unit]}" + (f": {table.unit_reason}." if table.unit_reason else ".")


def _tables(given: Tables, what: str, notes: list[str], **options: bool) -> list[Table]:
    tables = []
    for item in given if isinstance(given, list | tuple) else [given]:
        table = _native.table(item, what, **options)
        if (frame := table.frame.dropna(how="all")).empty:
            raise DataError(f"Every value of the {what} is missing.")
        notes.extend(() if isinstance(item, Table) else table.notes)
        tables.append(replace(table, frame=frame))
    return tables


def _days(value: object, name: str) -> int:
    return _checks.whole(value, f"{name}, in days,", least=0)


def _side_frame(table: Table, lag: int | Mapping[Any, int], notes: list[str], warnings: list[str]) -> pd.DataFrame:
    frame = _assets.at_period_end(table, notes)
    period = frequency(frame)[0]
    early = _assets.dated_at_start(frame.index, "week" if period == "week" else "month") and period != "day"
    unlagged = [column for column in frame.columns if not (lag.get(column) if isinstance(lag, Mapping) else lag)]
    if early and unlagged:
        warnings.append(
            f"{listed(unlagged)} is dated at the start of each {period}. If its values describe that {period}, they "
            "were not known then, and the decisions see the future. Set a publication lag."
        )
    return frame


def _joined(level: pd.Series, dates: pd.DatetimeIndex, form: str, lag: int, max_age: int | None) -> pd.Series:
    """One covariate in its chosen form, as it was known on each of `dates`."""
    if form not in FORMS:
        raise DataError(f"The form of {level.name} must be 'level', 'change' or 'percent change', not {form!r}.")
    level = level.dropna()
    positions = pd.DataFrame(np.arange(len(level)), level.index)
    latest = _calendar.as_of(positions, dates, max_age, lag)[0]
    # A change runs between the values that successive dates see, so it spans the longer of the two periods.
    used = latest.dropna().unique()
    seen = level.iloc[used.astype(int)].to_frame()
    if form == "percent change":
        _frames.refuse(seen, seen.to_numpy() <= 0, "A percent change needs positive levels. Take its change instead.")
        seen = 100 * seen.pct_change()
    elif form == "change":
        seen = seen.diff()
    name = level.name if form == "level" else f"{level.name} {form.replace('percent', '%')}"
    return pd.Series(seen.iloc[:, 0].set_axis(used).reindex(latest).to_numpy(), dates, name=name)


def _overlap(joined: pd.DataFrame, levels: pd.DataFrame, period: str) -> list[str]:
    """Refuse covariates that leave too few dates, and warn of those that cost some."""
    dates, known = joined.index, joined.notna()
    complete = known.all(axis=1)

    def span(column: Hashable) -> str:
        own = levels[column].dropna().index
        return f"{column} runs from {own[0]:%Y-%m-%d} to {own[-1]:%Y-%m-%d}" if len(own) else f"{column} has no value"

    if complete.sum() <= LEAST_OVERLAP:
        alone = known.sum().min() <= LEAST_OVERLAP
        culprits = [known.sum().idxmin()] if alone else [known.idxmax().idxmax(), known[::-1].idxmax().idxmin()]
        raise DataError(
            f"Too little overlap: {', '.join(map(span, dict.fromkeys(culprits)))}, and the assets from "
            f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}. They share {counted(complete.sum(), period)}, and more than "
            f"{LEAST_OVERLAP} are needed. Load a longer history, or leave that covariate out."
        )
    first, last = dates[complete][[0, -1]]
    warnings = []
    if (dates < first).mean() > 0.25:
        warnings.append(f"{span(known.idxmax().idxmax())}, so the assets' history before {first:%Y-%m-%d} is not used.")
    if last < dates[-1]:
        warnings.append(f"{span(known.iloc[-1].idxmin())}, so no decision is possible after {last:%Y-%m-%d}.")
    if (holes := ~complete.loc[first:last]).any():
        warnings.append(
            f"{known.loc[holes.idxmax()].idxmin()} has no recent value on {holes.idxmax():%Y-%m-%d}. Windows skip "
            f"{counted(holes.sum(), period)} like it; a higher limit on staleness would keep them."
        )
    return warnings
