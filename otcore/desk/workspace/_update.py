"""A data set with later files worked in, or the reason why they do not belong to it.

A file that shares no date with the data, but has the next one, is taken with a warning, since a dividend in between
counts as a loss. Two weekdays between them may be holidays. Such a file is refused as a possible split if a price jumps
by a factor over 1.18, or by more than 4 % and eight standard deviations. Of a file that ends before the data, only the
earlier dates are taken. Unadjusted closes in place of adjusted ones, or mostly other returns on the shared dates, are
refused unless the file has the whole history. Side information on a new base rescales the earlier levels, if three or
more shared dates show one factor.
"""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from otcore._checks import listed
from otcore.desk.workspace import _splice
from otcore.desk.workspace._data import DataSet, Recipe, assembled, joined, listings_of
from otcore.errors import DataError
from otcore.market import Market, Table, _assets, _calendar
from otcore.market._read import naming
from otcore.market._units import UNITS, frequency
from otcore.text import adjective

_ENOUGH = 12  # rows, to tell a unit by
_ANEW = "or start a new workspace"
_HOLIDAYS = 2  # weekdays in a row


def updated(
    data: DataSet, assets: Sequence[Table], side: Sequence[Table], unit: str | None, choices: Mapping[str, Any]
) -> tuple[DataSet, list[str]]:
    """The new data set, and what to check about the joint."""
    recipe, like = data.recipe, copy(data.market)
    series, levels = data.series(), data.side
    doubts = [doubt for table in (*assets, *side) for doubt in table.warnings]
    if assets:
        tables = [_in_kept_unit(table, data, unit, doubts) for table in assets]
        new = _columns([_in_percent(table) for table in tables])
        units = {name: x.unit for x in tables if x.unit != "prices" for name in x.frame.columns if name in new}
        recipe = replace(recipe, units={**recipe.units, **units}, listings={**recipe.listings, **listings_of(tables)})
        vars(like)["adjusted"] = _adjusted(data.market, tables, _replaces(series, new))
        series = _extended(series, new, recipe, data.market, doubts)
    if side:
        if levels is None:  # the choices were about derived covariates
            recipe = replace(recipe, covariates=None, forms={}, lag=recipe.lag if isinstance(recipe.lag, int) else 0)
        recipe = replace(recipe, side_listings={**recipe.side_listings, **listings_of(side)})
        levels = _side(levels, _columns(side), {**recipe.forms, **choices.get("forms", {})})
    recipe = replace(recipe, **choices)
    built = assembled(series, levels, recipe, like)
    doubts += _stale(data, levels, recipe, built.market)
    return DataSet(built.market, levels, recipe, built.notes, built.warnings), doubts


def _columns(tables: Sequence[Table]) -> pd.DataFrame:
    frame = joined(tables)
    if frame is None or frame.empty:
        raise DataError(f"Every value of {listed(table.name for table in tables)} is missing.")
    return frame.dropna(axis=1, how="all")


def _in_kept_unit(table: Table, data: DataSet, unit: str | None, doubts: list[str]) -> Table:
    """A few rows cannot tell their unit, so a table has that of its assets' earlier files."""
    known = table.frame.columns.intersection(data.market.assets)
    kept = {data.recipe.units.get(name, "prices") for name in (known if len(known) else data.market.assets)}
    telling = len(table.frame) > _ENOUGH
    taken = unit or (next(iter(kept)) if len(kept) == 1 else table.unit)
    seems = unit or (table.unit if telling and table.unit_sure else taken)
    if len(known) and {each == "prices" for each in kept} != {seems == "prices"}:
        raise DataError(
            f"{table.name} holds {UNITS[seems]}, but {listed(known, 3)} came as "
            f"{listed(sorted(UNITS[each] for each in kept))} before. Give the same kind of file, {_ANEW}."
        )
    table = table.with_unit(taken)
    doubts.extend(table.unit_warnings() if telling else ())
    return table


def _in_percent(table: Table) -> Table:
    with naming(table.name):
        return (
            table if table.unit == "prices" else replace(table, frame=_assets.percent_returns(table.frame, table.unit))
        )


def _replaces(old: pd.DataFrame, new: pd.DataFrame) -> bool:
    """Whether `new` has the whole history of the assets that it shares with `old`."""
    shared = new.columns.intersection(old.columns)
    starts = new[shared].notna().idxmax() <= old[shared].notna().idxmax()
    return bool(starts.all() and new.index[-1] >= old.index[-1])


def _adjusted(market: Market, tables: Sequence[Table], replaces: bool) -> bool | None:
    said = {table.adjusted for table in tables if table.unit == "prices"}
    if not replaces:
        if market.adjusted is not None and (not market.adjusted) in said:
            kinds = ["unadjusted", "adjusted"][:: 1 if market.adjusted else -1]
            raise DataError(
                f"The new closes are {kinds[0]}, and the earlier ones {kinds[1]}. Give {kinds[1]} closes, or a file "
                "with the whole history."
            )
        said.add(market.adjusted)
    return market.adjusted if not said else False if False in said else None if None in said else True


