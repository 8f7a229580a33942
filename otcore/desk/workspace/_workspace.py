"""The content of a workspace, and its step from one week to the next."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Self

import pandas as pd

from otcore import _checks
from otcore.desk._account import account_on
from otcore.desk._proposal import propose
from otcore.desk.workspace import _differences, _update
from otcore.desk.workspace._data import DataSet
from otcore.errors import DataError, OtcoreError
from otcore.market import Holdings, Market, Table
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
        As they were read, and not valued at later prices.
    settings : mapping of text
        The dashboard's, as its link spells them.
    changes : Changes or None
        What the last update did.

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

    def __post_init__(self) -> None:
        _checks.instance(self.data, DataSet | None, "data", "a DataSet, such as DataSet.of(market)")
        _checks.instance(self.strategy, Strategy | None, "strategy", "a Strategy")
        _checks.instance(self.holdings, Holdings | None, "holdings", "what read_holdings returns")
        _checks.instance(self.name, str, "name", "text")
        vars(self).update(name=" ".join(self.name.split()))
        if len(self.name) > _LONGEST_NAME:
            raise DataError(f"A workspace's name may have {_LONGEST_NAME} characters. Choose a shorter one.")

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
        doubts += [*_differences.ended(before, after), *splits]
        if held is not None:  # the doubt stays with them until they are replaced
            held = replace(held, warnings=tuple(dict.fromkeys([*held.warnings, *splits])))
        if not notes and after.fingerprint != before.fingerprint:
            notes = ["Some values were filled in, or differ by little more than rounding."]
        if not notes and not doubts:
            return replace(self, data=data)
        dates = [f"{market.covariates.dropna().index[-1]:%Y-%m-%d}" for market in (before, after)]
        weights = self._moves(before, after, doubts) if notes else _table({}, {})
        changes = Changes(tuple(notes), tuple(doubts), (dates[0], dates[1]), weights)
        return replace(self, data=data, holdings=held, changes=changes)

    def _moves(self, before: Market, after: Market, doubts: list[str]) -> pd.DataFrame:
        """What the strategy, or else the recommended one, decides on the two markets' latest dates."""
        strategy, weights = self.strategy or Strategy.recommended(), []
        try:
            # The same weights for both, so that only the data differs.
            held = None if self.holdings is None else account_on(before, self.holdings).weights
            weights = [propose(market, strategy, held).solution.weights for market in (before, after)]
        except OtcoreError as error:
            doubts.append(f"The portfolios before and after cannot be compared. {error}")
        return _table(*weights or ({}, {}))


def _table(before: Any, after: Any) -> pd.DataFrame:
    table = pd.DataFrame({"before": before, "after": after}, dtype=float).fillna(0).round(6) + 0.0
    table = table[table.any(axis=1)].assign(change=lambda x: (x["after"] - x["before"]).round(6) + 0.0)
    return table.sort_values("change", key=abs, ascending=False, kind="stable").rename_axis("asset")
