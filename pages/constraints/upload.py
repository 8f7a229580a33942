"""An uploaded table by ticker, as changes to the mandate."""

from typing import Any

import pandas as pd

from otcore import DataError
from otcore.market import read_limits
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


def read_table(
    content: bytes, name: str, assets: pd.Index, prices: pd.DataFrame | None = None
) -> tuple[dict[str, dict[str, Any]], str, bool]:
    """The new values by asset and column, in percent; how the file was read; and whether that needs checking."""
    found = read_limits(content, assets, name=name, prices=prices)
    table, held = found.table, found.holdings
    if held is not None:
        table = table.join((100 * held.weights).round(8).rename("holding"), how="outer")
    unknown = table.index.difference(assets, sort=False)
    if len(unknown) == len(table):
        raise DataError(f"None of the tickers in {name} ({listed(unknown, 3)}) is in this data set.")
    known = table.drop(unknown).astype(object)
    said = [f"Read {len(known)} of your {len(assets)} assets from {name}: {listed((HEADINGS[x] for x in known), 6)}."]
    doubts = [*held.warnings] if held else []
    said += [*found.notes, *([f"Cash is {100 * held.cash_weight:.1f} %.", *held.notes] if held else [])]
    if held and (stray := held.weights[held.weights.index.isin(unknown)]).any():
        doubts.append(f"Not in this data set, and {100 * stray.sum():.1f} % of the account: {listed(stray.index)}.")
    elif len(unknown):
        said.append(f"Not in this data set: {listed(unknown)}.")
    return known.where(known.notna(), None).to_dict("index"), " ".join(doubts + said), bool(doubts)
