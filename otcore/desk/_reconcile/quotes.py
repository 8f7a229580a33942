"""The currency and the unit of each asset's closes, and what one such unit is worth in the account's currency."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from typing import NamedTuple, Self

import pandas as pd

from otcore._checks import listed
from otcore.market import Corrections, Discrepancy, Holdings, Market, _currency, _exchanges
from otcore.market._corrections import EVERY
from otcore.market._discrepancy import Doubts
from otcore.market._listing import small_unit, whole_unit
from otcore.market._statement.rates import stale_rate

_SMALL_NAMES = {"GBP": "pence", "ZAR": "cents", "ILS": "agorot", "KWD": "fils"}  # in which exchanges quote shares


class Quote(NamedTuple):
    """A currency, or None for an account's own whose name is not known, and how many units of the quote make one."""

    currency: str | None
    parts: int = 1

    @classmethod
    def of(cls, code: str) -> Self:
        return cls(*whole_unit(code))

    @property
    def code(self) -> str | None:
        return self.currency and (small_unit(self.currency) if self.parts > 1 else self.currency)

    @property
    def small(self) -> "Quote | None":
        """The small unit of this currency, if shares are quoted in one."""
        return Quote.of(small_unit(self.currency)) if self.currency and self.currency in _SMALL_NAMES else None

    def __str__(self) -> str:
        if self.parts == 1:
            return self.currency or "the account's currency"
        return f"{_SMALL_NAMES.get(self.currency or 'GBP', 'cents')}{f' ({self.code})' * bool(self.currency)}"


class Rate(NamedTuple):
    """What one whole unit of a foreign currency is worth in the account's, and who says so."""

    rate: float
    source: str


class Exchange:
    """What the user, the data and the tickers say about quotes and exchange rates."""

    def __init__(self, market: Market, held: Holdings) -> None:
        self.market, self.stated, self.home = market, held.corrections, held.currency

    @cached_property
    def _mixed(self) -> bool:
        return any(map(_exchanges.suffix, self.market.assets))

    @cached_property
    def _series(self) -> dict[str, pd.Series]:
        return _currency.rate_series((self.market.covariates, self.market.prices))

    def declared(self, asset: Hashable) -> Quote | None:
        """How the user or the data says that the closes are quoted."""
        quotes = self.stated.quotes
        exchange = (suffix := _exchanges.suffix(asset)) and quotes.get(EVERY + suffix)
        code = quotes.get(asset) or exchange or self.market.currencies.get(asset) or quotes.get(EVERY)
        return Quote.of(code) if code else None

    def usual(self, asset: Hashable) -> Quote | None:
        """How its exchange quotes. A bare ticker is American beside tickers with a suffix, and may be so elsewhere."""
        if code := _exchanges.usual_quote(asset):
            return Quote.of(code)
        return Quote("USD") if self._mixed or self.home else None

    def outside_rate(self, currency: str, date: pd.Timestamp | None) -> Rate | None:
        """The user's rate, or else the data's on `date`."""
        if self.home is None:
            return None
        if rate := _currency.rate_among(self.stated.rates, currency, self.home):
            return Rate(rate, "as you stated")
        pairs = _currency.rates_on(self._series, date)
        return Rate(rate, "from the data") if (rate := _currency.rate_among(pairs, currency, self.home)) else None


class Pricing(NamedTuple):
    """By asset, the quote of its closes and the factor that turns a close into the account's money."""

    quotes: dict[Hashable, Quote]
    factors: dict[Hashable, float]
    rates: dict[str, float]
    notes: list[str]
    doubts: Doubts


