"""The orders that can be placed for each asset, around the trade that is proposed."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from otcore._checks import Bools, Floats, Ints
from otcore._limits import HELD
from otcore.constraints import Constraints
from otcore.desk._rounding import OrderChoices

POINTS = 1e4  # basis points in the whole account
DECIMALS = 6  # of shares and of money
_CLOSED = 1e-7  # of the account: a target that is zero but for the solver's dust
_SLACK = 1e-7  # in money, for the rounding of sums that spend the cash exactly
_STEPS = np.array([0.1, 1, 4, 15, 60, 250, 1000]) / POINTS  # how far an order may stray to mend a limit


@dataclass(frozen=True)
class Book:
    """An account in money.

    `rows` has by asset: shares, exact (whether they are known), price, value, trade, rate, kept, quoted, and strict
    (whether the limits forbid leaving a remainder when the position is closed).
    """

    rows: pd.DataFrame
    cash: float
    floor: float  # the least cash: 0, unless the mandate borrows
    total: float
    lot: float
    least: float

    @property
    def tradable(self) -> Bools:
        """Where the proposal trades and there is a price. A debt may be repaid from any position that it holds."""
        rows = self.rows
        repays = (self.cash < self.floor) & (rows["shares"] > 0) & ~rows["kept"]
        return ((rows["price"] > 0) & ((rows["trade"] != 0) | repays)).to_numpy()


def priced(shares: Floats, price: Floats, rate: Floats) -> tuple[Floats, Floats, Floats]:
    """The amounts and costs as a file states them, and what they spend by those figures or exactly, if that is more."""
    amount, cost = shares * price, np.abs(shares) * price * rate
    stated = amount.round(DECIMALS) + 0.0, cost.round(DECIMALS)
    return *stated, np.maximum(amount, stated[0]) + np.maximum(cost, stated[1])


def order_choices(book: Book, constraints: Constraints) -> tuple[OrderChoices, Floats, Ints]:
    """The possible orders, the shares of each, and a choice to start from: every order rounded down."""
    everything, rows = book.rows, book.rows[book.tradable]
    spendable = book.cash - book.floor
    unplaced = everything["trade"][~book.tradable].sum()
    wanted = min(book.cash - (1 - constraints.total) * book.total - max(unplaced, 0.0), spendable)
    trades = rows["trade"].where(rows["trade"].abs() >= book.least, 0.0).to_numpy()
    ideal = _funded(trades, _needed(book, rows, constraints.min_position), rows["rate"], wanted)
    lacking = max((ideal + np.abs(ideal) * rows["rate"]).sum() - spendable, 0.0)
    offers = [_offers(book, row, money, lacking) for row, money in zip(rows.itertuples(), ideal, strict=True)]
    asset = np.repeat(np.arange(len(rows)), [len(shares) for shares, _ in offers])
    shares, near = (np.concatenate(part) for part in zip(*offers, strict=True))
    price, rate, value, trade, held = (rows[x].to_numpy()[asset] for x in ("price", "rate", "value", "trade", "shares"))
    weights, after = everything["value"].to_numpy() / book.total, (value + shares * price) / book.total
    lower, upper = constraints._bounds(rows.index)
    uses, room, place = [], [], np.flatnonzero(book.tradable)[asset]
    for limit in (x for x in constraints._rows(everything.index) if x.cap < np.inf):
        if limit.origin is None:
            uses.append(limit.row[place] * (after - weights[place]))
        else:
            uses.append(np.abs(after - limit.origin[place]) - np.abs(weights - limit.origin)[place])
        room.append(limit.cap - limit.used(weights))
    if most := constraints.max_positions:  # one position too many weighs as much as a breach of the average size
        uses.append(((np.abs(after) > HELD).astype(float) - (np.abs(weights[place]) > HELD)) / most)
        room.append(1 - (np.abs(weights) > HELD).sum() / most)
    outside = np.maximum(lower[asset] - after, after - upper[asset])
    outside = np.maximum(outside, np.where(np.abs(after) > HELD, constraints.min_position - np.abs(after), 0.0))
    miss, scale = shares * price - ideal[asset], POINTS / book.total
    choices = OrderChoices(
        asset=asset,
        near=near,
        miss=scale * miss,
        outside=POINTS * np.maximum(outside - 1e-8, 0.0),
        remnant=(np.abs(value + trade) <= _CLOSED * book.total) & (shares != 0) & (shares != -held),
        spends=scale * priced(shares, price, rate)[2],
        uses=POINTS * np.reshape(uses, (-1, len(asset))),
        room=POINTS * np.array(room),
        cash=scale * (spendable + min(_SLACK, 1e-13 * book.total)),
        wanted=scale * wanted,
    )
    order = np.lexsort((np.abs(miss), miss > 1e-9 * book.total, ~near, asset))
    return choices, shares, order[np.searchsorted(asset, np.arange(len(rows)))]


def _needed(book: Book, rows: pd.DataFrame, minimum: float) -> Floats:
    """The part of each purchase that brings a position up to the `minimum` size, or closes a short one that must go."""
    target = rows["value"] + rows["trade"]
    closed = rows["strict"] & (target.abs() <= _CLOSED * book.total)
    lacking = (minimum * book.total - rows["value"]).where((target > 0) & (minimum > 0), 0.0)
    return lacking.mask(closed, np.inf).to_numpy()


def _funded(trades: Floats, needed: Floats, rate: pd.Series, budget: float) -> Floats:
    """`trades` with the purchases cut in proportion, until they and all costs fit into `budget`.

    What is `needed` of a purchase is cut only when nothing else is left.
    """
    bought, funded = np.maximum(trades, 0.0), np.minimum(trades, 0.0)
    first, fees = np.clip(needed, 0.0, bought), rate.to_numpy()
    budget -= funded @ (1 - fees)
    for part in (first, bought - first):
        funded = funded + part * np.clip(budget / (part @ (1 + fees) or 1.0), 0.0, 1.0)
        budget -= part @ (1 + fees)
    return funded


def _offers(book: Book, row: Any, money: float, lacking: float) -> tuple[Floats, Bools]:
    """The shares that may be ordered of one asset, and which of them lie next to a trade of `money`.

    Among the others is a sale that also raises the cash that is `lacking`.
    """
    held, price, value, trade = row.shares, row.price, row.value, row.trade
    side, lot = 1.0 if trade > 0 else -1.0, book.lot or 10.0**-DECIMALS
    fewest = max(np.ceil(book.least / price / lot - 1e-9), 1.0) * lot
    most, closes = np.inf, abs(value + trade) <= _CLOSED * book.total
    if side * held < 0 and (closes or (value + trade) * value > 0):  # a position that shrinks must not change sides
        most = abs(held) if row.exact or (closes and row.strict) else np.floor(abs(held) / lot + 1e-9) * lot

    def placeable(amounts: Floats) -> Floats:
        lots = amounts / price / lot
        sizes = np.concatenate([np.floor(lots + 1e-9), np.ceil(lots - 1e-9)]) * lot
        return np.minimum(np.where(sizes > 0, np.maximum(sizes, fewest), 0.0), most)

    size = abs(money)
    near = np.array([most]) if closes and size and (side < 0 or row.strict) else placeable(np.array([size]))
    steps = np.append(_STEPS * book.total, [lot * price, lacking / max(1 - row.rate, 0.01)])
    far = np.append(placeable(np.concatenate([size + steps, size - steps])), [0.0, most if most < np.inf else 0.0])
    sizes = np.concatenate([near, far])
    sizes = np.where(sizes == most, most, sizes.round(DECIMALS + 4))
    sizes[sizes * price < book.least * (1 - 1e-12)] = 0.0
    offered = np.unique(sizes)
    return side * offered + 0.0, np.isin(offered, sizes[: len(near)])
