"""Positions that the data seems to have under another name."""

from collections.abc import Hashable, Iterable, Iterator, Mapping

import numpy as np

from otcore._checks import listed
from otcore.desk._reconcile.closes import PastCloses
from otcore.market import Corrections, Discrepancy, Holdings, Market, _exchanges
from otcore.market._statement import words

_SAME = 1e-4  # a price that is the close to the cent
_NAMED = 3


def misnamed(market: Market, held: Holdings) -> Iterator[Discrepancy]:
    """A question for the positions that are not in the data, but have the ticker, the ISIN or the close of an asset."""
    kept = set(held.corrections.symbols.values())
    strange = [x for x in held.positions.index if x not in market.assets and x not in kept]
    if not strange:
        return
    by_ticker = _exchanges.namesakes(strange, market.assets)
    by_isin: dict[Hashable, list[Hashable]] = {
        x: [held.isins[x]] for x in strange if held.isins.get(x) in market.assets
    }
    found = _by_price(market, held, [x for x in strange if x not in by_ticker]) | by_ticker | by_isin
    if found:
        message = (
            f"{offers(found)} Say which asset each symbol is, so that it is not bought a second time. If it is "
            "another security, say that it keeps its name."
        )
        yield Discrepancy("symbol", message, tuple(found), suggestion=_suggestion(found, by_ticker))


def offers(found: Mapping[Hashable, Iterable[Hashable]]) -> str:
    """Such as "The data has no ALDR, but it has ALDR.NS."."""
    likely = (" or ".join(map(str, assets)) for assets in found.values())
    return f"The data has no {listed(found, _NAMED)}, but it has {listed(likely, _NAMED)}."


def _suggestion(found: dict[Hashable, list[Hashable]], by_ticker: dict[Hashable, list[Hashable]]) -> Corrections:
    sure = {symbol: assets[0] for symbol, assets in found.items() if len(assets) == 1}
    suffixes = {_exchanges.suffix(asset) for asset in sure.values()}
    if len(sure) > 1 and len(suffixes) == 1 and sure.keys() <= by_ticker.keys() and min(suffixes).startswith("."):
        return Corrections(suffix=min(suffixes))
    return Corrections(symbols={str(symbol): asset for symbol, asset in sure.items()})


def _by_price(market: Market, held: Holdings, strange: list[Hashable]) -> dict[Hashable, list[Hashable]]:
    """For a position under a name or a code, the assets that are not held and close at exactly its price."""
    rows = held.positions.loc[[x for x in strange if not words.is_ticker(str(x))]]
    prices = rows["price"].fillna(rows["value"] / rows["shares"]).dropna()
    if prices.empty:
        return {}
    free = market.assets.difference(held.positions.index, sort=False)
    closes = PastCloses(market, list(free)).closes(held.date)
    matches = {asset: list(free[np.abs(price / closes - 1) < _SAME]) for asset, price in prices.items() if price != 1}
    return {asset: found for asset, found in matches.items() if found}
