"""What the user does to a journal: record a decision, enter its fills, or withdraw it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from otcore._checks import listed
from otcore.desk._account import closes
from otcore.desk._forecast import forecast
from otcore.desk._orders import Orders
from otcore.desk._proposal import Proposal
from otcore.desk.journal import _splits
from otcore.desk.journal._entry import FILL, Entry, Journal, RecordedDecision, digests
from otcore.errors import DataError
from otcore.market import Holdings, Market

Fills: TypeAlias = Mapping[Any, float] | pd.Series | pd.DataFrame
_OTHER_PRICE = 1.25  # a fill that is further from its order's price is in another currency or unit, or is mistyped


def recorded(
    journal: Journal, proposal: Proposal, orders: Orders, account: Holdings | None, export: Holdings
) -> Journal:
    """The journal with one more decision, which must have started from `account`."""
    day, latest = proposal.date, next((entry for entry in reversed(journal) if not entry.withdrawn), None)
    if latest is not None and day < latest.decision.date:
        raise DataError(
            f"These orders are of {day:%Y-%m-%d}, and record {latest.number} is of {latest.decision.date:%Y-%m-%d}. "
            "Decide on the latest date, or withdraw that record first."
        )
    if latest is not None and day == latest.decision.date:
        if orders.table.empty:
            return journal
        if latest.counts and latest.source == "orders" and len(latest.fills):
            raise DataError(
                f"Record {latest.number} already holds orders of {day:%Y-%m-%d}. Withdraw it to replace them, or enter "
                "its fills before you record more."
            )
    if not (orders.table["date"] == day).all():
        raise DataError(f"These orders are not of {day:%Y-%m-%d}, as the proposal is. Give proposal.orders().")
    known, held, bought = closes(proposal.market, day), proposal.holdings, proposal._pricing
    quotes = {asset: quote.code for asset, quote in bought.quotes.items() if quote.code}
    held = replace(held, quotes={**held.quotes, **quotes}, rates={**held.rates, **bought.rates})
    decision = RecordedDecision(
        date=day,
        recorded=pd.Timestamp.now("UTC").floor("s"),
        label=proposal.label,
        holdings=held if account is None else _whole(held, account, known),
        toml=proposal.strategy.to_toml(),
        forecast=forecast(proposal).figures,
        compliance=orders.compliance.copy(),
        orders=orders.table.copy(),
        closes=known.rename(None).rename_axis(None),
        notes=(*(f"{mark}." for mark in (*proposal.marks, *proposal.caveats)), *proposal.notes, *orders.notes),
        export=digests(export),
        export_splits=dict(export.corrections.splits),
    )
    return (*journal, Entry(len(journal) + 1, decision, decision.ordered))


def _whole(valued: Holdings, account: Holdings, known: pd.Series) -> Holdings:
    """`valued` with the positions of `account` that it left out for want of a price."""
    rows = account.positions
    unpriced = rows[rows["value"].isna() & ~rows.index.isin(known.index) & ~rows.index.isin(valued.positions.index)]
    held = replace(valued, positions=pd.concat([valued.positions, unpriced])) if len(unpriced) else valued
    gap = held.positions["shares"].sub(rows["shares"], fill_value=0.0).abs()
    if len(other := gap.index[gap > 1e-6]):
        raise DataError(
            f"These orders start from other shares of {listed(other, 3)} than the workspace holds now, so they were "
            "not recorded. Work out the orders again from its current account."
        )
    return held


def entry_of(journal: Journal, number: int | None = None) -> Entry:
    """The entry with this number, by default the latest that is not withdrawn."""
    if not journal:
        raise DataError("The journal has no records yet. Record some orders first.")
    if number is None:
        number = next((entry.number for entry in reversed(journal) if not entry.withdrawn), len(journal))
    if number not in range(1, len(journal) + 1):
        raise DataError(f"The journal has no record {number}. Its latest is record {len(journal)}.")
    return journal[int(number) - 1]


def withdrawn(journal: Journal, number: int | None, market: Market | None) -> Journal:
    entry = _standing(journal, number)
    return _replaced(journal, replace(entry, withdrawn=True), -entry.fills["shares"], entry.spent, market)


def filled(journal: Journal, fills: Fills, number: int | None, market: Market | None) -> Journal:
    before = _standing(journal, number)
    after = replace(before, fills=_checked(fills, before), source="user")
    return _replaced(journal, after, after.fills["shares"] - before.fills["shares"], before.spent - after.spent, market)


def carried_forward(journal: Journal, entry: Entry, shares: pd.Series, cash: float, market: Market | None) -> Journal:
    """Tell the later records that `entry` left these `shares` and this `cash` more than they had counted on."""

    def corrected(later: Entry) -> Entry:
        ratios = _splits.between(entry.decision, later.decision, market).reindex(shares.index, fill_value=1.0)
        late = (shares * ratios).add(pd.Series(later.late_shares, dtype=float), fill_value=0.0)
        return replace(later, late_shares=late[late != 0].to_dict(), late_cash=later.late_cash + cash)

    return tuple(corrected(x) if entry.pending and x.counts and x.number > entry.number else x for x in journal)


def _replaced(journal: Journal, entry: Entry, shares: pd.Series, cash: float, market: Market | None) -> Journal:
    return tuple(
        entry if x.number == entry.number else x for x in carried_forward(journal, entry, shares, cash, market)
    )


def _standing(journal: Journal, number: int | None) -> Entry:
    if (entry := entry_of(journal, number)).withdrawn:
        raise DataError(
            f"Record {entry.number} is withdrawn, so it cannot be changed. Record the orders again instead."
        )
    return entry


def _checked(fills: Fills, entry: Entry) -> pd.DataFrame:
    """The entry's fills with those given in their place. A sale may be given with or without its minus sign."""
    ordered = entry.decision.ordered
    try:
        given = fills if isinstance(fills, pd.DataFrame) else pd.Series(fills).to_frame("shares")
        given = given.reindex(columns=FILL).astype(float)
    except (TypeError, ValueError) as error:
        raise DataError(f"The fills must be numbers by asset: {error}.") from error
    if len(strangers := given.index.difference(ordered.index, sort=False)):
        raise DataError(
            f"Record {entry.number} has no order for {listed(strangers)}. Check the spelling, or load a newer export "
            "to bring in other trades."
        )
    order = ordered.loc[given.index]
    far = (given["price"] / order["price"]).fillna(1.0)
    faults = {
        "is given more than once. Add up its fills": given.index.duplicated(),
        "needs a number of shares. Give 0 if nothing was traded": ~np.isfinite(given["shares"]),
        "was a purchase, so its shares cannot be negative": (given["shares"] < 0) & (order["shares"] > 0),
        "has a price far from the order's. Give the price of one share in the account's currency": ~far.between(
            1 / _OTHER_PRICE, _OTHER_PRICE
        ),
        "needs a cost that is finite and not negative": (given["cost"] < 0) | np.isinf(given["cost"]),
    }
    for fault, which in faults.items():
        if which.any():
            raise DataError(f"The fill of {given.index[which][0]} {fault}.")
    shares = given["shares"].abs() * np.sign(order["shares"]) + 0.0
    price = given["price"].fillna(entry.fills["price"])
    cost = given["cost"].fillna(order["cost"] * (shares * price) / (order["shares"] * order["price"])) + 0.0
    return pd.DataFrame({"shares": shares, "price": price, "cost": cost}).reindex(ordered.index).fillna(entry.fills)