def _extended(old: pd.DataFrame, new: pd.DataFrame, recipe: Recipe, market: Market, doubts: list[str]) -> pd.DataFrame:
    _check_fit(old, new, market)
    columns, blind, older = dict(old.items()), [], []
    for name, column in new.items():
        kept, given = old[name].dropna() if name in old else column[:0], column.dropna()
        priced = name not in recipe.units
        if len(kept) and priced and given.index.intersection(kept.index).empty:
            earlier, later = sorted((kept, given), key=lambda each: each.index[-1])
            if _splice.looks_adjusted(earlier, later):
                raise DataError(
                    f"{name} goes from {earlier.iloc[-1]:g} on {earlier.index[-1]:%Y-%m-%d} to {later.iloc[0]:g} on "
                    f"{later.index[0]:%Y-%m-%d}, and with no date in both files a split cannot be told from a move. "
                    "Give a file that has both of those dates."
                )
            blind.append(name)
        if len(kept) and given.index[-1] < kept.index[-1]:
            older.append(name)
        columns[name] = _splice.spliced(kept, given, priced)
    if blind:
        doubts.append(
            f"The new prices of {listed(blind)} share no date with the earlier ones, so a dividend in between would "
            "count as a loss. A file that repeats the last few dates rules that out."
        )
    if older:
        doubts.append(
            f"The new file ends before the data that was there, for {listed(older)}. The later data stays, and only "
            "earlier dates were taken. To revise a value, give a file that runs to the latest date."
        )
    whole = pd.concat(columns.values(), axis=1, keys=list(columns), sort=True).dropna(how="all")
    if not _replaces(old, new):
        _check_agreement(old, new, recipe)
    return whole


def _check_fit(old: pd.DataFrame, new: pd.DataFrame, market: Market) -> None:
    """Refuse other assets, another frequency, and a hole between the two."""
    end, period = old.index[-1], market.period
    if new.columns.intersection(old.columns).empty:
        raise DataError(
            f"The new file has {listed(new.columns, 3)}, and none of the workspace's assets "
            f"({listed(old.columns, 3)}). To add assets, give their file together with the others', {_ANEW}."
        )
    trading = old.columns[old.iloc[-5:].notna().any()]
    if new.index[-1] > end and len(lacking := trading.difference(new.columns, sort=False)) > len(trading) / 2:
        raise DataError(
            f"The new file lacks {len(lacking)} of the {len(trading)} assets ({listed(lacking, 3)}). Give the files of "
            f"all of them at once, {_ANEW}."
        )
    if len(new) > 3 and (own := frequency(new)[0]) != period:
        raise DataError(
            f"The new file is {adjective(own)}, and the workspace {adjective(period)}. "
            f"Give {adjective(period)} data, {_ANEW}."
        )
    for last, first in ((end, new.index[0]), (new.index[-1], old.index[0])):
        if first > last and not _follows(last, first, market):
            raise DataError(
                f"One history ends on {last:%Y-%m-%d} and the other starts on {first:%Y-%m-%d}, which is not the next "
                f"{period}. Give a file that has both of those dates, and those between."
            )


def _follows(last: pd.Timestamp, first: pd.Timestamp, market: Market) -> bool:
    if market.periods_per_year == 252:
        return bool(np.busday_count(last.date(), first.date()) <= 1 + _HOLIDAYS)
    return bool(0.55 < (first - last).days * market.periods_per_year / 365 < 1.5)


def _check_agreement(old: pd.DataFrame, new: pd.DataFrame, recipe: Recipe) -> None:
    """Refuse to join two histories that tell different stories of the dates that they share."""
    dates, names = old.index.intersection(new.index), old.columns.intersection(new.columns)
    priced = np.broadcast_to(~names.isin(list(recipe.units)), (len(dates), len(names)))
    parts = (frame.loc[dates, names] for frame in (old, new))
    # The last close may have been taken while the market was open.
    one, other = (x.mask(priced, 100 * (x / x.shift() - 1))[x.index < old.index[-1]].to_numpy() for x in parts)
    both = np.isfinite(one) & np.isfinite(other)
    differs = np.abs(one[both] - other[both]) > 0.02 + 0.25 * np.abs(one[both])
    if len(differs) >= 6 and differs.mean() > 0.6:
        raise DataError(
            f"On the dates that they share, {differs.mean():.0%} of the new file's returns differ from the "
            "workspace's, as with another unit, currency or dating. Give a file like the earlier ones, or one with the "
            "whole history."
        )


def _side(old: pd.DataFrame | None, new: pd.DataFrame, forms: Mapping[Any, str]) -> pd.DataFrame:
    if old is None:
        return new
    columns = dict(old.items())
    for name, column in new.items():
        kept, given = old[name].dropna() if name in old else column[:0], column.dropna()
        rescale = forms.get(name) == "percent change" and len(kept.index.intersection(given.index)) >= 3
        columns[name] = _splice.spliced(kept, given, rescale or _splice.is_rebased(kept, given))
    return pd.concat(columns.values(), axis=1, keys=list(columns), sort=True).dropna(how="all")


def _stale(before: DataSet, levels: pd.DataFrame | None, recipe: Recipe, market: Market) -> list[str]:
    """Covariates that kept up with the assets, and no longer do."""
    if levels is None or before.side is None:
        return []

    def behind(column: pd.Series, dates: pd.DatetimeIndex) -> int:
        return int((dates > column.last_valid_index()).sum())

    used = [name for name in recipe.covariates or levels.columns if name in before.side and levels[name].notna().any()]
    late = [
        f"{name} ({levels[name].last_valid_index():%Y-%m-%d})"
        for name in used
        if behind(levels[name], market.dates) > behind(before.side[name], before.market.dates)
        and _calendar.frequency(levels[name].dropna().index)[1] >= 0.6 * market.periods_per_year
    ]
    remark = f"The side information ends before the assets: {listed(late)}. Add its new file to bring it up to date."
    return [remark] * bool(late)
