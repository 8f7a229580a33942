"""The facts of one decision, from which its orders, its risk and its report follow."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from otcore.constraints import Constraints
from otcore.desk._account import closes
from otcore.desk._reconcile.account import purchases
from otcore.desk._reconcile.quotes import Pricing
from otcore.evaluation.lineup import RECOMMENDED, with_recommended
from otcore.market import Discrepancy, Holdings, Market
from otcore.sample import Sample
from otcore.solvers._results import Solution
from otcore.strategy import Strategy

DUST = 1e-6  # of the account: the solver's weights are no more exact
SMALLEST = 5e-5  # of the account: a trade that would print as 0.00 %


def invested(limits: Constraints, solution: Solution) -> Constraints:
    """`limits` with the total that the solution's volatility target left to invest."""
    return limits if solution.target is None else replace(limits, total=solution.target.constraints.total)


@dataclass(frozen=True, eq=False, repr=False)
class Decision:
    """All of a `Proposal` but the making of its orders."""

    market: Market
    strategy: Strategy
    date: pd.Timestamp
    x0: Mapping[Any, float]
    holdings: Holdings
    sample: Sample
    solution: Solution
    notes: tuple[str, ...]
    _: KW_ONLY
    mandate: Constraints | None = None
    caveats: tuple[str, ...] = ()
    ignore_discrepancies: bool = False

    def __repr__(self) -> str:
        return f"Proposal({self.label}, {self.date:%Y-%m-%d}, {len(self.trades)} trades)"

    @cached_property
    def constraints(self) -> Constraints:
        """Those of the strategy, with any betas as they were estimated for this date.

        Under a volatility target their `total` is what is invested, so the orders leave the rest in cash.
        """
        return invested(self.strategy.constraints or Constraints(), self.solution).resolved(self.sample)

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

    @cached_property
    def _pricing(self) -> Pricing:
        """The quotes and rates of the traded assets whose shares are not known, which includes every new purchase."""
        counted = self.holdings.positions["shares"].abs() > 0
        priced = self.positions.index.intersection(closes(self.market, self.date).index, sort=False)
        traded = priced[self.positions["trade"][priced].abs() > DUST].difference(counted.index[counted], sort=False)
        return purchases(self.market, self.holdings, traded, self.date)

    @property
    def discrepancies(self) -> tuple[Discrepancy, ...]:
        """What stops the orders: the material discrepancies of the account, and purchases in an unknown currency."""
        found = (*self.holdings.discrepancies, *self._pricing.doubts)
        return tuple(each for each in found if isinstance(each, Discrepancy) and each.material)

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
