"""An account at the closes of one date, with whatever does not agree on the way there."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from otcore._checks import Floats, listed
from otcore.desk._reconcile import positions as filed
from otcore.desk._reconcile import splits
from otcore.desk._reconcile.closes import TOLERANCE, Comparison, PastCloses
from otcore.desk._reconcile.positions import Position, is_material, near
from otcore.desk._reconcile.quotes import Exchange, Pricing, Quote, priced, proven_by
from otcore.market import Corrections, Discrepancy, Holdings, Market, _exchanges
from otcore.market._discrepancy import Doubts

_AMONG_MANY = 0.01  # how near to a split's ratio a price must lie where several prices disagree
_ALL_ALIKE = 0.04  # how far the prices of a whole exchange may lie to one side of their closes
_CONFIRMS = 0.03  # how near to their closes prices must typically lie to show that they are in one currency
_RATES_AGREE = 0.10


def reconciled(market: Market, held: Holdings, closes: pd.Series, date: pd.Timestamp) -> Holdings:
    """`held` at the `closes` of `date`, in its own currency. A position whose closes are in doubt keeps its value."""
    past_closes = PastCloses(market, list(held.positions.index))
    held = with_settled_date(held, past_closes)
    noted = held.date if held.priced_on is None else None if pd.isna(held.priced_on) else held.priced_on
    positions = filed.positions_of(held, pd.Series(past_closes.closes(noted), held.positions.index).fillna(closes))
    exchange = Exchange(market, held)
    exchange.home = filed.home_currency(exchange, held, positions)
    rates = filed.explain_values(exchange, held, positions)
    filed.find_quotes(exchange, positions)
    doubts: Doubts = [*filed.wrong_values(held, positions, rates), *_wrong_rates(exchange, rates, noted)]

    def compare() -> Comparison:
        prices = pd.Series({x.asset: _as_close(x, exchange, rates, noted) for x in positions}, dtype=float)
        return past_closes.compare(prices.reindex(held.positions.index).to_numpy(), [noted] if noted else [])

    found = compare()
    unrated = _without_rate(exchange, positions, rates, noted)
    for currency, values in unrated.items():
        rate, steady = past_closes.common_ratio(values.reindex(held.positions.index).to_numpy(), found)
        if exchange.home and rate > 0 and not near(rate):  # a rate of 1 shows instead that nothing was converted
            rates[currency] = rate
            doubts += [] if steady else [_unchecked_rate(currency, exchange, rate)]
    found = compare() if unrated else found
    prices = {x.asset: _as_close(x, exchange, rates, noted) for x in positions}
    doubts += _wrong_prices(exchange, held, positions, prices, found, past_closes.jumps(found.date, date))

    held = replace(
        held._settled(lambda x: x.kind == "currency" and not x.material), currency=exchange.home, rates=rates
    )
    proven = {x.asset: x.quote for x in positions if x.quote}
    pricing = priced(exchange, held, proven, [x.asset for x in positions if x.asset in closes.index], date)
    return _revalued(held, positions, closes, pricing, [*doubts, *pricing.doubts], date)


def _revalued(
    held: Holdings, positions: list[Position], closes: pd.Series, pricing: Pricing, doubts: Doubts, date: pd.Timestamp
) -> Holdings:
    rows, factors = held.positions, {}
    for x in positions:
        unconfirmed = x.in_doubt and held.corrections.splits.get(x.asset) != 1
        factor = x.factor if unconfirmed else pricing.factors.get(x.asset, np.nan)
        # With no rate and no value of its own, a position counts at its quote, beside the discrepancy that says so.
        factors[x.asset] = x.multiplier * (1.0 if np.isnan(factor) and np.isnan(rows["value"][x.asset]) else factor)
    factor = pd.Series(factors, dtype=float).reindex(rows.index).mask(rows["shares"] == 0, 1.0)
    new = closes.reindex(rows.index).where(factor.notna())
    quotes = {x.asset: x.filed.code for x in positions if x.filed and x.filed.code and not x.in_doubt}
    quotes |= {asset: quote.code for asset, quote in pricing.quotes.items() if quote.code}
    valued = held._at(new, factor, [])._doubted(doubts, pricing.notes)
    multipliers = {x.asset: x.multiplier for x in positions if x.multiplier != 1}
    quotes, rates = {**held.quotes, **quotes}, {**held.rates, **pricing.rates}
    return replace(valued, quotes=quotes, rates=rates, multipliers=multipliers, priced_on=date)


def with_settled_date(held: Holdings, past_closes: PastCloses) -> Holdings:
    """`held` with the reading of a date such as 03/04/2024 that its prices, or else the data's end, are nearer to."""
    if held.date is None or held.other_date is None:
        return held
    rows, dates = held.positions, (held.date, held.other_date)

    def distance(date: pd.Timestamp) -> tuple[float, pd.Timedelta]:
        ratios = (rows["price"].fillna(rows["value"] / rows["shares"]) / past_closes.closes(date)).dropna()
        decades = np.log10(ratios[ratios > 0])
        inside = len(decades) and date <= past_closes.dates[-1] + pd.Timedelta(days=7)
        error = float((decades - 2 * (decades / 2).round()).abs().median()) if inside else np.inf  # pence or pounds
        return min(error, 0.01), abs(date - past_closes.dates[-1])

    return replace(held, date=min(dates, key=distance), other_date=None)


