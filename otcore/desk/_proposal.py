"""From a market, a strategy and holdings to the portfolio to hold, and the trades that lead there."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from otcore import _checks
from otcore._checks import listed
from otcore.constraints import Constraints
from otcore.desk._account import account_on, other_data
from otcore.desk._orders import Orders, orders_for
from otcore.desk._turnover import explained
from otcore.errors import ConstraintError, DataError
from otcore.evaluation.lineup import RECOMMENDED, with_recommended
from otcore.market import Holdings, Market
from otcore.market._calendar import timestamp
from otcore.sample import Sample
from otcore.solvers._results import Solution
from otcore.strategy import Strategy

SMALLEST = 5e-5  # of the account: a trade that would print as 0.00 %


@dataclass(frozen=True, eq=False, repr=False)
class Proposal:
    """What to hold at one close, beside what is held.

    Attributes
    ----------
    strategy
        As it was solved: its constraints hold the account's weights.
    x0
        The covariates whose observed state was overridden.
    holdings
        The account at the closes of `date`.
    notes
        What the user must know of the holdings, in sentences.

    Examples
    --------
    >>> from otcore import EqualWeight, MeanVariance
    >>> from otcore.market import bundled_market
    >>> strategy = Strategy(EqualWeight(), MeanVariance(0), assets=["KO", "PG"])
    >>> proposal = propose(bundled_market(), strategy, {"KO": 0.8, "PG": 0.2})
    >>> proposal.trades["trade"].round(6).to_dict(), round(proposal.one_way, 6)
    ({'PG': 0.3, 'KO': -0.3}, 0.3)
    """

    market: Market
    strategy: Strategy
    date: pd.Timestamp
    x0: Mapping[Any, float]
    holdings: Holdings
    sample: Sample
    solution: Solution
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return f"Proposal({self.label}, {self.date:%Y-%m-%d}, {len(self.trades)} trades)"

    @property
    def constraints(self) -> Constraints:
        return self.strategy.constraints or Constraints()

    @property
    def label(self) -> str:
        """The short name of the model, or "Recommended"."""
        own = self.strategy.label
        return own if own in with_recommended({own: self.strategy}) else RECOMMENDED

    @cached_property
    def positions(self) -> pd.DataFrame:
        """`Constraints.trades` for every asset: holding, target and trade as shares of the account, and cost."""
        return self.constraints.trades(self.solution.weights).rename_axis("asset")

    @property
    def current(self) -> pd.Series:
        """The weights held. What they leave of 1 is cash."""
        return self.positions["holding"]

    @property
    def weights(self) -> pd.Series:
        """The weights proposed."""
        return self.positions["target"]

    @cached_property
    def trades(self) -> pd.DataFrame:
        """The `positions` that change by 0.005 % of the account or more, from the largest purchase down."""
        traded = self.positions[self.positions["trade"].abs() >= SMALLEST]
        return traded.iloc[(-traded["trade"].round(7)).argsort(kind="stable")]

    @property
    def turnover(self) -> float:
        """Buys plus sells, as a share of the account."""
        return float(self.positions["trade"].abs().sum())

    @property
    def one_way(self) -> float:
        """Half of `turnover`, as funds report it."""
        return self.turnover / 2

    @property
    def marks(self) -> tuple[str, ...]:
        """Why these are not today's trades, in a phrase each. Every page and file that shows them says so."""
        last, state = self.market.dates[-1], ", ".join(f"{name} = {x:g}" for name, x in self.x0.items())
        found = {
            f"Past date: decided on {self.date:%Y-%m-%d}, but the data run to {last:%Y-%m-%d}": self.date < last,
            f"Imagined state: x0 is overridden ({state})": bool(self.x0),
        }
        return tuple(mark for mark, applies in found.items() if applies)

    def orders(self, lot: float = 1, least_trade: float = 0.0) -> Orders:
        """The trades in shares, at the closes of `date`. With their costs they never spend more than there is.

        Parameters
        ----------
        lot
            Orders are multiples of this many shares; 0 allows fractions. A position is always closed whole.
        least_trade
            No order is for less money than this.

        Raises
        ------
        DataError
            If the account has no value in money, or nothing that is to be traded has a price.
        """
        return orders_for(self, _checks.number(lot, "The lot"), _checks.number(least_trade, "The least trade"))


