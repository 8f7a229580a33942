"""The content of a workspace, and its step from one week to the next."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import pandas as pd

from otcore import _checks
from otcore.desk._account import account_on
from otcore.desk._orders import Orders
from otcore.desk._proposal import Proposal, propose
from otcore.desk.journal import Entry, _changes, _exports
from otcore.desk.journal._entry import digests
from otcore.desk.journal._expected import expected_account
from otcore.desk.journal._outcomes import outcomes
from otcore.desk.workspace import _differences, _update
from otcore.desk.workspace._data import DataSet
from otcore.errors import DataError, OtcoreError
from otcore.market import Holdings, Market, Table
from otcore.market._corrections import Corrections
from otcore.strategy import Strategy

_LONGEST_NAME = 80


@dataclass(frozen=True, eq=False)
class Changes:
    """What an update did.

    Attributes
    ----------
    notes : tuple of str
        What differs in the data. Empty if nothing does.
    warnings : tuple of str
        What the user should check.
    dates : (str, str)
        The latest decision before the update, and after it.
    weights : DataFrame, (assets, 3)
        The strategy's portfolio ``before`` and ``after``, and the ``change``, largest first. Empty if it has none.

    Examples
    --------
    >>> weights = pd.DataFrame({"before": [0.5, 0.5], "after": [0.6, 0.4], "change": [0.1, -0.1]}, ["KO", "PG"])
    >>> Changes((), (), ("2024-01-05", "2024-01-12"), weights).summary
    'From 2024-01-05 to 2024-01-12, 10.0 % of the portfolio moves to other assets.'
    """

    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    dates: tuple[str, str]
    weights: pd.DataFrame

    @property
    def summary(self) -> str:
        """The change in the portfolio, in a sentence."""
        if self.weights.empty:
            return ""
        span = "On {}" if self.dates[0] == self.dates[1] else "From {} to {}"
        moved = 50 * self.weights["change"].abs().sum()
        return f"{span.format(*self.dates)}, {moved:.1f} % of the portfolio moves to other assets."


@dataclass(frozen=True, eq=False)
class Workspace:
    """What a manager keeps from one week to the next. A `Folder` stores it, with the studies.

    Attributes
    ----------
    data : DataSet or None
    name : str
    strategy : Strategy or None
    holdings : Holdings or None
        The latest export, as it was read. Orders start from `account`, which adds the recorded orders to it.
    settings : mapping of text
        The dashboard's, as its link spells them.
    changes : Changes or None
        What the last update did.
    journal : tuple of Entry
        The recorded decisions, the earliest first.
    holdings_loaded : Timestamp or None
        The last date of the data when the holdings were loaded.

    Examples
    --------
    >>> from otcore.market import Table, bundled_market
    >>> closes = bundled_market("vix").prices
    >>> monday = Workspace(DataSet.build([Table(closes[:-5], "last week", "prices")]))
    >>> later = closes[-8:].assign(KO=closes["KO"] / 2)
    >>> for note in monday.updated([Table(later, "this week", "prices")]).changes.notes:
    ...     print(note)
    Added 5 days: the data now ends on 2018-12-31.
    Earlier closes were adjusted anew, as after a split or a dividend: KO (×0.5).
    """

    data: DataSet | None = None
    name: str = ""
    _: KW_ONLY
    strategy: Strategy | None = None
    holdings: Holdings | None = None
    settings: Mapping[str, str] = field(default_factory=dict)
    changes: Changes | None = None
    journal: tuple[Entry, ...] = ()
    holdings_loaded: pd.Timestamp | None = None

    def __post_init__(self) -> None:
        _checks.instance(self.data, DataSet | None, "data", "a DataSet, such as DataSet.of(market)")
        _checks.instance(self.strategy, Strategy | None, "strategy", "a Strategy")
        _checks.instance(self.holdings, Holdings | None, "holdings", "what read_holdings returns")
        if [getattr(entry, "number", None) for entry in self.journal] != list(range(1, len(self.journal) + 1)):
            raise DataError("A journal's entries are numbered from 1, with none left out. Withdraw a record instead.")
        _checks.instance(self.name, str, "name", "text")
        vars(self).update(name=" ".join(self.name.split()))
        if len(self.name) > _LONGEST_NAME:
            raise DataError(f"A workspace's name may have {_LONGEST_NAME} characters. Choose a shorter one.")

    @cached_property
    def account(self) -> Holdings | None:
        """What orders start from: `holdings`, after the recorded orders that no export has shown yet.

        Its warnings say which orders it counts as filled, or that the data has moved on since `holdings` were loaded.
        """
        held, market = self.holdings, self._market
        if held is None:
            return None
        if (expected := expected_account(self.journal, held, market)) is not None:
            return expected
        if market is None or self.holdings_loaded is None:
            return held
        if max(self.holdings_loaded, held.date or self.holdings_loaded) >= market.dates[-1]:
            return held
        warning = (
            f"{held.name} was loaded when the data ended on {self.holdings_loaded:%Y-%m-%d}, and the data now runs to "
            f"{market.dates[-1]:%Y-%m-%d}. If you have traded since, these holdings are out of date. Load a newer "
            "export."
        )
        return replace(held, warnings=(warning, *held.warnings))

    @property
    def corrections(self) -> Corrections:
        """What the user stated about the last holdings file. Pass it to `read_holdings` with the next one."""
        return Corrections() if self.holdings is None else self.holdings.corrections

    def with_holdings(self, holdings: Holdings | None) -> Self:
        """The workspace with a new export of the account, or with no account.

        An export replaces the recorded orders that came before it, and the latest of those gets a `comparison`. It came
        after an order if its date is later, if it has no date, or if it has the same date and shows the order at least
        partly filled. A file that was loaded before never replaces an order. Nor does removing the holdings, since the
        same file may be loaded again.
        """
        _checks.instance(holdings, Holdings | None, "holdings", "what read_holdings returns")
        if holdings is None:
            return replace(self, holdings=None, holdings_loaded=None)
        journal, market = _exports.with_export(self.journal, holdings, self._market), self._market
        again = not set(digests(holdings)).isdisjoint(digests(self.holdings))
        unaffected = journal == self.journal and self.holdings is not None and self._counting()
        if unaffected and not again and _exports.is_older(holdings, self.holdings, journal):
            return self
        loaded = self.holdings_loaded if again or market is None else market.dates[-1]
        return replace(self, holdings=holdings, holdings_loaded=loaded, journal=journal)

    def with_cash(self, cash: float) -> Self:
        """The workspace with another amount of cash in its `account`, as after a deposit."""
        if self.holdings is not None and not self._counting():
            return replace(self, holdings=self.holdings.with_cash(cash))
        if self.account is None:
            raise DataError("The workspace has no holdings whose cash could be changed. Load them first.")
        last, more = self._counting()[-1], (self.account.with_cash(cash).cash or 0.0) - (self.account.cash or 0.0)
        return replace(
            self, journal=tuple(replace(x, late_cash=x.late_cash + more) if x is last else x for x in self.journal)
        )

    def recorded(self, proposal: Proposal, orders: Orders) -> Self:
        """The workspace with these orders in its journal. Its `account` then counts them as filled.

        Raises
        ------
        DataError
            If `proposal` did not start from `account`, if it is older than the latest record, or if orders of its date
            are recorded already and their fills are not known.
        """
        _checks.instance(proposal, Proposal, "proposal", "what propose returns")
        _checks.instance(orders, Orders, "orders", "what proposal.orders returns")
        export = self.holdings or proposal.holdings  # such as a sum of cash
        if not export.corrections.file:  # so that it is still recognised after the user has corrected it
            export = replace(export, corrections=replace(export.corrections, file=digests(export)[0]))
        earlier = self.journal if self.holdings else tuple(replace(entry, pending=False) for entry in self.journal)
        journal = _changes.recorded(earlier, proposal, orders, self.account, export)
        return self if journal is earlier else replace(self, holdings=export, journal=journal)

    def filled(self, fills: _changes.Fills, number: int | None = None) -> Self:
        """The workspace with the actual fills of record `number`, by default the latest.

        Parameters
        ----------
        fills : shares by asset, or a DataFrame by asset
            A table has `shares`, and may have the `price` of one share and the `cost`, in the account's currency. An
            order that is not named stays as it was counted. Give 0 for one that was not filled.
        """
        return replace(self, journal=_changes.filled(self.journal, fills, number, self._market))

    def withdrawn(self, number: int | None = None) -> Self:
        """The workspace without the effect of record `number`, by default the latest. It stays in the journal."""
        return replace(self, journal=_changes.withdrawn(self.journal, number, self._market))

    def outcomes(self) -> pd.DataFrame:
        """What followed each decision, until the next one or the end of the data.

        Both accounts are held unchanged and follow the data's returns, so deposits and splits do not enter. Cash and
        positions with no returns keep their value, and so does a currency whose exchange rate is not in the data.

        Returns
        -------
        DataFrame, a row a record, by date
            `date`, `strategy`, the number of `orders`, `status` and the account's `value`. The span ends at `until`,
            after so many `periods`. `result` is the return in percent after the fills and their costs, `untraded` is
            the return without them, and `gain` is the difference in money. `realised_volatility` is the root mean
            square of the account's returns; it and the recorded `expected_volatility` and `high_volatility` are in
            percent a year.
        """
        return outcomes(self.journal, self._market)

    @property
    def _market(self) -> Market | None:
        return None if self.data is None else self.data.market

    def _counting(self) -> list[Entry]:
        return [entry for entry in self.journal if entry.counts]

    def updated(
        self, assets: Sequence[Table] = (), side: Sequence[Table] = (), *, unit: str | None = None, **choices: Any
    ) -> Self:
        """The workspace with later files worked in, and with `changes` saying what that did.

        For an asset with earlier closes P and new closes Q that first meet on the date s, the closes become Qₜ from s
        on and Pₜ · Qₛ / Pₛ before it, so that no return spans two adjustments.

        Parameters
        ----------
        assets, side : list of Table
            The whole history, or only the latest dates. They are treated as the first files were.
        unit : str, optional
            Of `assets`, if it is not that of the first files.
        **choices
            Fields of `Recipe` to change.

        Returns
        -------
        Workspace
            If the data comes out the same, it keeps the `changes` that it had.

        Raises
        ------
        DataError
            If the files have other assets, another frequency or kind, leave a hole, or may hide a split.
        """
        if self.data is None:
            raise DataError("The workspace has no data to update. Give it a DataSet first.")
        data, doubts = _update.updated(self.data, assets, side, unit, choices)
        before, after = self.data.market, data.market
        notes = _differences.notes(self.data, data)
        held, splits = self.holdings, _differences.splits(before, after, self.holdings)
        doubts += [*_differences.ended(before, after), *([] if self._counting() else splits)]
        if held is not None:  # the doubt stays with them until they are replaced
            held = replace(held, warnings=tuple(dict.fromkeys([*held.warnings, *splits])))
        if not notes and after.fingerprint != before.fingerprint:
            notes = ["Some values were filled in, or differ by little more than rounding."]
        if not notes and not doubts:
            return replace(self, data=data)
        dates = [f"{market.covariates.dropna().index[-1]:%Y-%m-%d}" for market in (before, after)]
        weights = self._moves(before, after, doubts) if notes else _table({}, {})
        changes = Changes(tuple(notes), tuple(doubts), (dates[0], dates[1]), weights)
        loaded = None if held is None else self.holdings_loaded or before.dates[-1]
        return replace(self, data=data, holdings=held, holdings_loaded=loaded, changes=changes)

    def _moves(self, before: Market, after: Market, doubts: list[str]) -> pd.DataFrame:
        """What the strategy, or else the recommended one, decides on the two markets' latest dates."""
        strategy, weights = self.strategy or Strategy.recommended(), []
        try:
            # The same weights for both, so that only the data differs.
            held = None if self.account is None else account_on(before, self.account).weights
            weights = [propose(market, strategy, held).solution.weights for market in (before, after)]
        except OtcoreError as error:
            doubts.append(f"The portfolios before and after cannot be compared. {error}")
        return _table(*weights or ({}, {}))


def _table(before: Any, after: Any) -> pd.DataFrame:
    table = pd.DataFrame({"before": before, "after": after}, dtype=float).fillna(0).round(6) + 0.0
    table = table[table.any(axis=1)].assign(change=lambda x: (x["after"] - x["before"]).round(6) + 0.0)
    return table.sort_values("change", key=abs, ascending=False, kind="stable").rename_axis("asset")
