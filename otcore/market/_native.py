"""From the frames that people hold (pandas, polars, Arrow; wide, long or yfinance's) to one column a series."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from otcore._checks import listed
from otcore.errors import DataError
from otcore.market import _frames
from otcore.market._reader import bars, headings, long, words
from otcore.market._reader.context import Context
from otcore.market._table import Table, table_of

_MOST_FIELDS = 15
_PRICES = (*words.ADJUSTED, *words.CLOSES, *words.UNADJUSTED)


def table(given: Any, what: str, *, assets: bool = False, guess: bool = False) -> Table:
    """`given` as a clean table. Among `assets`, bars are known by their numbers too.

    Unless its unit is known or `guess` is set, it is called prices.
    """
    if isinstance(given, Table):
        return replace(given, frame=_frames.dated(given.frame, what))
    notes: list[str] = []
    doubts: list[str] = []
    wide = _wide(_pandas(given, what), what)
    frame, fields, of_bars = _closes(wide, what)
    doubts += _unused_corrections(wide.columns, fields, what)
    frame = _frames.dated(frame, what, notes, doubts)
    keys = {words.key(field) for field in fields}
    if assets and not fields and (close := _close_by_numbers(frame, doubts)) is not None:
        frame, fields, of_bars = frame.iloc[:, [close]].set_axis([what], axis=1), [str(frame.columns[close])], True
    notes += [f"The {what} were taken from {listed(fields)}."] if fields else []
    said: dict[str, Any] = {"notes": tuple(notes), "warnings": tuple(f"{what}: {doubt}" for doubt in doubts)}
    if guess and frame.notna().any(axis=None) and not (of_bars or (keys and keys <= set(_PRICES))):
        return replace(table_of(frame.dropna(how="all"), what), **said)
    adjusted = True if keys and keys <= set(words.ADJUSTED) else None  # yfinance calls either kind "Close"
    return Table(frame, what, "prices", bars=of_bars, adjusted=adjusted, **said)


def _unused_corrections(columns: pd.Index, fields: list[str], what: str) -> list[str]:
    """A warning if CRSP's or Compustat's corrections stand beside the chosen `fields`. Only files get them applied."""
    keys = {words.key(field) for field in fields}
    wanted = words.DELISTING_RETURNS + (words.SPLIT_DIVISORS + words.RETURN_FACTORS) * keys.isdisjoint(words.RETURNS)
    names = (str(name) for level in range(columns.nlevels) for name in columns.unique(level))
    if not fields or not (unused := [name for name in names if words.key(name) in wanted]):
        return []
    return [f"The {what} are not adjusted by {listed(unused)}. Apply that first, or read the file with read_table."]


def _close_by_numbers(frame: pd.DataFrame, doubts: list[str]) -> int | None:
    """The column to take, if the frame is the bars of one security under headings that are not known."""
    values, follows = frame.to_numpy(), np.ones(len(frame), dtype=bool)
    found = bars.find(values, follows) if 3 <= frame.shape[1] <= _MOST_FIELDS else []
    if len(found) == 1 and found[0].sure:
        return bars.best_close(values, follows, found[0])
    for bar in found:
        fields = listed(frame.columns[sorted({bar.high, bar.low, *bar.inside})])
        doubts.append(f"{fields} are taken as assets, but may be the bars of one. If so, give only its close.")
    return None


def _pandas(given: Any, what: str) -> pd.DataFrame:
    if isinstance(given, Mapping) and given and all(isinstance(x, pd.Series | pd.DataFrame) for x in given.values()):
        named = all(isinstance(x, pd.Series) for x in given.values())
        # Each has its own time zone, so each gets its dates before they meet.
        parts = {name: _frames.dated(x if named else _wide(x, what), what) for name, x in given.items()}
        return pd.concat({name: x.iloc[:, 0] if named else x for name, x in parts.items()}, axis=1, sort=True)
    if isinstance(given, pd.Series):
        return given.to_frame()
    if isinstance(given, pd.DataFrame):
        return given
    if hasattr(type(given), "collect_schema") and hasattr(type(given), "collect"):  # a lazy frame of polars
        given = given.collect()
    if not hasattr(given, "__arrow_c_stream__"):
        raise DataError(f"The {what} must be a DataFrame (pandas, polars or Arrow) with one row a date.")
    try:
        return pa.table(given).to_pandas()
    except (pa.ArrowException, TypeError, ValueError) as error:
        raise DataError(f"The {what} must be a table with a column of dates: {error}.") from error


def _wide(frame: pd.DataFrame, what: str) -> pd.DataFrame:
    """Dates into the index, and the names of a long table into the columns."""
    if isinstance(frame.index, pd.MultiIndex):
        frame = frame.reset_index(allow_duplicates=True)
    if frame.index.dtype.kind in "iu":
        dated = [at for at in range(frame.shape[1]) if _holds_dates(frame.iloc[:, at])]
        if not dated:
            return frame
        at = dated[words.best([str(frame.columns[at]) for at in dated], words.DATES) or 0]
        frame = frame.iloc[:, [x for x in range(frame.shape[1]) if x not in dated]].set_axis(
            pd.Index(frame.iloc[:, at], name="date")
        )
    if isinstance(frame.columns, pd.MultiIndex) or frame.columns.has_duplicates:
        return frame
    texts = [name for name, column in frame.items() if pd.api.types.infer_dtype(column) in ("string", "categorical")]
    if not texts and frame.index.has_duplicates:  # names that are numbers, such as PERMNO or 600519
        texts = [name for name in frame if words.key(str(name)) in words.IDENTIFIERS + words.LABELS][:1]
    key = words.best([str(name) for name in texts], words.LABELS)
    if key is None and not (len(texts) == 1 and frame.index.has_duplicates):
        return frame
    names = frame[texts[key or 0]].astype(object)
    codes = [name for name in frame if words.key(str(name)) in words.IDENTIFIERS and frame[name].duplicated().any()]
    if (
        codes
        and codes[0] != texts[key or 0]
        and not pd.MultiIndex.from_arrays([frame.index, frame[codes[0]]]).has_duplicates
    ):
        code, label = (x.fillna("").astype(str).reset_index(drop=True) for x in (frame[codes[0]].astype(object), names))
        names = long.latest_labels(code, label, frame.index, Context()).set_axis(frame.index)
        texts = list(dict.fromkeys([*texts, codes[0]]))
    rows = frame.drop(columns=texts).set_index(names, append=True)[names.notna().to_numpy()]
    if rows.index.has_duplicates:
        date, name = rows.index[rows.index.duplicated()][0]
        raise DataError(f"The {what} have more than one row for {name} on {str(date)[:10]}. Keep one.")
    return rows.unstack().reindex(columns=pd.MultiIndex.from_product([rows.columns, names.dropna().unique()]))


def _holds_dates(column: pd.Series) -> bool:
    kind = pd.api.types.infer_dtype(column)
    if kind == "string":
        return bool(column.str.match(r"\d{4}-\d\d-\d\d", na=True).all())
    return kind in ("datetime64", "datetime", "date", "period")


def _closes(frame: pd.DataFrame, what: str) -> tuple[pd.DataFrame, list[str], bool]:
    """One column a series, the fields that were chosen for that, and whether they come from bars."""
    columns = frame.columns
    if not isinstance(columns, pd.MultiIndex):
        keys = [words.key(str(name)) for name in columns]
        # LOW and OPEN are tickers too, so fields must make up most of the table.
        known = sum(key in words.FIELDS for key in keys)
        most = sum(key in words.BARS for key in keys) >= 2 and known >= 0.6 * len(keys)
        if pairs := headings.joined([str(name) for name in columns], list(range(len(columns)))):
            columns = pd.MultiIndex.from_tuples(pairs)
        elif most or ("volume" in keys and known == len(keys) and set(keys) & set(_PRICES)):
            columns = pd.MultiIndex.from_product([columns, [columns.name or what]])
        else:
            return frame, [], False
    levels = [[words.key(str(name)) for name in columns.unique(at)] for at in range(columns.nlevels)]
    merits = [sum(key in words.FIELDS for key in keys) * bool(set(keys) & set(words.VALUES)) for keys in levels]
    level = max(range(len(levels)), key=lambda at: (merits[at] / len(levels[at]), merits[at]))
    if not merits[level] and (found := _closes_by_numbers(frame)):
        return *found, True
    names = _naming_level(columns, level if merits[level] else None, what)
    if not merits[level]:
        return frame.set_axis(names, axis=1), [], False
    fields, filled = [str(name) for name in columns.get_level_values(level)], frame.notna().any().to_numpy()
    groups: dict[Any, list[int]] = {}
    for at, name in enumerate(names):
        groups.setdefault(name, []).append(at)
    chosen = []
    for name, group in groups.items():
        # A ticker that failed in yfinance leaves an empty "Adj Close", which must not win over a full "Close".
        group = [at for at in group if filled[at]] or group
        if (best := words.best([fields[at] for at in group], words.VALUES)) is None:
            raise DataError(f"The {what} have no close for {name}, only {listed(fields[at] for at in group)}.")
        chosen.append(group[best])
    taken = list(dict.fromkeys(fields[at] for at in chosen if filled[at]))
    return frame.iloc[:, chosen].set_axis(names[chosen], axis=1), taken, bool(set(levels[level]) & set(words.BARS))


def _closes_by_numbers(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[str]] | None:
    """The closes of two levels of columns with unknown fields, if every ticker's numbers are those of bars."""
    if frame.columns.nlevels != 2 or frame.columns.has_duplicates or any(x.kind not in "fiu" for x in frame.dtypes):
        return None
    for level in (0, 1):
        picks = []
        for name in frame.columns.unique(level):
            part = frame.xs(name, axis=1, level=level).dropna(how="all").sort_index().astype(float)
            if (close := _close_by_numbers(part, [])) is None:
                break
            picks.append((name, part.columns[close]))
        else:
            closes = frame[[pick[::-1] if level else pick for pick in picks]].droplevel(1 - level, axis=1)
            return closes, list(dict.fromkeys(str(field) for _, field in picks))
    return None


def _naming_level(columns: pd.MultiIndex, fields: int | None, what: str) -> pd.Index:
    """The level that tells the columns apart, beside the level of the fields."""
    for at in sorted(set(range(columns.nlevels)) - {fields}, reverse=True):
        names = columns.get_level_values(at)
        if not (
            names if fields is None else pd.MultiIndex.from_arrays([names, columns.get_level_values(fields)])
        ).has_duplicates:
            return names
    raise DataError(
        f"The {what} have several columns for one name, such as {columns[0]}, and none is a close. "
        "Select the one that you mean for each."
    )
