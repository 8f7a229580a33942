"""Read whatever a table by ticker says about a mandate: bounds, exclusions, costs, sectors and holdings."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from otcore._checks import listed
from otcore.errors import DataError
from otcore.market._holdings import Holdings, Prices
from otcore.market._labels import labels_of
from otcore.market._read import naming
from otcore.market._read_holdings import holdings_of
from otcore.market._reader import sources
from otcore.market._reader.context import Context
from otcore.market._reader.sources import Source
from otcore.market._statement import tables, words

_WORDS = {  # of a heading; the first that matches decides
    "lower": {"least", "lower", "min", "minimum", "floor"},
    "upper": {"greatest", "upper", "max", "maximum", "cap"},
    "excluded": {"excluded", "exclude"},
    "riskless": {"riskless"},
    "benchmark": {"benchmark"},
    "cost": {"cost", "costs"},
    "sector": {"sector", "group", "industry"},
}
_MEANINGS = {
    "lower": "the minimum weight",
    "upper": "the maximum weight",
    "excluded": "the exclusions",
    "riskless": "the riskless assets",
    "benchmark": "the benchmark weight",
    "cost": "the trading cost",
    "sector": "the sector",
}
_RATES = {"%", "pct", "percent", "trading", "transaction", "bp", "bps"}
# Any other word makes it something else: a market cap is no bound, and a cost basis no trading cost.
_BESIDE = {"weight", "weights", "bound", "limit", "holding", "position", "allocation", "allowed", "asset", *_RATES}
_YES, _NO = {"true", "yes", "y", "x", "1", "1.0"}, {"false", "no", "n", "0", "0.0", "nan"}


@dataclass(frozen=True, eq=False)
class Limits:
    """What `read_limits` found.

    Attributes
    ----------
    table : DataFrame, by asset
        Those of ``lower``, ``upper``, ``cost``, ``benchmark`` (all in percent), ``excluded``, ``riskless`` and
        ``sector`` that the file has.
    holdings : Holdings or None
    notes : tuple of str
        Which column was taken as what.
    """

    table: pd.DataFrame
    holdings: Holdings | None
    notes: tuple[str, ...]


def read_limits(
    source: Source, assets: Iterable[Hashable] = (), *, name: str | None = None, prices: Prices | None = None
) -> Limits:
    """Read the bounds, exclusions, trading costs, sectors and holdings in a table by ticker. It needs any one of them.

    Parameters
    ----------
    source, assets, name, prices
        As for `read_holdings`.

    Returns
    -------
    Limits

    Examples
    --------
    >>> found = read_limits(b"Ticker,Max weight,Holding\\nKO,0.7,60%\\nPG,0.5,40%")
    >>> found.table["upper"].to_dict(), found.holdings.weights.to_dict()
    ({'KO': 70.0, 'PG': 50.0}, {'KO': 0.6, 'PG': 0.4})
    """
    name, assets, context = name or sources.name_of(source), list(assets), Context()
    with naming(name):
        sheets = sources.sheets(source, context)
        cells = [tables.Cells(sheet) for sheet in sheets]
    listings = [listing for each in cells for listing in tables.listings(each) if listing.has_amounts]
    held = holdings_of(cells, assets, name, prices, context) if listings else None
    statement = held is not None and (held.shares is not None or held.values is not None)
    if held is not None and not set(_headings(listings[0].header, statement)) - {"sector"}:
        return Limits(held.positions[["sector"]].dropna(how="all", axis=1), held, ())
    with naming(name):
        table, signed = labels_of(sheets[0], assets, Context())
    headings = _headings(list(table.columns), statement)
    if not headings and held is None:
        if (
            table.shape[1] == 1
            and table.dtypes.iloc[0].kind != "f"
            and not words.roles(list(table)).keys() & {*words.AMOUNTS}
        ):
            headings = {"sector": table.columns[0]}
        elif (table.dtypes == "float64").any():
            return Limits(table[[]], holdings_of(cells, assets, name, prices, context), ())
        else:
            known = listed([*_WORDS, "weight", "shares"], 9)
            raise DataError(
                f"{name} needs a column of {known}, with numbers for amounts. It has {listed(table) or 'none'}."
            )
    with naming(name):
        columns = {field: _values(table, signed, headings, field) for field in headings}
    notes = tuple(f"The column {x} was read as {_MEANINGS[field]}{columns[field][1]}." for field, x in headings.items())
    return Limits(pd.DataFrame({field: values for field, (values, _) in columns.items()}, table.index), held, notes)


def _headings(header: list[str], statement: bool) -> dict[str, str]:
    """The heading of each field. In a `statement`, a bare "Cost" is what was paid."""
    found: dict[str, str] = {}
    for heading in header:
        said = set(words.tokens(heading))
        field = next((field for field, known in _WORDS.items() if said & known), None)
        if field is None or (field in found and field not in said):
            continue
        paid = field == "cost" and statement and not said & _RATES
        if field in ("sector", "excluded") or (said <= _WORDS[field] | _BESIDE and not paid):
            found[field] = heading
    return found


def _values(table: pd.DataFrame, signed: pd.DataFrame, headings: dict[str, str], field: str) -> tuple[pd.Series, str]:
    """The column of `field` in the units of `Limits`, and a remark where they differ from the file's."""
    column = table[heading := headings[field]]
    if field == "sector":
        return column.map(lambda x: f"{x:g}" if isinstance(x, float) else x, na_action="ignore"), ""
    if field in ("excluded", "riskless"):
        texts = column.map(lambda x: str(x).lower())
        if odd := set(texts) - _YES - _NO:
            raise DataError(f"The column {column.name} must say yes or no, not {listed(sorted(odd), 3)}.")
        return texts.isin(_YES), ""
    if column.dtype.kind != "f":
        raise DataError(f"The column {column.name} must hold numbers.")
    if words.in_basis_points(heading):
        factor, remark = 0.01, ", in basis points"
    elif not words.in_percent(heading) and _are_decimals(table.mask(signed), headings, field):
        factor, remark = 100, ", with 0.01 as 1 %"
    else:
        factor, remark = 1, ""
    return (column * np.where(signed[heading], 100, factor)).round(8), remark


def _are_decimals(bare: pd.DataFrame, headings: dict[str, str], field: str) -> bool:
    """Whether the numbers with no percent sign are shares of one. The minimum and the maximum have the same unit."""
    sizes = bare[headings[field]].abs()
    if field == "cost":
        return bool(sizes.max() < 0.02)
    if field == "benchmark":  # in percent, the members of a broad index are all below 1, but they add up to more
        return bool(sizes.max() <= 1 and bare[headings[field]].sum() <= 1.5)
    bounds = [headings[x] for x in ("lower", "upper") if x in headings and not words.in_basis_points(headings[x])]
    return bool(sizes.max() <= 1 and not (bare[bounds].select_dtypes("float64").abs() > 1).any(axis=None))
