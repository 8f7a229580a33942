"""A decision as it was recorded, and what has become known about it since."""

import hashlib
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from otcore.market import Holdings
from otcore.strategy import Strategy

FILL = ["shares", "price", "cost"]


@dataclass(frozen=True, eq=False, repr=False)
class RecordedDecision:
    """Orders that were sent, with everything that led to them. Nothing changes it once it is recorded.

    Attributes
    ----------
    date : Timestamp
        The close at which it was decided.
    recorded : Timestamp
        When it was recorded, in UTC.
    label : str
        The short name of the model.
    holdings : Holdings
        The account before the orders, at the closes of `date`.
    toml : str
        The strategy as it was solved. `strategy` reads it.
    forecast : DataFrame
        `Forecast.figures`.
    compliance, orders : DataFrame
        `Orders.compliance` and `Orders.table`.
    closes : Series
        The closes of `date` as the data had them then. A later split shows as a difference from these.
    notes : tuple of str
        The warnings that came with the orders.
    export : tuple of str
        Digests of the holdings file, by which it is recognised if it is loaded again.
    export_splits : mapping
        The splits that had been stated for that file.

    Examples
    --------
    >>> from otcore import EqualWeight, MeanVariance
    >>> from otcore.desk import propose
    >>> from otcore.desk.workspace import Workspace
    >>> from otcore.market import bundled_market
    >>> strategy = Strategy(EqualWeight(), MeanVariance(0), assets=["KO", "PG"])
    >>> proposal = propose(bundled_market(), strategy, cash=30_000)
    >>> decision = Workspace().recorded(proposal, proposal.orders(lot=100)).journal[0].decision
    >>> decision.orders.set_index("asset")["shares"].to_dict(), decision.holdings.cash
    ({'PG': 100.0, 'KO': 200.0}, 30000.0)
    """

    date: pd.Timestamp
    recorded: pd.Timestamp
    label: str
    holdings: Holdings
    toml: str
    forecast: pd.DataFrame
    compliance: pd.DataFrame
    orders: pd.DataFrame
    closes: pd.Series
    notes: tuple[str, ...]
    export: tuple[str, ...]
    export_splits: Mapping[Any, float]

    def __repr__(self) -> str:
        return f"RecordedDecision({self.label}, {self.date:%Y-%m-%d}, {len(self.orders)} orders)"

    @cached_property
    def strategy(self) -> Strategy:
        """The strategy as it was solved."""
        return Strategy.from_toml(self.toml)

    @cached_property
    def ordered(self) -> pd.DataFrame:
        """By asset, the `shares`, `price` and `cost` of the orders."""
        return fills_of(self.orders, pd.Index(self.orders["asset"]))

    @cached_property
    def share_values(self) -> pd.Series:
        """By asset, what one share that was held or ordered was worth in the account's currency."""
        rows = self.holdings.positions
        held = rows["value"] / rows["shares"].where(rows["shares"] != 0)
        return self.ordered["price"].combine_first(held).dropna()


@dataclass(frozen=True)
class Difference:
    """One way in which an export differs from the account that the journal expected.

    Attributes
    ----------
    kind : str
        "unfilled": `expected` shares were ordered, and only `found` were traded. "split": each of the `expected` shares
        has become `found`. "trade": the position differs, and no order explains it. "deposit" and "withdrawal": the
        cash differs by much. "cash": it differs by little. "unchecked": the export has no shares to compare.
    """

    kind: Literal["unfilled", "split", "trade", "deposit", "withdrawal", "cash", "unchecked"]
    asset: Hashable = None
    expected: float = 0.0
    found: float = 0.0
    record: int = 0  # of an unfilled order


@dataclass(frozen=True)
class Comparison:
    """What the export that followed some orders showed."""

    name: str
    date: pd.Timestamp | None
    differences: tuple[Difference, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Entry:
    """One record of the journal: a decision, and what is known of its execution.

    Attributes
    ----------
    number : int
        Its place in the journal, from 1.
    decision : RecordedDecision
    fills : DataFrame
        By asset, the `shares` traded, their `price` and their `cost`, in the account's currency.
    source : {"orders", "user", "export"}
        Where the fills come from: they are assumed to be the orders, the user entered them, or the next export's shares
        imply them.
    withdrawn : bool
        Whether the user took the record back. It stays in the journal, and counts for nothing.
    pending : bool
        Whether the workspace's holdings file predates these orders, so that the account must add them.
    comparison : Comparison or None
        How the next export differed from what was expected.
    late_shares, late_cash
        What the decision's holdings lacked, because an earlier record was corrected after this one was made.

    Examples
    --------
    >>> from otcore.desk import propose
    >>> from otcore.desk.workspace import Workspace
    >>> from otcore.market import bundled_market
    >>> proposal = propose(bundled_market(), Strategy.recommended(assets=["KO"]), cash=10_000)
    >>> [entry] = Workspace().recorded(proposal, proposal.orders()).filled({"KO": 150}).journal
    >>> entry.fills["shares"].to_dict(), entry.status
    ({'KO': 150.0}, 'Fills entered')
    """

    number: int
    decision: RecordedDecision
    fills: pd.DataFrame
    source: Literal["orders", "user", "export"] = "orders"
    withdrawn: bool = False
    pending: bool = True
    comparison: Comparison | None = None
    late_shares: Mapping[Any, float] = field(default_factory=dict)
    late_cash: float = 0.0

    def __repr__(self) -> str:
        return f"Entry({self.number}, {self.decision!r}, {self.status})"

    @property
    def counts(self) -> bool:
        """Whether the account adds its fills to the holdings file."""
        return self.pending and not self.withdrawn

    @property
    def spent(self) -> float:
        """The cash that its fills took, with their costs."""
        return float(self.fills["shares"] @ self.fills["price"] + self.fills["cost"].sum())

    @property
    def status(self) -> str:
        """How far its execution is known, in a few words."""
        if self.withdrawn:
            return "Withdrawn"
        if self.source == "export":
            return "Filled" if self.fills["shares"].equals(self.decision.ordered["shares"]) else "Not all filled"
        return "Fills entered" if self.source == "user" else "Assumed filled"


Journal = tuple[Entry, ...]


def fills_of(table: pd.DataFrame, assets: pd.Index) -> pd.DataFrame:
    """The `shares`, `price` and `cost` of `table`. Opening a journal does this twice a record, so it goes by arrays."""
    return pd.DataFrame(np.column_stack([table[name].to_numpy(float) for name in FILL]), assets, FILL, copy=False)


def digests(held: Holdings | None) -> tuple[str, ...]:
    """What recognises `held` when it is loaded again: its file, and its numbers."""
    if held is None:
        return ()
    rows = held.positions[["shares", "price", "value", "weight"]].astype(float)
    numbers = sorted(map(repr, rows.itertuples(name=None))), held.cash and float(held.cash), str(held.date)
    return (hashlib.sha256(repr(numbers).encode()).hexdigest()[:16], *filter(None, [held.corrections.file]))
