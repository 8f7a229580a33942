"""Prices in another currency."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

import pandas as pd

from otcore.errors import DataError
from otcore.market import _calendar
from otcore.market._listing import small_unit, whole_unit
from otcore.market._statement.words import CURRENCIES

Rate = TypeVar("Rate", float, pd.Series)
_PAIR = re.compile(r"([A-Z]{3})[/.]?([A-Z]{3})(?:=X)?|([A-Z]{3})=X")
_OLDEST_RATE = 7  # days


def code(currency: str) -> str:
    if not isinstance(currency, str) or not re.fullmatch(r"[A-Za-z]{3}", currency.strip()):
        raise DataError(f"A currency is a code of three letters, such as USD, EUR or GBP, not {currency!r}.")
    return whole_unit(currency.strip())[0]


def quote_code(currency: str) -> str:
    """The code of a currency or of its small unit, in one spelling: GBX and GBp are both "GBp"."""
    whole = code(currency)
    small = whole_unit(currency.strip())[1] > 1 or whole_unit(whole)[1] > 1
    return small_unit(whole_unit(whole)[0]) if small else whole


def converted(
    closes: pd.Series, quoted: str | None, wanted: str, rates_of: Callable[[str], pd.Series]
) -> tuple[pd.Series, list[str]]:
    """`closes`, which are in `quoted`, in `wanted` at each date's rate, with remarks on what was done."""
    if quoted is None:
        raise DataError(f"its currency is not known, so it cannot be converted to {wanted}")
    if quoted == wanted:
        return closes, []
    currency, parts = whole_unit(quoted)
    done = f"converted from {quoted} to {wanted}"
    if currency == wanted:
        return closes / parts, [done]
    try:
        rates = rates_of(pair := f"{currency}{wanted}=X")
    except DataError as error:
        try:
            rates = 1 / rates_of(pair := f"{wanted}{currency}=X")
        except DataError:
            raise DataError(f"the rate from {currency} to {wanted}, {currency}{wanted}=X, failed: {error}") from error
    prices = (closes / parts * _calendar.as_of(rates.to_frame(), closes.index, _OLDEST_RATE).iloc[:, 0]).dropna()
    span = f"{pair} runs from {rates.index[0]:%Y-%m-%d} to {rates.index[-1]:%Y-%m-%d}"
    if prices.empty:
        raise DataError(f"it has no date with an exchange rate: {span}")
    gaps = [f"dates with no exchange rate are left out; {span}"] * (len(prices) < len(closes))
    return prices.rename(closes.name), [f"{done} at each date's {pair}", *gaps]


def rate_among(pairs: Mapping[str, Rate], foreign: str, home: str) -> Rate | None:
    """What one unit of `foreign` is worth in `home`, from rates by pair: directly, or through a third currency."""
    both = {**{pair[3:] + pair[:3]: 1 / rate for pair, rate in pairs.items()}, **pairs}
    thirds = [pair[3:] for pair in both if pair[:3] == foreign and pair[3:] + home in both]
    return both.get(foreign + home, both[foreign + thirds[0]] * both[thirds[0] + home] if thirds else None)


def rate_series(tables: Iterable[pd.DataFrame | None]) -> dict[str, pd.Series]:
    """By pair, the exchange rates among columns named like EURUSD=X, EUR/USD or JPY=X."""
    rates = {}
    for table in (table for table in tables if table is not None):
        for name in table.columns:
            found = _PAIR.fullmatch(str(name))
            pair = found and ((found[1], found[2]) if found[1] else ("USD", found[3]))
            # A covariate may be a change, and then it is no rate.
            if pair and all(code.casefold() in CURRENCIES for code in pair) and not (table[name] <= 0).any():
                rates["".join(pair)] = table[name]
    return rates


def rates_on(series: Mapping[str, pd.Series], date: pd.Timestamp | None) -> dict[str, float]:
    """Each rate as it was last known on `date`, by default the latest, unless that is over a week old."""
    rates = {}
    for pair, history in series.items():
        day = history.index[-1] if date is None else min(date, history.index[-1])
        if len(recent := history.loc[day - pd.Timedelta(days=_OLDEST_RATE) : day].dropna()):
            rates[pair] = float(recent.iloc[-1])
    return rates
