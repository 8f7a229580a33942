"""What an account holds, and what that is worth at other prices."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from otcore._checks import listed
from otcore.errors import DataError
from otcore.market import _exchanges, _native
from otcore.market._corrections import Corrections
from otcore.market._discrepancy import Discrepancy, Doubts
from otcore.market._listing import whole_unit
from otcore.market._read import naming
from otcore.market._statement import account, words
from otcore.text import counted

Prices: TypeAlias = pd.Series | pd.DataFrame | Mapping[Any, float]

UNKNOWN_DATE: Any = pd.NaT
_SAME_PRICE = 0.02  # a price and a value that were noted a little apart
_RECENT = 6  # rows: a pause that a market bridges
_OTHER_PRICE = 1.4  # more than weeks of trading explain


@dataclass(frozen=True, eq=False, repr=False)
class Holdings:
    """The positions and the cash of an account, as `read_holdings` finds them.

    Attributes
    ----------
    name : str
        The file.
    positions : DataFrame, (assets, 5)
        ``shares``, ``price``, ``value``, ``weight`` and ``sector``; NaN where unknown. A short position is negative.
        Cash has no row. A value is in the account's currency, and a price is as it is quoted.
    cash : float or None
        In the account's currency, and negative if borrowed. None if the file gives no money.
    total : float or None
        The value of the whole account, cash included. None if the file gives weights alone, or shares alone.
    notes : tuple of str
        What was decided while reading.
    warnings : tuple of str
        What the user should check.
    date : Timestamp or None
        The date of the holdings: the file's own, or the one that the user stated.
    other_date : Timestamp or None
        The other reading of a date such as 03/04/2024, until the closes settle it.
    priced_on : Timestamp or None
        The date of the prices, once they are no longer the file's. NaT if that date is not known.
    currency : str or None
        The account's currency, if it is known.
    quotes : mapping
        By asset, the currency and unit of its price, where that is known. "GBp" is pence, and "GBP" is pounds.
    rates : mapping
        By foreign currency, what one whole unit of it is worth in the account's currency.
    multipliers : mapping
        By asset, how many times its price one unit is worth, where that is not 1: 100 for an option, 0.01 for a bond.
    isins : mapping
        By asset, where the file gives one.
    renamed : mapping
        By asset, its symbol in the file, where the corrections changed that.
    discrepancies : tuple of Discrepancy
        Those of the warnings that are disagreements. A material one stops the orders.
    corrections : Corrections
        What the user stated. They are already applied.

    Examples
    --------
    >>> from otcore.market import read_holdings
    >>> held = read_holdings(b"Symbol,Shares\\nKO,100\\nPG,20\\nCash,1000")
    >>> held.shares.to_dict(), held.cash
    ({'KO': 100.0, 'PG': 20.0}, 1000.0)
    >>> today = held.valued({"KO": 60.0, "PG": 150.0})
    >>> today.weights.to_dict(), today.total
    ({'KO': 0.6, 'PG': 0.3}, 10000.0)
    """

    name: str
    positions: pd.DataFrame
    cash: float | None = None
    total: float | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    _: KW_ONLY
    date: pd.Timestamp | None = None
    other_date: pd.Timestamp | None = None
    priced_on: pd.Timestamp | None = None
    currency: str | None = None
    quotes: Mapping[Any, str] = field(default_factory=dict)
    rates: Mapping[str, float] = field(default_factory=dict)
    multipliers: Mapping[Any, float] = field(default_factory=dict)
    isins: Mapping[Any, str] = field(default_factory=dict)
    renamed: Mapping[Any, str] = field(default_factory=dict)
    discrepancies: tuple[Discrepancy, ...] = ()
    corrections: Corrections = field(default_factory=Corrections)

    def __repr__(self) -> str:
        money = "".join(f", {key}={x:,.2f}" for key, x in (("cash", self.cash), ("total", self.total)) if x is not None)
        return f"Holdings({self.name!r}, {counted(len(self.positions), 'position')}{money})"

    @property
    def weights(self) -> pd.Series:
        """Each asset's share of the whole account, cash included: they add up to 1 − `cash_weight`."""
        weights = self.positions["weight"].dropna()
        if weights.empty and len(self.positions):
            raise DataError(
                f"{self.name} gives shares but no prices, so it has no weights. Load prices for "
                f"{listed(self.positions.index, 3)}, or add a column of prices or market values."
            )
        return weights

    @property
    def cash_weight(self) -> float:
        """The share of the account that is in no position."""
        return round(1 - float(self.weights.sum()), 12) + 0.0

    @property
    def shares(self) -> pd.Series | None:
        """The number of shares by asset, or None if the file has none."""
        return self._column("shares")

    @property
    def prices(self) -> pd.Series | None:
        """The price by asset, or None if there is none."""
        return self._column("price")

    @property
    def values(self) -> pd.Series | None:
        """The market value by asset, or None if there is none."""
        return self._column("value")

    def _column(self, name: str) -> pd.Series | None:
        return self.positions[name] if self.positions[name].notna().any() or self.positions.empty else None

    def with_cash(self, cash: float) -> Self:
        """The same positions beside another amount of cash, as after a deposit."""
        held = self._settled(lambda each: each.kind == "cash")
        if self.total is None:
            return replace(held, cash=cash)
        if (total := self.total + cash - (self.cash or 0.0)) <= 0:
            raise DataError(f"With {cash:,.2f} in cash the account is worth {total:,.2f}, so it has no weights.")
        positions = self.positions.assign(weight=self.positions["weight"] * self.total / total)
        return replace(held, positions=positions, cash=cash, total=total)

    def _settled(self, which: Callable[[Discrepancy], bool]) -> Self:
        """The same account without the discrepancies that `which` selects, and without their warnings."""
        gone = {each.message for each in self.discrepancies if which(each)}
        left = tuple(each for each in self.discrepancies if not which(each))
        return replace(self, discrepancies=left, warnings=tuple(x for x in self.warnings if x not in gone))

    def _doubted(self, doubts: Iterable[str | Discrepancy], notes: Iterable[str] = ()) -> Self:
        doubts = list(doubts)
        typed = [each for each in doubts if isinstance(each, Discrepancy)]
        said = [each if isinstance(each, str) else each.message for each in doubts]
        return replace(
            self,
            notes=tuple(dict.fromkeys([*self.notes, *notes])),
            warnings=tuple(dict.fromkeys([*self.warnings, *said])),
            discrepancies=tuple(dict.fromkeys([*self.discrepancies, *typed])),
        )

    def valued(self, prices: Prices) -> Self:
        """The same shares and cash at other prices: vᵢ = sharesᵢ · priceᵢ, and wᵢ = vᵢ / (Σv + cash).

        Parameters
        ----------
        prices : Series, mapping or DataFrame
            By asset. Of a table by date, such as `Market.prices`, each asset's last price counts, if it is in
            the last six rows.

        Returns
        -------
        Holdings
            A position with no shares or no new price keeps the file's value. Where that value is not shares times
            price (another currency, a bond, an option), it moves in proportion to the price. A file of weights
            alone stays as it is.

        Raises
        ------
        DataError
            If a position then has no value, since every weight would be wrong.
        """
        old = self.positions
        new = latest_of(prices, old.index).where(old["shares"].notna())
        units = pd.DataFrame([whole_unit(self.quotes.get(x, "")) for x in old.index], old.index, ["money", "parts"])
        new = new.mask((new * units["parts"] / old["price"] - 1).abs() < 0.5, new * units["parts"])  # pounds for pence
        foreign = ~units["money"].isin(["", self.currency]) & (self.currency is not None)
        stated = units["money"].map(self.rates).astype(float).where(foreign, 1.0) / units["parts"].astype(float)
        stated *= [self.multipliers.get(x, 1.0) for x in old.index]
        each = old["value"] / old["shares"]
        quoted = old["price"].fillna(each / stated)
        factor = (each / quoted).fillna(stated)
        new = new.where(factor.notna())
        scaled = (((factor - 1).abs() > _SAME_PRICE) | foreign) & new.notna()
        doubts: Doubts = []
        if scaled.any():
            doubts.append(
                f"The value of {listed(old.index[scaled])} is not its shares times its price, as with another currency "
                "or a bond. It was moved in proportion to the price."
            )
        if (far := np.maximum(new / quoted, quoted / new) > _OTHER_PRICE).any():
            pairs = (f"{asset} ({quoted[asset]:g} and {new[asset]:g})" for asset in old.index[far])
            doubts.append(
                f"The file's price is far from the one given for {listed(pairs, 3)}. Check their dates, their "
                "currencies, and for a split."
            )
        if minor := [x for x in old.index[new.notna() & quoted.isna()] if _exchanges.in_hundredths(x)]:
            doubts.append(f"{listed(minor)} may be quoted in pence or cents. Check that the prices are in whole units.")
        held = self._at(new, factor.where(scaled, 1.0), doubts)
        return held if held is self else replace(held, priced_on=UNKNOWN_DATE)

    def _at(self, new: pd.Series, factor: pd.Series, doubts: Doubts) -> Self:
        """The account at the prices `new`, each unit of which is worth `factor` in the account's currency."""
        old = self.positions
        value = (old["shares"] * new * factor).fillna(old["value"])
        lacking = old.index[value.isna()]
        if old["weight"].notna().all() and (new.isna().all() or len(lacking)):
            return self
        if len(lacking):
            raise DataError(
                f"{self.name}: {listed(lacking)} has no price, so the account has no value. Load its prices, add a "
                "column of market values, or skip its row."
            )
        notes = [f"Valued {counted(new.count(), 'position')} at the prices given."]
        if new.isna().any():
            notes.append(
                f"These keep the file's value, as they lack shares or a price: {listed(old.index[new.isna()])}."
            )
        cash = self.cash
        if self.total is not None:
            rest = self.total - float(old["value"].sum())
        elif cash is None and old["weight"].notna().all() and old["weight"].sum() > 0:
            cash = rest = float(value.sum()) * self.cash_weight / (1 - self.cash_weight)
        else:
            cash = rest = cash or 0.0
        total = float(value.sum()) + rest
        with naming(self.name):
            account.check_net(total, float(value.abs().sum()), doubts)
        positions = old.assign(price=new.fillna(old["price"]), value=value, weight=value / total)
        held = self._settled(lambda each: each.kind == "unvalued")._doubted(doubts, notes)
        return replace(held, positions=positions, cash=cash, total=total)


def latest_of(prices: Prices, assets: pd.Index | None = None) -> pd.Series:
    """The last price of each asset, under the names of `assets` if those are given."""
    if not isinstance(prices, pd.Series | Mapping):
        closes = _native.table(prices, "prices").frame
        # An asset that has ended has no price today, unless it ended at zero.
        last = closes.ffill().iloc[-1]
        prices = last.where(closes.iloc[-_RECENT:].notna().any() | (last == 0))
    try:
        latest = pd.Series(prices, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(f"The prices must be numbers by asset: {error}.") from error
    if latest.index.has_duplicates:
        raise DataError(f"{latest.index[latest.index.duplicated()][0]} has more than one price. Give one.")
    if assets is None:
        return latest
    names = words.Names(latest.index)
    latest = pd.Series([latest.get(names.get(str(asset)), np.nan) for asset in assets], assets, dtype=float)
    if len(wrong := latest[(latest < 0) | np.isinf(latest)]):
        raise DataError(f"The price of {wrong.index[0]} is {wrong.iloc[0]:g}. Give a finite price, not below zero.")
    return latest
