"""An uploaded table by ticker, as changes to the mandate."""

import re
from typing import Any

import pandas as pd

from otcore import DataError
from otcore.market import read_labels
from otcore.text import listed

HEADINGS = {
    "asset": "Asset",
    "lower": "Least (%)",
    "upper": "Greatest (%)",
    "excluded": "Excluded",
    "holding": "Holding (%)",
    "cost": "Cost (%)",
    "sector": "Sector",
}
_WORDS = {  # of a heading; the first that matches decides
    "lower": ("least", "lower", "min", "minimum", "floor"),
    "upper": ("greatest", "upper", "max", "maximum", "cap"),
    "excluded": ("excluded", "exclude"),
    "cost": ("cost", "costs"),
    "holding": ("holding", "holdings", "weight", "weights"),
    "sector": ("sector", "group", "industry"),
}
_NOT_OURS = {"market", "basis"}  # a market cap is no bound, and a cost basis no trading cost
_YES, _NO = {"true", "yes", "y", "x", "1", "1.0"}, {"false", "no", "n", "0", "0.0", "nan"}


def read_table(content: bytes, name: str, assets: pd.Index) -> tuple[dict[str, dict[str, Any]], str]:
    """The new values by asset and column, in percent, and a sentence on how the file was read."""
    table = read_labels(content, assets, name=name)
    unknown = table.index.difference(assets, sort=False)
    if len(unknown) == len(table):
        raise DataError(f"None of the tickers in {name} ({listed(unknown, 3)}) is in this data set.")
    headings = _headings(table, name)
    columns = {field: _values(table[heading], field) for field, heading in headings.items()}
    taken = [f"{heading} as {HEADINGS[field]}{columns[field][1]}" for field, heading in headings.items()]
    changes = {
        asset: {field: None if pd.isna(values[asset]) else values[asset] for field, (values, _) in columns.items()}
        for asset in table.index
        if asset in assets
    }
    remark = f"Read {len(changes)} of your {len(assets)} assets from {name}: {'; '.join(taken)}."
    return changes, remark + (f" Not in this data set: {listed(unknown)}." if len(unknown) else "")


def _headings(table: pd.DataFrame, name: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for heading in table.columns:
        words = set(re.findall(r"[a-z]+", heading.lower()))
        field = next((field for field, known in _WORDS.items() if words & set(known)), None)
        if field is not None and not words & _NOT_OURS and (field not in found or field in words):
            found[field] = heading
    if not found and table.shape[1] == 1 and table.dtypes.iloc[0].kind != "f":
        return {"sector": table.columns[0]}
    if not found:
        raise DataError(
            f"{name} needs a column named {listed(_WORDS, 6)}, but it has {listed(table.columns) or 'none'}."
        )
    return found


def _values(column: pd.Series, field: str) -> tuple[dict[str, Any], str]:
    """The column in the mandate's units, and a remark where they differ from the file's."""
    if field == "sector":
        return column.map(lambda x: f"{x:g}" if isinstance(x, float) else x, na_action="ignore").to_dict(), ""
    if field == "excluded":
        texts = {asset: str(x).lower() for asset, x in column.items()}
        if odd := set(texts.values()) - _YES - _NO:
            raise DataError(f"The column {column.name} must say yes or no, not {listed(sorted(odd), 3)}.")
        return {asset: text in _YES for asset, text in texts.items()}, ""
    if column.dtype.kind != "f":
        raise DataError(f"The column {column.name} must hold numbers.")
    # The reader gives 12.5% as 0.125, so shares of one and percent both arrive here.
    largest = column.abs().max()
    shares = {"cost": largest < 0.02, "holding": largest <= 5 and abs(column.sum()) <= 1.5}.get(field, largest <= 1)
    if shares and "%" not in str(column.name):
        return (100 * column).round(8).to_dict(), " (taking 0.01 as 1 %)"
    return column.to_dict(), ""
