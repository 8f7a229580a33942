"""Prices in another currency."""

import re
from collections.abc import Callable, Iterable, Mapping

import pandas as pd

from otcore.errors import DataError
from otcore.market import _calendar
from otcore.market._listing import small_unit, whole_unit
from otcore.market._statement.words import CURRENCIES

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


def rate_among(pairs: Mapping[str, float], foreign: str, home: str) -> float | None:
    """What one unit of `foreign` is worth in `home`, from rates by pair: directly, or through a third currency."""
    both = {**{pair[3:] + pair[:3]: 1 / rate for pair, rate in pairs.items()}, **pairs}
    crosses = (
        rate * both[pair[3:] + home] for pair, rate in both.items() if pair[:3] == foreign and pair[3:] + home in both
    )
    return both.get(foreign + home) or next(crosses, None)


def rates_in(tables: Iterable[pd.DataFrame | None], date: pd.Timestamp | None) -> dict[str, float]:
    """The exchange rates among columns named like EURUSD=X, EUR/USD or JPY=X, as last known on `date`."""
    rates = {}
    for table in (table for table in tables if table is not None):
        day = table.index[-1] if date is None else min(date, table.index[-1])
        for name in table.columns:
            found = re.fullmatch(r"([A-Z]{3})[/.]?([A-Z]{3})(?:=X)?|([A-Z]{3})=X", str(name))
            pair = found and ((found[1], found[2]) if found[1] else ("USD", found[3]))
            if pair and all(code.casefold() in CURRENCIES for code in pair):
                recent = table[name].loc[day - pd.Timedelta(days=_OLDEST_RATE) : day].dropna()
                # A covariate may be a change, and then it is no rate.
                if len(recent) and not (table[name] <= 0).any():
                    rates["".join(pair)] = float(recent.iloc[-1])
    return rates
