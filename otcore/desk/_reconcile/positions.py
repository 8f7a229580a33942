"""What a file's own numbers prove: the account's currency, each position's quote, and the exchange rates."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from otcore.desk._reconcile.quotes import Exchange, Quote
from otcore.market import Discrepancy, Holdings, _exchanges
from otcore.market._discrepancy import MATERIAL

SAME = 0.03  # a price and a value that were noted a little apart
_PAR = 0.003  # an implied rate this near to 1 shows that the value was not converted
_ACCRUED = 0.08  # a bond's value includes its interest
_MULTIPLIERS = (0.01, 1e-4, 1e-3, 100.0)  # bonds, Japanese funds and options


@dataclass
class Position:
    """A holding with shares. `each` is its value for one share, and NaN stands for whatever is not known."""

    asset: Hashable
    shares: float
    price: float
    each: float
    multiplier: float
    close: float  # on the file's date
    filed: Quote | None  # of `price`
    quote: Quote | None = None  # of the closes
    in_doubt: bool = False

    @property
    def factor(self) -> float:
        """The account's money for one unit of the file's price."""
        return self.each / (self.price * self.multiplier) if self.price > 0 else np.nan

    @property
    def local_price(self) -> float:
        """The file's price in whole units of its currency."""
        return self.price / self.filed.parts if self.filed else np.nan


def near(ratio: float, within: float = SAME) -> bool:
    return bool(abs(ratio - 1) <= within)


def positions_of(held: Holdings, closes: pd.Series) -> list[Position]:
    return [
        Position(
            asset,
            shares,
            price,
            value / shares,
            held.multipliers.get(asset, 1.0),
            closes.get(asset, np.nan),
            Quote.of(code) if (code := held.quotes.get(asset)) else None,
        )
        for asset, shares, price, value in held.positions[["shares", "price", "value"]].itertuples(name=None)
        if abs(shares) > 0
    ]


def home_currency(exchange: Exchange, held: Holdings, positions: list[Position]) -> str | None:
    """The currency that the file or the user states, or else the only one that its unconverted positions can be in."""
    if held.currency:
        return held.currency
    unconverted = [
        x for x in positions if any(near(x.each / (price * x.multiplier) * parts) for price, parts in _units(x))
    ]
    valued = any(np.isfinite(x.each / x.close) for x in positions)
    assets = [x.asset for x in unconverted if x.asset in exchange.market.assets]
    if not assets and not valued:
        assets = [asset for asset in held.positions.index if asset in exchange.market.assets]
        assets = assets or list(exchange.market.assets)
    filed = {x.asset: x.filed for x in positions}
    quotes = [filed.get(asset) or exchange.declared(asset) or exchange.usual(asset) for asset in assets]
    currencies = {quote and quote.currency for quote in quotes}
    return currencies.pop() if len(currencies) == 1 else None


def _units(position: Position) -> list[tuple[float, int]]:
    price = position.price if position.price > 0 else position.close
    return [(price, parts) for parts in (1, 100)] if price > 0 else []


def explain_values(exchange: Exchange, held: Holdings, positions: list[Position]) -> dict[str, float]:
    """Give each price the quote or the multiplier that leads to its value. Returns the file's exchange rates."""
    home, implied, guessed = exchange.home, defaultdict(list), []
    for x in (x for x in positions if np.isfinite(x.factor)):
        declared, traded = exchange.declared(x.asset), x.asset in exchange.market.assets
        expected = declared or exchange.usual(x.asset)
        foreign = x.filed is not None and x.filed.currency != home
        if foreign and x.filed and not (home and near(x.factor * x.filed.parts, _PAR)):
            implied[x.filed.currency].append(x)
        elif near(x.factor, _PAR if expected and expected.currency != home else SAME) and not foreign:
            # A file that names no currency may have added up prices as they are quoted.
            as_quoted = x.filed is None and near(x.price / x.close, 0.5) and expected is not None
            if (
                as_quoted
                and expected
                and expected != Quote(home)
                and (declared or not home or _exchanges.suffix(x.asset))
            ):
                x.filed, x.each, x.quote = declared, np.nan, declared
            else:
                x.filed = Quote(home)
        elif foreign:  # the currency is the listing's, and the price is in the account's, or nothing is converted
            x.quote, x.filed, x.price = x.filed, None, np.nan
        elif near(100 * x.factor) and (home is None or Quote(home).small):
            x.filed = Quote(home, 100)
        elif multiplier := _multiplier(x.factor, traded):
            x.filed, x.multiplier = Quote(home), x.multiplier * multiplier
        elif expected and expected.currency != home and (declared or _exchanges.suffix(x.asset) or home):
            x.filed = expected
            implied[expected.currency].append(x)
            guessed += [] if declared or _exchanges.suffix(x.asset) else [x]
        else:
            x.filed, x.in_doubt = Quote(home), not near(x.factor)
    rates = dict(held.rates)
    for currency, group in implied.items():
        own = {x.asset: x.factor * (x.filed or Quote(None)).parts for x in group}
        traded_rates = [rate for asset, rate in own.items() if asset in exchange.market.assets]
        rate = rates.get(str(currency)) or _commonest(traded_rates or list(own.values()))
        outside = exchange.outside_rate(str(currency), held.date)
        backed = sum(near(each / rate, 0.01) for each in own.values()) > 1 or (outside and near(outside.rate / rate))
        for x in group:
            if any(x is other for other in guessed) and not backed:
                x.filed, x.in_doubt = Quote(home), not near(x.factor)
            elif rate > 0:
                rates[str(currency)] = rate
                multiplier = _multiplier(own[x.asset] / rate, x.asset in exchange.market.assets)
                x.multiplier *= multiplier or 1.0
                x.in_doubt = not (multiplier or near(own[x.asset] / rate))
            else:
                x.in_doubt = True
    return rates


