"""The books of one portfolio: what it holds, what a trade costs, and how prices move it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from otcore._checks import Floats
from otcore._target import Target
from otcore.constraints import Constraints
from otcore.evaluation.backtest._quotes import Quotes
from otcore.sample import Sample
from otcore.solvers._results import Solution
from otcore.strategy import Strategy


class Account:
    """Starts with a wealth of 1, in the holdings of `limits`. Whatever the weights leave over is cash.

    A holding outside `assets` is `unpriced`: it keeps its value and is never traded. `fee` replaces the limits' costs.
    """

    def __init__(self, assets: pd.Index, limits: Constraints | None, fee: float | None) -> None:
        limits = limits or Constraints()
        self.unpriced = [name for name, x in dict(limits.holdings or {}).items() if x and name not in assets]
        self._assets = assets.append(pd.Index(self.unpriced)) if self.unpriced else assets
        self.weights, self.wealth, self.missing = limits._spread("holdings", self._assets, 0.0), 1.0, 0
        self._fees = limits._spread("trading_cost", self._assets, 0.0) if fee is None else 0 * self.weights + fee
        self._equity = [np.ones(1)]
        self._held: list[tuple[np.ndarray, Floats]] = []
        self._latest: Solution | None = None
        self.targets: dict[int, Target] = {}  # by the periods since the start

    def follow(self, strategy: Strategy, sample: Sample, quotes: Quotes, holding: int) -> tuple[float, float]:
        """Trade into the portfolio of `strategy` for `holding` periods. If it has none, raise and trade nothing."""
        limits = strategy.constraints
        if limits is not None or sample.unavailable or quotes.halted:
            sample, limits = self._now(limits or Constraints(), sample, quotes)
        self._latest = strategy._solve(sample, strategy.model, limits, holding, start=self._latest)
        if self._latest.target is not None:
            self.targets[sum(map(len, self._equity)) - 1] = self._latest.target
        weights = self._latest.weights
        target = (weights if weights.index.equals(self._assets) else weights.reindex(self._assets)).to_numpy()
        return self.trade(np.nan_to_num(target))

    def _now(self, limits: Constraints, sample: Sample, quotes: Quotes) -> tuple[Sample, Constraints]:
        """`limits` against today's holdings.

        As in the orders, a holding that is halted or has too few returns is kept. A delisted one is paid out at its
        last close, and an excluded one is sold unless it is halted. Both use up turnover.
        """
        held = np.flatnonzero(self.weights)
        holdings = dict(zip(self._assets[held].tolist(), self.weights[held].tolist(), strict=True))
        usable = set(sample.assets.tolist())
        barred = (set(limits._barred) - usable - quotes.halted) | quotes.delisted
        gone = [name for name in holdings if name in barred]
        if any(name in sample.unavailable for name in gone):
            sample = sample.changed(unavailable={x: why for x, why in sample.unavailable.items() if x not in gone})
        today = limits if len(usable) == len(self._assets) else limits.restricted_to(usable)
        if isinstance(costs := limits.trading_cost, dict):
            costs = {name: x for name, x in costs.items() if name in usable or name in holdings}
        turnover = limits.turnover if holdings else None
        excluded = [*today.excluded, *gone]
        return sample, replace(today, holdings=holdings, turnover=turnover, trading_cost=costs, excluded=excluded)

    def trade(self, target: Floats) -> tuple[float, float]:
        """Move to `target`. Returns the turnover as a share of wealth, and the cost in percent of it."""
        traded = np.abs(target - self.weights)
        cost = float(traded @ self._fees)
        self.weights, self.wealth = target, self.wealth * max(1 - cost / 100, 0.0)
        return float(traded.sum()), cost

    def hold(self, returns: Floats, interest: Floats) -> None:
        """Leave the positions alone through `returns` (periods, assets), while cash earns `interest`.

        A missing return counts as zero.
        """
        held = np.flatnonzero(self.weights)
        moves = (np.pad(returns, [(0, 0), (0, len(self.unpriced))]) if self.unpriced else returns)[:, held]
        self.missing += int(np.isnan(moves).sum())
        growth = np.cumprod(np.vstack([np.ones(len(held)), 1 + np.nan_to_num(moves) / 100]), axis=0)
        values = self.weights[held] * growth
        cash = (1 - values[0].sum()) * np.cumprod(np.append(1.0, 1 + interest / 100))
        total = 1 + (values - values[0]).sum(axis=1) + (cash - cash[0])
        alive = np.logical_and.accumulate(total * self.wealth > 1e-12)  # short positions can lose everything
        shares = values * (alive / np.where(alive, total, 1.0))[:, None]
        path = self.wealth * np.where(alive, total, 0.0)
        self._equity.append(path[1:])
        self._held.append((held, shares[:-1]))
        self.weights, self.wealth = np.zeros(len(self.weights)), float(path[-1])
        self.weights[held] = shares[-1]

    def equity(self) -> Floats:
        return np.concatenate(self._equity)

    def weights_over(self, dates: pd.DatetimeIndex) -> pd.DataFrame:
        """The weights at each close, after any trade, of the assets that were ever held."""
        ever = np.unique(np.concatenate([held for held, _ in self._held]))
        table, row = np.zeros((len(dates), len(ever))), 0
        for held, shares in self._held:
            table[row : row + len(shares), ever.searchsorted(held)] = shares
            row += len(shares)
        table[-1] = self.weights[ever]
        return pd.DataFrame(table, dates, self._assets[ever])
