"""A proposal's trades as orders that a broker takes."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from otcore._checks import Bools, listed
from otcore._limits import HELD
from otcore.constraints import Constraints
from otcore.desk._account import closes
from otcore.desk._compliance import BREACHED, MET, compliance, verdict
from otcore.desk._decision import DUST, SMALLEST, Decision
from otcore.desk._order_choices import Book, order_choices, priced
from otcore.desk._reconcile.refusal import ReconciliationError
from otcore.desk._rounding import choose
from otcore.errors import DataError
from otcore.text import counted, to_csv

_STALE = 7  # days
_UNRECONCILED = "The account does not reconcile"
UNRECONCILED = f"{_UNRECONCILED}, and that was ignored on request. Check every order against your broker's figures."


@dataclass(frozen=True, eq=False, repr=False)
class Orders:
    """Orders that the account can pay for. Weights are shares of its value before the costs.

    Each order is first rounded down. Single orders are then rounded the other way while that brings the weights and the
    cash closer to the proposal. If the result breaches a limit, a mixed-integer program chooses among about thirty
    sizes for each order, for the smallest breach first and the smallest distance second. It stops after 60 nodes, so it
    may miss the best choice. An asset that the proposal leaves alone is traded only to repay negative cash.

    Costs are paid from cash, and purchases shrink in proportion to pay for them, or when a sale has no price. The money
    for a purchase that has no price stays in cash. Only a `total` above 1 borrows. Fractions have six decimals.

    Attributes
    ----------
    table : DataFrame
        A row an order, sales first: `date`, `asset`, `side`, `shares` (negative to sell), `price`, `amount` (shares
        times price), `cost`, the `weight` that it leaves, `model`, and a `note` where these are not today's trades.
        Money is in the account's currency. If any order is quoted in another currency or in pence, two more columns
        give each order's `quote` and `quote_currency`, as the broker shows them.
    cash
        What is left after the orders and their costs.
    weights : Series
        Of every asset after the orders.
    breaches : DataFrame
        The rows of `compliance` that are breached, with its first five columns.
    distance
        Σ |weights − proposed weights|: what rounding and costs changed.
    notes
        What to check before sending them, in sentences.
    compliance : DataFrame
        Every limit of the mandate, measured from the final share counts, with the positions that were kept. Beside the
        `constraint`, `subject`, `limit` and `value` of `Constraints.report` it has how far `beyond` the limit a breach
        lies; the `status`, which is "met", "breached" or "not checked"; a `title` in words; whether the numbers are
        shares to show `in_percent`; and a `note`. A limit that many assets share has a row for each breach, or else one
        for the asset that is closest to it. Breaches come first.

    Examples
    --------
    >>> from otcore import EqualWeight, MeanVariance, Strategy
    >>> from otcore.desk import propose
    >>> from otcore.market import bundled_market
    >>> strategy = Strategy(EqualWeight(), MeanVariance(0), assets=["KO", "PG"])
    >>> orders = propose(bundled_market(), strategy, cash=30_000).orders(lot=100)
    >>> orders.table[["asset", "shares"]].to_numpy().tolist()
    [['PG', 100.0], ['KO', 200.0]]
    """

    table: pd.DataFrame
    cash: float
    weights: pd.Series
    breaches: pd.DataFrame
    distance: float
    notes: tuple[str, ...]
    compliance: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["status"]))

    def __repr__(self) -> str:
        return f"Orders({self.summary})"

    @property
    def compliant(self) -> bool:
        """Whether every limit was checked, and is met."""
        return bool(len(self.compliance) and (self.compliance["status"] == MET).all())

    @property
    def summary(self) -> str:
        """The totals, the effect of rounding, and whether the limits are met, in a few sentences."""
        amount, cost = self.table["amount"], self.table["cost"].sum()
        return (
            f"There {'is' if len(amount) == 1 else 'are'} {counted(len(amount), 'order')}, with purchases of "
            f"{amount[amount > 0].sum():,.2f} and sales of {-amount[amount < 0].sum():z,.2f}. Trading costs are "
            f"{cost:,.2f}, and {self.cash:z,.2f} remains in cash. The final weights differ from the proposal by "
            f"{100 * self.distance:.2f} % of the account. The orders {verdict(self.compliance)}."
        )

    def to_csv(self) -> str:
        """`table` as `otcore orders` prints it."""
        return orders_csv(self.table)


def orders_csv(table: pd.DataFrame) -> str:
    plain = {
        name: table[name].map(lambda x: np.format_float_positional(x, trim="-"))
        for name in ("shares", "price", "amount", "cost", "weight", "quote")
        if name in table
    }
    return to_csv(table.assign(**plain), index=False)


def orders_for(proposal: Decision, lot: float, least: float) -> Orders:
    book, limits = _book(proposal, lot, least), proposal.constraints
    if proposal.discrepancies and not proposal.ignore_discrepancies:
        raise ReconciliationError(proposal.holdings.name, proposal.discrepancies)
    rows, shares = book.rows, np.zeros(len(book.rows))
    if book.tradable.any():
        choices, offered, start = order_choices(book, limits)
        shares[book.tradable] = offered[choose(choices, start)]
    elif rows["trade"].any() and not (rows["price"] > 0).any():
        raise DataError(
            f"Orders need prices, and the data has none for {listed(rows.index[rows['trade'] != 0], 3)}. "
            "Load prices in place of returns, or add a column of prices to the holdings."
        )
    amount, cost, _ = priced(shares, rows["price"].fillna(0.0).to_numpy(), rows["rate"].to_numpy())
    weights = ((rows["value"] + amount) / book.total).rename("weight")
    table = pd.DataFrame(
        {
            "date": proposal.date,
            "asset": rows.index,
            "side": np.where(shares > 0, "buy", "sell"),
            "shares": shares,
            "price": rows["price"].to_numpy(),
            "amount": amount,
            "cost": cost,
            "weight": weights.to_numpy().round(6) + 0.0,
            "model": proposal.label,
            "note": "; ".join((*proposal.marks, *proposal.caveats, *[_UNRECONCILED] * bool(proposal.discrepancies))),
        }
    )
    table = table.iloc[np.lexsort((-np.abs(amount), shares > 0))].query("shares != 0").reset_index(drop=True)
    table = _with_quotes(proposal, book, table)
    cash = round(float(book.cash - amount.sum() - cost.sum()), 6) + 0.0
    notes = (*_of_prices(proposal, book, table), *_of_funds(proposal, book, shares, cash))
    distance = float((weights - proposal.weights).abs().sum())
    checked = _checked(proposal, book, table)
    breaches = checked[checked["status"] == BREACHED].iloc[:, :5]
    return Orders(table, cash, weights, breaches, distance, notes, checked)


def _book(proposal: Decision, lot: float, least: float) -> Book:
    account, assets, limits = proposal.holdings, proposal.positions.index, proposal.constraints
    if account.total is None or account.cash is None:
        remedy = "its value" if len(account.positions) else "its holdings, or a sum of cash to invest"
        raise DataError(f"Orders need to know how much the account is worth. Give {remedy}.")
    held = account.positions.reindex(assets)
    value, counted_shares = held["value"].fillna(0.0), held["shares"].where(held["shares"] != 0)
    last = closes(proposal.market, proposal.date).reindex(assets)
    quoted = last.fillna(held["price"])
    each = value / counted_shares  # differs from the quote in another currency, and for a bond
    each = each.mask(last.isna() & ((each / quoted - 1).abs() <= 0.02), quoted)
    factors = pd.Series(proposal._pricing.factors, dtype=float).reindex(assets, fill_value=1.0)
    price = each.fillna(quoted * factors).map(lambda x: float(f"{x:.10g}"))
    trade, strict = proposal.positions["trade"], _forbids_remainder(limits, value)
    closed = strict & (proposal.weights.reindex(assets, fill_value=0.0) == 0)
    rows = pd.DataFrame(
        {
            "shares": counted_shares.fillna(value / price),
            "exact": counted_shares.notna(),
            "price": price,
            "value": value,
            "trade": account.total * trade.where((trade.abs() > DUST) | closed, 0.0),
            "rate": limits._spread("trading_cost", assets, 0.0) / 100,
            "kept": assets.isin(list(proposal.solution.kept)),
            "quoted": quoted,
            "strict": strict,
        }
    )
    return Book(rows, account.cash, min(1 - limits.total, 0.0) * account.total, account.total, lot, least)


def _forbids_remainder(limits: Constraints, value: pd.Series) -> Bools:
    """For each position, whether even a fraction of a share of it would count against a limit."""
    lower, upper = limits._bounds(value.index)
    sums = (x.row for x in limits._rows(value.index) if x.origin is None and x.cap == 0)
    barred = [row * value > 0 for row in sums if (row >= 0).all()]  # such as a sector that is capped at zero
    barred += [(value > 0) & (upper <= 0), (value < 0) & (lower >= 0)]
    return np.any(barred, axis=0) | bool(limits.max_positions or limits.min_position)


def _with_quotes(proposal: Decision, book: Book, table: pd.DataFrame) -> pd.DataFrame:
    """`table` with each order's price as it is quoted, if some price is not in whole units of the account's money."""
    account, quoted = proposal.holdings, book.rows["quoted"].loc[table["asset"]].to_numpy()
    if not (np.abs(table["price"] / quoted - 1) > 1e-6).any():
        return table
    codes = {**account.quotes, **{asset: quote.code for asset, quote in proposal._pricing.quotes.items()}}
    return table.assign(quote=quoted, quote_currency=[codes.get(x) or account.currency or "" for x in table["asset"]])


def _checked(proposal: Decision, book: Book, table: pd.DataFrame) -> pd.DataFrame:
    """The compliance of the account as the printed orders leave it: its shares plus theirs, at their prices."""
    rows, ordered = book.rows, table.set_index("asset")
    values = rows["value"].copy()
    for asset, order in ordered.iterrows():
        values[asset] = (np.nan_to_num(rows.at[asset, "shares"]) + order["shares"]) * order["price"]
    cash = book.cash - (ordered["shares"] * ordered["price"]).sum() - ordered["cost"].sum()
    investable = rows.index.isin(proposal.sample.assets) | (rows["value"] != 0)
    weights, mandate = values[investable] / book.total, proposal.mandate or proposal.constraints
    return compliance(mandate, weights, cash / book.total, proposal.market.assets, proposal.solution.kept)


def _of_prices(proposal: Decision, book: Book, table: pd.DataFrame) -> Iterator[str]:
    market, date, rows = proposal.market, proposal.date, book.rows.loc[table["asset"]]
    filed = rows.index.difference(closes(market, date).index, sort=False)
    old = (pd.Timestamp.now() - date).days > _STALE
    if len(filed) < len(rows) and (date < market.dates[-1] or old):
        what = {True: "are adjusted closes", False: "are closes", None: "may be adjusted closes"}[market.adjusted]
        why = " An adjusted close can differ from the traded price, because of later dividends and splits."
        yield (
            f"The prices {what} of {date:%Y-%m-%d}, not the latest prices.{why * (market.adjusted is not False)} "
            "Check them against today's quotes."
        )
    if len(filed):
        yield f"The data has no price for {listed(filed)}, so the price in {proposal.holdings.name} is used."
    if len(other := rows.index[(rows["price"] / rows["quoted"] - 1).abs() > 1e-6]):
        money = proposal.holdings.currency or "the account's currency"
        yield f"The prices are in {money}. A separate column shows the quoted price of {listed(other, 3)}."
    pricing = proposal._pricing
    yield from (note for note in pricing.notes if note not in proposal.holdings.notes)
    doubts = (each if isinstance(each, str) else each.message for each in pricing.doubts)
    yield from (doubt for doubt in doubts if doubt not in proposal.notes)
    if proposal.discrepancies:
        yield UNRECONCILED
    if len(guessed := rows.index[~rows["exact"] & (rows["value"] != 0)]):
        yield f"The holdings give no share count for {listed(guessed)}, so it was computed as value divided by price."


def _of_funds(proposal: Decision, book: Book, shares: np.ndarray, cash: float) -> Iterator[str]:
    rows, unplaced = book.rows, (book.rows["trade"] != 0) & (shares == 0)
    unpriced = unplaced & ~(rows["price"] > 0)
    small = unplaced & ~unpriced & (rows["trade"].abs() < book.least)
    after = rows["value"] + shares * rows["price"].fillna(0.0)
    held = int((after.abs() > HELD * book.total).sum())
    rest = unplaced & ~unpriced & ~small
    crowded = rest & (rows["value"] == 0) & (held >= (proposal.constraints.max_positions or np.inf))
    reasons = {
        "there is no price": unpriced,
        f"the amount is below the minimum trade of {book.least:,.10g}": small,
        "positions that could not be sold use up the position limit": crowded,
        "the trade was rounded to zero shares": rest & ~crowded & (rows["trade"].abs() >= SMALLEST * book.total),
    }
    for reason, which in reasons.items():
        if which.any():
            left = rows["trade"][which].abs().sort_values(ascending=False)
            size = f"{100 * left.sum() / book.total:.2f} % of the account"
            yield f"There is no order for {listed(left.index)} ({size}), because {reason}."
    if cash < book.floor - 0.005:
        yield f"A cash shortfall of {book.floor - cash:,.2f} remains, because nothing more can be sold."
    elif cash < -0.005:
        yield f"The weights add up to {100 * proposal.constraints.total:g} %, so {-cash:,.2f} is borrowed."
    if (after < -DUST * book.total).any():
        yield "The proceeds of short sales count as cash. Your broker's margin and borrowing fees are not checked."
