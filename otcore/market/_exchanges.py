"""What a ticker's exchange suffix says: the currency of its quotes, and which tickers may be one security."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable

from otcore.market._listing import whole_unit
from otcore.market._statement.words import spelling

# Yahoo's suffixes, then Bloomberg's country codes. A small unit means that most, not all, quotes there are in it.
_SUFFIXES = {
    "EUR": ("DE F PA AS MI MC BR LS VI HE IR AT MU SG DU HM BE TL RG VS", "GR GY FP NA IM SM BB PL AV FH ID GA"),
    "USD": ("US", "US UN UW UQ"),
    "GBp": ("L IL", "LN"),
    "ZAc": ("JO", "SJ"),
    "ILA": ("TA", "IT"),
    "KWF": ("KW", "KK"),
    "JPY": ("T", "JP JT"),
    "HKD": ("HK", "HK"),
    "CNY": ("SS SZ", "CH"),
    "KRW": ("KS KQ", "KS"),
    "TWD": ("TW TWO", "TT"),
    "INR": ("NS BO", "IN IS IB"),
    "AUD": ("AX", "AU AT"),
    "NZD": ("NZ", "NZ"),
    "CAD": ("TO V NE CN", "CN CT"),
    "CHF": ("SW", "SW SE"),
    "SEK": ("ST", "SS"),
    "NOK": ("OL", "NO"),
    "DKK": ("CO", "DC"),
    "PLN": ("WA", "PW"),
    "CZK": ("PR", "CP"),
    "HUF": ("BD", "HB"),
    "TRY": ("IS", "TI"),
    "BRL": ("SA", "BZ"),
    "MXN": ("MX", "MM"),
    "CLP": ("SN", "CI"),
    "ARS": ("BA", "AR"),
    "SGD": ("SI", "SP"),
    "IDR": ("JK", "IJ"),
    "THB": ("BK", "TB"),
    "MYR": ("KL", "MK"),
    "SAR": ("SR", "AB"),
}
_USUAL = {
    f"{mark}{code}": currency
    for currency, spellings in _SUFFIXES.items()
    for mark, codes in zip(". ", spellings, strict=True)
    for code in codes.split()
}
_ENDING = re.compile(r"(\.[A-Z]{1,3}| [A-Z]{2})(?: Equity)?$")
_MARKET = re.compile(r"^(?:[A-Z]{3,6}):|:[A-Za-z]{2,4}$|-(?:EQ|BE)$")  # NSE:ALDR, ALDR:xlon, ALDR-EQ


def suffix(asset: Hashable) -> str:
    """The exchange's suffix, or "". That of a class of shares, as in BRK.B, is none."""
    found = _ENDING.search(str(asset))
    return found[1] if found and found[1] in _USUAL else ""


def usual_quote(asset: Hashable) -> str | None:
    """The currency or small unit in which the asset's exchange usually quotes."""
    return _USUAL.get(suffix(asset))


def in_hundredths(asset: Hashable) -> bool:
    """Whether the asset's exchange usually quotes in pence or cents, as London, Johannesburg and Tel Aviv do."""
    return whole_unit(usual_quote(asset) or "")[1] == 100


def stem(asset: Hashable) -> str:
    """The ticker without its exchange, in one spelling: BP., LSE:BP and BP.L all give "bp"."""
    text = _ENDING.sub("", str(asset)) if suffix(asset) else str(asset)
    return spelling(_MARKET.sub("", text)).strip("-").lstrip("0")


def namesakes(symbols: Iterable[Hashable], assets: Iterable[Hashable]) -> dict[Hashable, list[Hashable]]:
    """For each of `symbols` that is not among `assets`, those that differ from it only in their exchange."""
    by_stem, assets = defaultdict(list), list(assets)
    for asset in assets:
        by_stem[stem(asset)].append(asset)
    known = set(assets)
    return {symbol: found for symbol in symbols if symbol not in known and (found := by_stem.get(stem(symbol)))}
