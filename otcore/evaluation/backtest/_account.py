"""The books of one portfolio: what it holds, what a trade costs, and how prices move it."""

import numpy as np
import pandas as pd

from otcore._checks import Floats


class Account:
    """Starts with a wealth of 1. Whatever `weights` leave over is cash, which earns nothing."""

    def __init__(self, assets: pd.Index, weights: Floats, fees: Floats) -> None:
        self.weights, self.wealth, self.missing = weights, 1.0, 0
        self._assets, self._fees = assets, fees
        self._equity = [np.ones(1)]
        self._held: list[tuple[np.ndarray, Floats]] = []

    @property
    def holdings(self) -> dict[object, float]:
        held = np.flatnonzero(self.weights)
        return dict(zip(self._assets[held], self.weights[held].tolist(), strict=True))

    def trade(self, target: Floats) -> tuple[float, float]:
        """Move to `target`. Returns the turnover as a share of wealth, and the cost in percent of it."""
        traded = np.abs(target - self.weights)
        cost = float(traded @ self._fees)
        self.weights, self.wealth = target, self.wealth * max(1 - cost / 100, 0.0)
        return float(traded.sum()), cost

    def hold(self, returns: Floats) -> None:
        """Leave the positions alone through `returns` (periods, assets). A missing return counts as zero."""
        held = np.flatnonzero(self.weights)
        moves = returns[:, held]
        self.missing += int(np.isnan(moves).sum())
        growth = np.cumprod(np.vstack([np.ones(len(held)), 1 + np.nan_to_num(moves) / 100]), axis=0)
        values = self.weights[held] * growth
        total = 1 + (values - values[0]).sum(axis=1)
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
