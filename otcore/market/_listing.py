"""When and in what currency a series closes, and what follows for a market that mixes several."""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import pandas as pd

from otcore._checks import listed
from otcore.text import counted

_DAY = pd.Timedelta(days=1)
_SMALL_UNITS = {"GBp": ("GBP", 100), "GBX": ("GBP", 100), "ZAc": ("ZAR", 100), "ILA": ("ILS", 100)}
_SMALL_UNITS |= {"USX": ("USD", 100), "KWF": ("KWD", 1000)}


@dataclass(frozen=True)
class Listing:
    """Where and how a series is quoted. What is not known is None.

    Attributes
    ----------
    zone : str or None
        The exchange's time zone, such as "Asia/Tokyo".
    close : str
        The local time at which its day ends, from "00:01" to "24:00".
    currency : str or None
        As the source spells it: "GBp" is pence, and "GBP" pounds.
    adjusted : bool or None
        Whether the closes are adjusted for dividends as well as splits.

    Examples
    --------
    >>> import pandas as pd
    >>> from otcore.market import Listing
    >>> print(Listing("Asia/Tokyo", "15:30", "JPY").closing(pd.DatetimeIndex(["2024-12-02"]))[0])
    2024-12-02 06:30:00+00:00
    """

    zone: str | None = None
    close: str = "16:00"
    currency: str | None = None
    adjusted: bool | None = None

    def closing(self, dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """The moment, in UTC, at which each of `dates` closes. An unknown zone is taken as UTC."""
        local = dates + pd.Timedelta(f"{self.close}:00")
        return local.tz_localize(self.zone or "UTC", ambiguous=False, nonexistent="shift_forward").tz_convert("UTC")


Listings = Mapping[Any, Listing]


def whole_unit(currency: str) -> tuple[str, int]:
    """The currency that `currency` is a unit of, and how many of it make one: pounds and 100 for pence."""
    return _SMALL_UNITS.get(currency, (currency.upper(), 1))


def small_unit(currency: str) -> str:
    """The code of the small unit in which some exchange quotes `currency`, or "" if there is none."""
    return next((code for code, (whole, _) in _SMALL_UNITS.items() if whole == currency), "")


class Listed(Protocol):
    """Series, with the listings of those that have one."""

    @property
    def frame(self) -> pd.DataFrame: ...
    @property
    def listings(self) -> Listings: ...


def respected(
    assets: Sequence[Listed],
    side: Sequence[Listed],
    given: Mapping[Any, int],
    dates: pd.DatetimeIndex,
    notes: list[str],
    warnings: list[str],
) -> dict[Any, int]:
    """The `given` lag of each covariate, raised where it closes after the assets. Adds notes and warnings."""
    held = {name: each for table in assets for name, each in table.listings.items() if name in table.frame}
    used = {name: each for table in side for name, each in table.listings.items() if name in given}
    warnings.extend(doubts(held, used, dates))
    if not side and (late := lags(held, held, dates)):  # the covariates then describe the assets' own average
        days = max(late.values())
        notes.append(
            f"Lagged the covariates by {counted(days, 'day')}, since {listed(late, 3)} closes after other assets."
        )
        return {name: max(lag, days) for name, lag in given.items()}
    if late := {name: days for name, days in lags(held, used, dates).items() if days > given[name]}:
        notes.append(lag_note(late, held, used, dates))
    unchecked = [f"{name} ({_time(each)})" for name, each in used.items() if each.zone and not (given[name] or late)]
    if unchecked and any(not table.listings for table in assets):
        notes.append(f"If the assets close before {listed(unchecked)}, set a publication lag of one day.")
    return {**given, **late}


def doubts(assets: Listings, side: Listings, dates: pd.DatetimeIndex) -> list[str]:
    """What the listings say against taking these series as one market."""
    found = []
    currencies = defaultdict(list)
    for name, listing in assets.items():
        if listing.currency:
            currencies[whole_unit(listing.currency)[0]].append(name)
    if len(currencies) > 1:
        mix = listed((f"{currency} ({listed(names, 2)})" for currency, names in currencies.items()), 6)
        found.append(
            f"The assets are quoted in different currencies: {mix}. Their returns leave out the exchange rates. "
            "Choose a currency to convert them to, and download again."
        )
    if plain := [name for name, listing in assets.items() if listing.adjusted is False]:
        found.append(
            f"The closes of {listed(plain)} are not adjusted for dividends, since Yahoo sent only plain ones. "
            "Each dividend counts as a loss."
        )
    if unknown := [name for name, listing in {**assets, **side}.items() if listing.zone is None]:
        found.append(
            f"The saved download of {listed(unknown)} has no time zone or currency, so neither was checked. "
            "Refresh it if the tickers come from different countries."
        )
    moments = _moments(assets, dates[-260:])
    if moments.shape[1] > 1:
        offsets = moments.sub(moments.iloc[:, 0], axis=0).median()
        first, last = offsets.idxmin(), offsets.idxmax()
        if (hours := (offsets[last] - offsets[first]) / pd.Timedelta(hours=1)) > 1:
            found.append(
                f"{first} closes {hours:.3g} hours before {last}, so their daily returns cover different hours. "
                "That understates how much they move together."
            )
    return found


def lags(assets: Listings, side: Listings, dates: pd.DatetimeIndex) -> dict[Hashable, int]:
    """For each covariate that closes after some asset, the days until its value is known at every asset's close.

    One lag holds for all of `dates`, the longest that any needs, so that summer time does not change the covariate.
    """
    moments = _moments(assets, dates)
    if moments.empty:
        return {}
    first = pd.DatetimeIndex(moments.min(axis=1))
    days = {each: math.ceil((each.closing(dates) - first).max() / _DAY) for each in set(side.values()) if each.zone}
    return {name: days[listing] for name, listing in side.items() if days.get(listing, 0) > 0}


def lag_note(lagged: Mapping[Hashable, int], assets: Listings, side: Listings, dates: pd.DatetimeIndex) -> str:
    """What `lags` found, in words."""
    first = assets[_moments(assets, dates).iloc[-1].idxmin()]
    each = (f"{name} ({_time(side[name])}) by {counted(days, 'day')}" for name, days in lagged.items())
    return f"Lagged {listed(each, 12)}: only what is published by the assets' close ({_time(first)}) is used."


def known_by(closes: pd.Series, lag: int, dates: pd.DatetimeIndex) -> pd.Series:
    """`closes`, each moved to the first of `dates` that is at least `lag` days after its own."""
    closes = closes.dropna()
    positions = dates.searchsorted(closes.index + lag * _DAY)
    inside = positions < len(dates)
    return closes[inside].groupby(dates[positions[inside]]).last()


def _moments(listings: Listings, dates: pd.DatetimeIndex) -> pd.DataFrame:
    """The closing moments of each exchange, under the name of its first series."""
    exchanges = {(each.zone, each.close): name for name, each in reversed(list(listings.items())) if each.zone}
    return pd.DataFrame({name: listings[name].closing(dates) for name in exchanges.values()})


def _time(listing: Listing) -> str:
    return f"{listing.close} {str(listing.zone).rpartition('/')[2].replace('_', ' ')}"