def _multiplier(factor: float, traded: bool) -> float | None:
    """A power of ten by which a value differs. A share in the data is no option, so its value is not 100 times more."""
    fits = (x for x in _MULTIPLIERS if near(factor / x, _ACCRUED if x == 0.01 else SAME) and not (traded and x > 1))
    return next(fits, None)


def _commonest(rates: list[float]) -> float:
    """The median of the largest group of rates that agree."""
    groups = ([other for other in rates if near(other / rate, 0.01)] for rate in rates[:50] if rate > 0)
    return float(np.median(max(groups, key=len, default=[0.0])))


def wrong_values(held: Holdings, positions: list[Position], rates: dict[str, float]) -> Iterator[Discrepancy]:
    for x in positions:
        if x.each < 0 and not x.in_doubt and x.close > 0 and held.corrections.splits.get(x.asset) != 1:
            message = (
                f"{x.asset} has {x.shares:,.10g} shares, but a value of {x.shares * x.each:,.2f}. If it is a short "
                "position, make its shares negative in the file. Otherwise correct the columns, or confirm its shares."
            )
            yield Discrepancy("value", message, (x.asset,), is_material(x.shares * (x.close - x.each), held))
        if not x.in_doubt or held.corrections.splits.get(x.asset) == 1 or (x.each == 0 and np.isnan(x.close)):
            continue
        rate = rates.get(str(x.filed and x.filed.currency), 1.0)
        worth, stated = x.shares * x.local_price * x.multiplier * rate, x.shares * x.each
        message = (
            f"{x.asset}: {x.shares:,.10g} shares at {x.price:,.10g} are worth {worth:,.2f}"
            f"{f' at an exchange rate of {rate:.6g}' * (rate != 1)}, but the file gives {stated:,.2f}. If its price "
            "is in another currency, state that and the account's currency. Otherwise correct the columns, confirm "
            "its shares, or skip its row."
        )
        yield Discrepancy("value", message, (x.asset,), is_material(worth - stated, held))


def is_material(amount: float, held: Holdings) -> bool:
    return not held.total or not abs(amount) <= MATERIAL * held.total


def find_quotes(exchange: Exchange, positions: list[Position]) -> None:
    """Give each position the quote of its closes: the declared one, or the one that the file's numbers fit."""
    home, by_currency = exchange.home, defaultdict(list)
    for x in (x for x in positions if x.close > 0):
        usual = exchange.usual(x.asset) if _exchanges.suffix(x.asset) else None
        priced = x.price > 0 and x.filed is not None
        if declared := exchange.declared(x.asset):
            x.quote = declared
        elif priced or np.isfinite(x.each):
            quote = x.quote or x.filed or (usual if home and not near(x.each / x.close) else None) or Quote(home)
            whole = x.local_price if priced else x.each / x.multiplier if quote.currency == home else np.nan
            x.quote = _in_its_unit(quote, whole / x.close, usual)
            by_currency[quote.currency].append(x)
    for currency, group in by_currency.items():
        # The closes may have been converted into the account's currency.
        votes = Counter(
            abs(np.log(x.each / x.multiplier / x.close)) < min(abs(np.log(x.local_price / x.close)), 0.1)
            for x in group
            if x.each > 0 and x.local_price > 0
        )
        for x in group if currency != home and votes[True] > votes[False] else ():
            x.quote = Quote(home)


def _in_its_unit(quote: Quote, ratio: float, usual: Quote | None) -> Quote:
    """Whether closes are in pounds or in pence shows in the `ratio` of a price in pounds to them, if that is known."""
    small = quote.small or (quote if quote.parts > 1 else None)
    if small is None or not ratio > 0:
        return usual if usual is not None and usual == small else quote
    return small if ratio * np.sqrt(small.parts) < 1 else Quote(quote.currency)