def priced(
    exchange: Exchange,
    held: Holdings,
    proven: Mapping[Hashable, Quote],
    assets: Iterable[Hashable],
    date: pd.Timestamp,
) -> Pricing:
    """Price `assets` on `date`. An asset that is not `proven` by the file is quoted as those of its exchange that are.

    One whose quote or rate is in doubt has a discrepancy, and no factor.
    """
    assets, found = list(assets), Pricing({}, {}, {}, [], [])
    peers: dict[str, set[Quote]] = defaultdict(set)
    for asset, each in proven.items():
        peers[_exchanges.suffix(asset)].add(each)
    unknown, borrowed, by_currency = defaultdict(list), defaultdict(list), defaultdict(list)
    for asset in assets:
        others = peers[_exchanges.suffix(asset)]
        quote = proven.get(asset) or exchange.declared(asset)
        if quote is None and (quote := _presumed(exchange, asset, held.quotes.get(asset), others)):
            borrowed[quote].append(asset)
        if quote is None:
            unknown[exchange.usual(asset), frozenset(others)].append(asset)
        else:
            found.quotes[asset] = quote
            by_currency[quote.currency].append(asset)
    found.doubts.extend(_unknown(exchange, *key, which) for key, which in unknown.items())
    found.notes.extend(
        f"The closes of {listed(which, 3)} are taken to be in {quote}."
        for quote, which in borrowed.items()
        if quote != Quote(exchange.home)
    )
    for currency, which in by_currency.items():
        rate = 1.0 if currency in (None, exchange.home) else _rate(exchange, held, str(currency), which, date, found)
        found.factors.update({asset: rate / found.quotes[asset].parts for asset in which if rate})
    return found


def _presumed(exchange: Exchange, asset: Hashable, filed: str | None, others: set[Quote]) -> Quote | None:
    usual = exchange.usual(asset)
    if filed and not (Quote.of(filed).parts == 1 and usual and usual.parts > 1):  # a file may say GBP for pence
        return Quote.of(filed)
    if others:
        return next(iter(others)) if len(others) == 1 else None
    if usual is None:
        return Quote(None)
    in_doubt = usual.parts > 1 or (not _exchanges.suffix(asset) and exchange.home not in (None, "USD"))
    # Data with no word of its currencies may have been converted. A rate among its series shows that it was not.
    foreign = usual.currency != exchange.home and not exchange.outside_rate(str(usual.currency), None)
    return None if in_doubt and (foreign or usual.parts > 1) else usual


def _unknown(exchange: Exchange, usual: Quote | None, others: frozenset[Quote], assets: list[Hashable]) -> Discrepancy:
    names = listed(assets)
    if len(others) > 1:
        why = f"The holdings of the same exchange are quoted in {' and in '.join(sorted(map(str, others)))}"
    elif usual is not None and usual.parts > 1:
        why = f"On that exchange they are usually in {usual}, but may be in {usual.currency}"
    else:
        why = f"The account is in {exchange.home}, and a ticker with no suffix is usually quoted in USD"
    message = f"The currency of the closes of {names} is not known. {why}. State their currency."
    likely = {} if len(others) > 1 or usual is None else dict.fromkeys(assets, str(usual.code))
    return Discrepancy("currency", message, tuple(assets), suggestion=Corrections(quotes=likely))


def _rate(
    exchange: Exchange, held: Holdings, currency: str, assets: list[Hashable], date: pd.Timestamp, found: Pricing
) -> float | None:
    home = exchange.home
    known = exchange.outside_rate(currency, date)
    if known is None and currency in held.rates:
        known = Rate(held.rates[currency], "from the holdings")
    elif known is None and home and (old := _currency.rate_among(held.corrections.earlier_rates, currency, home)):
        known = Rate(old, "as you stated earlier")
        found.doubts.append(stale_rate(currency, home, old))
    if known is not None:
        found.rates[currency] = known.rate
        found.notes.append(f"One {currency} counts as {known.rate:.6g} {home}, {known.source}.")
        return known.rate
    lack = f"the account is in {home}, and there is no exchange rate" if home else "the account's currency is not known"
    message = (
        f"The closes of {listed(assets)} are in the currency {currency}, but {lack}. State the "
        f"{'rate' if home else 'currency of the account and the exchange rates'}. If the closes are converted "
        "already, state their currency instead."
    )
    found.doubts.append(Discrepancy("rate", message, tuple(assets)))
    return None


def proven_by(account: Holdings, market: Market) -> dict[Hashable, Quote]:
    """The quotes of an account that is reconciled, for the positions whose closes gave them a value."""
    rows = account.positions[account.positions.index.isin(market.assets)]
    factors = (rows["value"] / (rows["shares"] * rows["price"])).dropna()
    return {
        asset: Quote.of(code) if (code := account.quotes.get(asset)) else Quote(None, 100 if factor < 0.02 else 1)
        for asset, factor in factors.items()
        if asset in account.quotes or (account.currency is None and asset not in account.multipliers)
    }