def propose(
    market: Market,
    strategy: Strategy,
    holdings: Holdings | Mapping[Any, float] | pd.Series | None = None,
    date: Any = None,
    *,
    x0: Mapping[Any, float] | None = None,
    cash: float | None = None,
    worth: float | None = None,
    solver: str = "auto",
    start: Solution | None = None,
) -> Proposal:
    """Value `holdings` at the close of `date`, by default the latest, and decide from there.

    Parameters
    ----------
    holdings : Holdings or weights by asset, optional
        By default those in the strategy's constraints, or else cash. A purchase from nothing but cash is free of the
        turnover limit, as in a backtest.
    cash, worth
        As in `account_on`. With no holdings, `cash` is the sum to invest.
    x0, solver, start
        As in `Strategy.decide`.

    Raises
    ------
    DataError
        If the holdings belong to other data.
    ConstraintError
        If the limits cannot be met. Where a higher turnover limit is enough, it names the least. Other errors are
        those of `otcore.solve`.

    Examples
    --------
    >>> from otcore.market import bundled_market, read_holdings
    >>> held = read_holdings(b"Symbol,Shares\\nKO,100\\nPG,20\\nCash,1000")
    >>> orders = propose(bundled_market(), Strategy.recommended(), held).orders()
    >>> orders.cash >= 0
    True
    """
    _checks.instance(strategy, Strategy, "strategy", "a Strategy")
    sample, limits = strategy.sample(market, date, x0), strategy.constraints or Constraints()
    day = strategy._seen(market).covariates.dropna().index[-1] if date is None else market.dates.asof(timestamp(date))
    stated: Any = limits.holdings
    account = account_on(market, stated if holdings is None else holdings, day, cash=cash, worth=worth)
    weights = account.weights[account.weights != 0]
    strange = other_data(weights, market.assets)
    if strange and not weights.index.isin(market.assets).any():
        raise DataError(f"{strange} Load the prices that go with them, or other holdings.")
    notes = [*filter(None, [strange]), *account.warnings]
    if weights.empty and limits.turnover is not None:
        limits = replace(limits, turnover=None)
        notes.append("A purchase from nothing but cash is free of the turnover limit.")
    strategy = replace(strategy, constraints=replace(limits, holdings=weights))
    try:
        solution = strategy.solve(sample, solver=solver, start=start)
    except ConstraintError as error:
        if strange:
            raise DataError(f"{strange} With those kept, no portfolio meets the limits. Load their prices.") from error
        raise explained(error, strategy, sample) from None
    if solution.weights.abs().max() < 2 * SMALLEST:
        notes.append("The best book is empty: no estimated mean outweighs its risk. Raise η, or lower ρ.")
    notes += _of_kept(solution, market, sample)
    return Proposal(market, strategy, day, dict(x0 or {}), account, sample, solution, tuple(notes))


def _of_kept(solution: Solution, market: Market, sample: Sample) -> list[str]:
    """The solution's notes. It sees only the sample, and so takes an asset that was not chosen for one with no data."""
    unseen = market.assets.difference([*sample.assets, *sample.unavailable], sort=False)
    if not (aside := {asset: weight for asset, weight in solution.kept.items() if asset in unseen}):
        return list(solution.notes)
    note = (
        f"Held, but not among the assets to choose from: {listed(aside)} ({100 * sum(aside.values()):.1f} % of the "
        "account). That is kept as it is, and its risk is not counted. To sell an asset, exclude it instead."
    )
    return [note, *(x for x in solution.notes if not x.startswith(tuple(f"{asset} (" for asset in aside)))]
