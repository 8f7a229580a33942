"""What the user states about a file of holdings, where the reader cannot know it or reads it wrongly."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import pandas as pd

from otcore import _checks
from otcore.errors import DataError
from otcore.market import _currency
from otcore.market._calendar import timestamp

ROLES = {
    "symbol": "Symbol",
    "name": "Name",
    "shares": "Shares",
    "price": "Price",
    "value": "Market value",
    "weight": "Weight",
    "currency": "Currency of the value",
    "listing-currency": "Currency of the listing",
    "rate": "Exchange rate to the account",
    "action": "Buy or sell",
    "date": "Date",
    "ignore": "Ignore",
}
"""What a column can be said to hold, and how a page names that."""
CASH = "cash"  # in place of an asset, for a row that is money
EVERY = "*"  # in place of an asset, for all that are not named


@dataclass(frozen=True, kw_only=True)
class Corrections:
    """The user's corrections to a file of holdings. `read_holdings` applies them.

    Pass last week's ``holdings.corrections`` with this week's file. The splits, the date and the line numbers then
    lapse, because they were true of one file only. `a | b` combines two sets, and `b` wins.

    Attributes
    ----------
    columns : mapping
        By heading, or by column number from 1: "symbol", "name", "shares", "price", "value", "weight", "currency"
        (of the value), "listing-currency", "rate" (which multiplies the value), "action" (buy or sell), "date" or
        "ignore".
    skip : sequence of str
        The rows to leave out, by their symbol, name or first cell. The first cell of a header leaves out its table.
    skip_lines : sequence of int
        The same by line number.
    symbols : mapping
        The asset in the data for a symbol or an ISIN of the file, or "cash".
    suffix : str
        The exchange suffix, such as ".NS", that the data adds to the file's symbols.
    currency : str, optional
        The account's currency.
    quotes : mapping
        By asset, the currency of its closes in the data. "GBp" is pence. "*" stands for every other asset.
    rates : mapping
        Exchange rates by pair: ``{"USDJPY": 160}`` says that one dollar is 160 yen.
    earlier_rates : mapping
        The rates that were stated for an earlier file. They count only where the file and the data give none.
    splits : mapping
        By asset, the new shares for each share in the file. A ratio of 1 confirms that the file's shares are right.
    date : optional
        The date of the holdings.
    file : str
        A digest of the file that these were applied to. The reader sets it.

    Examples
    --------
    >>> from otcore.market import read_holdings
    >>> stated = Corrections(columns={"Lots": "shares"}, symbols={"ALDR": "ALDR.NS"}, splits={"ALDR.NS": 2})
    >>> first = read_holdings(b"Symbol,Lots\\nALDR,100", corrections=stated)
    >>> second = read_holdings(b"Symbol,Lots\\nALDR,210", corrections=first.corrections)
    >>> first.shares.to_dict(), second.shares.to_dict()
    ({'ALDR.NS': 200.0}, {'ALDR.NS': 210.0})
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    skip: Sequence[str] = ()
    skip_lines: Sequence[int] = ()
    symbols: Mapping[str, Any] = field(default_factory=dict)
    suffix: str = ""
    currency: str | None = None
    quotes: Mapping[Any, str] = field(default_factory=dict)
    rates: Mapping[str, float] = field(default_factory=dict)
    earlier_rates: Mapping[str, float] = field(default_factory=dict)
    splits: Mapping[Any, float] = field(default_factory=dict)
    date: pd.Timestamp | None = None
    file: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        for name in _MAPPINGS:
            _checks.instance(getattr(self, name), Mapping, name, "a mapping")
        for heading, role in self.columns.items():
            if role not in ROLES:
                raise DataError(f"The column {heading} cannot be {role!r}. Choose among {', '.join(ROLES)}.")
        suffix = self.suffix.strip().lstrip(".")
        vars(self).update(
            columns={str(heading): role for heading, role in self.columns.items()},
            skip=tuple(dict.fromkeys([self.skip] if isinstance(self.skip, str) else map(str, self.skip))),
            skip_lines=tuple(sorted({_checks.whole(line, "A line number") for line in self.skip_lines})),
            symbols={str(symbol): asset for symbol, asset in self.symbols.items()},
            suffix=suffix and f".{suffix}",
            currency=None if self.currency is None else _currency.code(self.currency),
            quotes={asset: _currency.quote_code(code) for asset, code in self.quotes.items()},
            rates=_rates(self.rates),
            earlier_rates=_rates(self.earlier_rates),
            splits={asset: _positive(ratio, f"The split of {asset}") for asset, ratio in self.splits.items()},
            date=None if self.date is None else timestamp(self.date),
        )

    def __repr__(self) -> str:
        return f"Corrections({', '.join(f'{name}={value!r}' for name, value in self._stated().items())})"

    def __bool__(self) -> bool:
        return bool(self._stated())

    def __hash__(self) -> int:
        return hash(tuple(self._stated()))

    def __or__(self, other: "Corrections") -> Self:
        changes = other._stated()
        taken = set(other.columns.values()) - {"ignore"}
        changes |= {name: {**getattr(self, name), **getattr(other, name)} for name in _MAPPINGS}
        changes["columns"] = {**{x: role for x, role in self.columns.items() if role not in taken}, **other.columns}
        changes |= {name: (*getattr(self, name), *getattr(other, name)) for name in ("skip", "skip_lines")}
        return replace(self, **changes)

    def _stated(self) -> dict[str, Any]:
        return {x.name: getattr(self, x.name) for x in fields(self) if x.compare and getattr(self, x.name)}

    def for_file(self, digest: str) -> Self:
        """These corrections for the file with this digest, without what was true of another file only."""
        if self.file in ("", digest):
            return replace(self, file=digest)
        earlier = {**self.earlier_rates, **self.rates}
        return replace(self, file=digest, skip_lines=(), splits={}, date=None, rates={}, earlier_rates=earlier)

    def to_record(self) -> dict[str, Any]:
        """Plain values for JSON. A mapping is a list of pairs, since an asset may be named by a number."""
        record: dict[str, Any] = self._stated() | ({"file": self.file} if self.file else {})
        record |= {name: [list(pair) for pair in record[name].items()] for name in _MAPPINGS if name in record}
        record |= {name: list(record[name]) for name in ("skip", "skip_lines") if name in record}
        return record | ({} if self.date is None else {"date": f"{self.date:%Y-%m-%d}"})

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        """The corrections that `to_record` gave this record for."""
        given: dict[str, Any] = {name: dict(x) if name in _MAPPINGS else x for name, x in record.items()}
        return cls(**given)


_MAPPINGS = ("columns", "symbols", "quotes", "rates", "earlier_rates", "splits")


def _positive(value: object, name: str) -> float:
    if (number := _checks.number(value, name)) == 0:
        raise DataError(f"{name} must be above zero.")
    return number


def _rates(given: Mapping[str, float]) -> dict[str, float]:
    """The rates under plain pairs. Of a pair and its inverse, the later one counts."""
    rates: dict[str, float] = {}
    for pair, rate in given.items():
        found = re.fullmatch(r"([A-Z]{3})/?([A-Z]{3})", str(pair).strip().upper())
        if not found or found[1] == found[2]:
            raise DataError(
                f"An exchange rate is named by two currencies, not by {pair!r}. USDJPY=160 says that one dollar is "
                "160 yen."
            )
        rates.pop(found[2] + found[1], None)
        rates[found[1] + found[2]] = _positive(rate, f"The rate {pair}")
    return rates