def _rate(exchange: Exchange, currency: str | None, rates: dict[str, float], date: pd.Timestamp | None) -> float:
    """The rate at which the file's values were converted, as far as it is known."""
    if currency in (None, exchange.home):
        return 1.0
    outside = None if currency in rates else exchange.outside_rate(str(currency), date)
    return outside.rate if outside else rates.get(str(currency), np.nan)


def _as_close(x: Position, exchange: Exchange, rates: dict[str, float], date: pd.Timestamp | None) -> float:
    """The file's price of a position in the unit of its closes."""
    if x.quote is None:
        return np.nan
    if x.price > 0 and x.filed and x.filed.currency == x.quote.currency:
        return x.local_price * x.quote.parts
    return x.each / x.multiplier / _rate(exchange, x.quote.currency, rates, date) * x.quote.parts


def _without_rate(
    exchange: Exchange, positions: list[Position], rates: dict[str, float], date: pd.Timestamp | None
) -> dict[str, pd.Series]:
    """By currency whose rate only the values and the closes can give, what one unit of each close should be worth."""
    values: dict[str, dict[Hashable, float]] = defaultdict(dict)
    for x in positions:
        if x.quote and x.each > 0 and x.close > 0 and np.isnan(_rate(exchange, x.quote.currency, rates, date)):
            values[str(x.quote.currency)][x.asset] = x.each / x.multiplier * x.quote.parts
    return {currency: pd.Series(each) for currency, each in values.items()}


def _unchecked_rate(currency: str, exchange: Exchange, rate: float) -> str:
    return (
        f"The file has no date and no prices in {currency}, so the rate of {rate:.6g} {exchange.home} for one "
        f"{currency} was worked out from its values and recent closes. If the file is older, state the rate."
    )


def _wrong_rates(exchange: Exchange, rates: dict[str, float], noted: pd.Timestamp | None) -> Iterator[Discrepancy]:
    for currency, rate in rates.items():
        outside = exchange.outside_rate(currency, noted)
        if outside and not near(outside.rate / rate, _RATES_AGREE):
            message = (
                f"In the file one {currency} is {rate:.6g} {exchange.home}, but it is {outside.rate:.6g} "
                f"{outside.source}. Check which way round the rate is written, and the account's currency."
            )
            yield Discrepancy("rate", message)


def _wrong_prices(
    exchange: Exchange,
    held: Holdings,
    positions: list[Position],
    prices: dict[Hashable, float],
    found: Comparison,
    jumps: dict[int, tuple[pd.Timestamp, float]],
) -> Iterator[Discrepancy]:
    index = held.positions.index
    stated = held.corrections.splits if held.priced_on is None else {}
    table = pd.DataFrame({"close": found.closes, "beyond": found.beyond, "disagrees": found.disagrees}, index)
    table["ratio"] = pd.Series(prices, dtype=float).loc[lambda price: price > 0] / table["close"]
    foreign = set()
    for group in _by_exchange(x for x in positions if x.asset not in stated and np.isfinite(table["ratio"][x.asset])):
        if doubt := _other_currency(exchange, group, table.loc[[x.asset for x in group]], found):
            foreign |= set(doubt.assets)
            yield doubt
    for x in (x for x in positions if x.asset not in foreign):
        ratio, at = table["ratio"][x.asset], index.get_loc(x.asset)
        value = x.shares * np.nan_to_num(x.each, nan=x.close)
        if x.asset in stated:
            # The closes of the file's date are from before the split if they are not adjusted.
            if stated[x.asset] == 1 or not abs(np.log(ratio * stated[x.asset])) > TOLERANCE:
                continue
        elif isinstance(at, int) and at in jumps and not table["disagrees"][x.asset]:
            day, split = jumps[at]
            message = (
                f"{x.asset} may have had a {splits.named(split)} split on {day:%Y-%m-%d}, after the holdings were "
                "exported: its close jumps by that ratio. State the split, confirm its shares, or load a newer export."
            )
            suggestion = Corrections(splits={x.asset: split})
            yield Discrepancy("price", message, (x.asset,), is_material(value * (1 - 1 / split), held), suggestion)
        if table["disagrees"][x.asset]:
            material = is_material(value * (1 - 1 / ratio), held)
            doubt = _wrong_price(x, ratio, table["close"][x.asset], found, stated.get(x.asset, 1.0))
            yield replace(doubt, material=material)


