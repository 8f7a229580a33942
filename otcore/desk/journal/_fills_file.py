"""Actual fills from a CSV file, such as the file of orders with its shares and prices corrected."""

import io

import pandas as pd

from otcore._checks import listed
from otcore.desk.journal._entry import FILL, Entry
from otcore.errors import DataError
from otcore.text import unguard

_SYNONYMS = {"symbol": "asset", "ticker": "asset", "quantity": "shares", "filled": "shares", "fill price": "price"}


def read_fills(content: bytes, name: str, entry: Entry) -> pd.DataFrame:
    """The fills of all of the entry's orders. One that the file leaves out was not filled, and several are added up."""
    layout = "It needs the columns asset and shares, separated by commas, and may have price and cost."
    try:
        rows = pd.read_csv(
            io.BytesIO(content), dtype=str, keep_default_na=False, skipinitialspace=True, index_col=False
        )
        rows = rows.rename(columns=lambda x: _SYNONYMS.get(x.strip().lower(), x.strip().lower()))
        if lacking := [column for column in ("asset", "shares") if list(rows).count(column) != 1]:
            raise ValueError(f"it has no single column for {listed(lacking)}")
        numbers = rows.reindex(columns=FILL).replace("", None).astype(float)
    except ValueError as error:
        raise DataError(f"{name} cannot be read as fills: {str(error).strip().rstrip('.')}. {layout}") from error
    assets, size = rows["asset"].map(lambda x: asset_named(unguard(x.strip()), entry)), numbers["shares"].abs()
    sums = numbers.assign(price=numbers["price"] * size, size=size).groupby(assets, sort=False)
    sums = sums.sum().mask(sums.count().lt(sums.size(), axis=0))
    fills = sums.assign(price=sums["price"] / sums["size"])[FILL]
    unfilled = entry.fills.index.difference(fills.index, sort=False)
    return pd.concat([fills, pd.DataFrame({"shares": 0.0}, unfilled)])


def asset_named(text: str, entry: Entry) -> object:
    """The ordered asset that is written so, since an asset may be named by a number."""
    return next((asset for asset in entry.fills.index if str(asset) == text), text)