def _by_exchange(positions: Iterable[Position]) -> Iterable[list[Position]]:
    groups = defaultdict(list)
    for x in positions:
        groups[_exchanges.suffix(x.asset), x.quote].append(x)
    return groups.values()


def _other_currency(
    exchange: Exchange, group: list[Position], table: pd.DataFrame, found: Comparison
) -> Discrepancy | None:
    """Whether a whole exchange's closes, which nobody has declared, seem not to be in the currency of its prices."""
    assets, quote, usual = [x.asset for x in group], group[0].quote, exchange.usual(group[0].asset)
    if quote is None or any(map(exchange.declared, assets)):
        return None
    beyond: Floats = table["beyond"].to_numpy()
    ratio, unusual = float(table["ratio"].median()), usual is not None and usual.currency != quote.currency
    alike = len(group) > 1 and bool((np.abs(np.log(table["ratio"] / ratio)) < _ALL_ALIKE).all())
    one_sided = alike and abs(beyond.sum()) == np.abs(beyond).sum() and np.abs(beyond).min() > _ALL_ALIKE
    far = bool(table["disagrees"].all()) or (found.certain and abs(np.median(beyond)) > 1.5 * _ALL_ALIKE)
    if not ((one_sided and far) or (unusual and abs(np.median(beyond)) > _CONFIRMS)):
        return None
    if len(group) == 1 and splits.usual_ratio(ratio, splits.EXACTLY) != 1:
        return None
    cause = "in pence and in pounds" if near(max(ratio, 1 / ratio) / 100, 0.3) else "in different currencies"
    message = (
        f"The file's prices of {listed(assets, 3)} are about {ratio:.3g} times their closes of {found.date:%Y-%m-%d}. "
        f"They may be {cause}. State the currency of the closes and of the account, or the date of the holdings."
    )
    likely = dict.fromkeys(assets, str(usual.code)) if usual and unusual else {}
    return Discrepancy("currency", message, tuple(assets), suggestion=Corrections(quotes=likely))


def _wrong_price(x: Position, ratio: float, close: float, found: Comparison, earlier: float) -> Discrepancy:
    day = f"{found.date:%Y-%m-%d}" + ("" if found.certain else ", the day that fits this undated file best,")
    facts = f"The file prices it at {ratio * close:,.6g}, but its close of {day} is {close:,.6g}."
    # Where many prices disagree, some are near the ratio of a split by chance.
    if (split := splits.usual_ratio(ratio, splits.WITH_DIVIDEND if found.disagrees.sum() < 2 else _AMONG_MANY)) != 1:
        message = (
            f"{x.asset} may have had a {splits.named(split)} split, which would turn its {x.shares:,.10g} shares into "
            f"{x.shares * split:,.10g}. {facts} State the split, confirm its shares, or load a newer export."
        )
        return Discrepancy("price", message, (x.asset,), suggestion=Corrections(splits={x.asset: split * earlier}))
    message = (
        f"{x.asset} does not match the data. {facts} It may have split, be quoted in pence or in another currency, or "
        "be another security. State which, state the date of the holdings, or confirm its shares."
    )
    return Discrepancy("price", message, (x.asset,))


def purchases(market: Market, account: Holdings, assets: Iterable[Hashable], date: pd.Timestamp) -> Pricing:
    """How `assets` are priced for an account that `reconciled` gave, or that has no shares."""
    exchange = Exchange(market, account)
    proven: dict[Hashable, Quote] = proven_by(account, market)
    if not proven:
        exchange.home = filed.home_currency(exchange, account, [])
    return priced(exchange, account, proven, assets, date)
