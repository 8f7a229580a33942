"""The risk forecast of any weights: their history as one series, corrected for having been optimised on it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from otcore._checks import Floats
from otcore._past import Past
from otcore._probability import decay
from otcore._volatility import Outlook, outlook

_DUST = 1e-4  # of the gross exposure: a smaller weight is no position
_MOST_MISSING = 0.25  # of the gross exposure
_MOST_BIAS = 30.0


@dataclass(frozen=True, eq=False)
class Forecaster:
    """Forecasts the risk of weights over the next `horizon` periods.

    Attributes
    ----------
    assets
        Those whose risk counts. Any other weight is riskless.
    benchmark
        Its weights by asset, its return on each row of the past, or None.
    relative
        Whether the strategy manages the risk against the benchmark, and not the total risk.
    window, half_life
        Of the periods on which the strategy optimises. The window is 0 if it does not optimise.
    """

    past: Past
    assets: pd.Index
    horizon: int
    year: float
    tau: float = 0.05
    benchmark: Any = None
    relative: bool = False
    window: int = 0
    half_life: float | None = None

    def total(self, weights: pd.Series, optimum: pd.Series | None = None) -> Outlook:
        """The risk of `weights`. `optimum` is what the strategy chose on this past, by default `weights` itself."""
        return self._outlook(self._vector(weights), None, 0.0 if self.relative else self._freedom(weights, optimum))

    def active(self, weights: pd.Series, optimum: pd.Series | None = None) -> Outlook:
        """The same for the return less the benchmark's."""
        held, index = self._vector(weights), self.benchmark
        if isinstance(index, pd.Series):
            held, index = held - self._vector(index), None
            held[np.abs(held) < 1e-7] = 0.0
        return self._outlook(held, index, self._freedom(weights, optimum) if self.relative else 0.0)

    def managed(self, weights: pd.Series, optimum: pd.Series | None = None) -> Outlook:
        """The risk that the strategy manages."""
        return (self.active if self.relative else self.total)(weights, optimum)

    def returns(self, weights: pd.Series) -> pd.Series:
        """What `weights` would have returned in each period of the past. NaN where too many assets had no return."""
        return pd.Series(self._series(self._vector(weights))[0], self.past.returns.index)

    def _vector(self, weights: pd.Series) -> Floats:
        return np.array(weights.reindex(self.assets, fill_value=0.0), dtype=float)

    def _outlook(self, held: Floats, index: Floats | None, freedom: float) -> Outlook:
        returns, assets = self._series(held)
        if index is not None:
            returns, assets = returns - index, assets + index**2
        ages = decay(min(self.window, len(returns)), self.half_life or np.inf)
        leverage = np.pad(freedom * ages / ages.sum(), (len(returns) - len(ages), 0))
        rows = np.flatnonzero(np.isfinite(returns))
        covariates = self.past.covariates.to_numpy(dtype=float)
        covariates = np.vstack([covariates[rows[:-1]], covariates[-1:]])
        returns = _left_out(returns[rows], assets[rows], leverage[rows], self.window)
        state = self.past.state
        return outlook(returns, covariates, self.horizon, self.year, tau=self.tau, assets=assets[rows], state=state)

    def _series(self, held: Floats) -> tuple[Floats, Floats]:
        """The return of `held` on each row, and the weighted sum of its assets' squared returns.

        A missing return is taken as the mean of the others. A row that lacks over a quarter of the exposure is NaN.
        """
        table, size = self.past.returns.to_numpy(), np.abs(held)
        columns, chosen = self.past.returns.columns.get_indexer(self.assets), size > 1e-9 * size.sum()
        table, held, size = table[:, columns[chosen]], held[chosen], size[chosen]
        returns = table @ held
        if len(rows := np.flatnonzero(np.isnan(returns))):
            part, missing = table[rows], np.isnan(table[rows])
            mean = np.nansum(part, axis=1) / np.maximum((~missing).sum(axis=1), 1)
            mean[missing @ size > _MOST_MISSING * size.sum()] = np.nan
            table[rows] = np.where(missing, mean[:, None], part)
            returns[rows] = table[rows] @ held
        return returns, np.square(table, out=table) @ size

    def _freedom(self, weights: pd.Series, optimum: pd.Series | None) -> float:
        """How many numbers were fitted in `weights`: the optimum's distinct positions less one, as far as they overlap.

        Positions at a common bound are equal, and so count once. Holdings that resemble the optimum share its bias.
        """
        held, best = self._vector(weights), self._vector(weights if optimum is None else optimum)
        if not (self.window and held.any() and best.any()):
            return 0.0
        held, best = held / np.abs(held).sum(), best / np.abs(best).sum()
        distinct = np.count_nonzero(np.diff(np.sort(best[np.abs(best) > _DUST])) > 1e-7)
        return float(distinct * (1 - np.abs(held - best).sum() / 2) ** 2)


def _left_out(returns: Floats, assets: Floats, leverage: Floats, window: int) -> Floats:
    """The returns as if each period had been left out of the optimisation, which made them look calm.

    As in a regression, that multiplies a period's return by 1 + κ·leverage. With few positions κ is 1. With nearly as
    many as there are periods it can be far more, up to the value for an optimiser with no regularisation. Between
    the two, κ is the value under which the portfolio's share of its assets' variance is steadiest over two windows.
    """
    if not leverage.any() or not np.ptp(returns):
        return returns
    mean, recent, most = returns.mean(), leverage[-2 * window :], 1.0
    for _ in range(30):
        most = min(most * recent.sum() / (most * recent / (1 + most * recent)).sum(), _MOST_BIAS)
    share = np.log(((returns - mean) ** 2 + 1e-4 * returns.var()) / (assets + 1e-2 * assets.mean()))[-len(recent) :]
    tried = np.geomspace(1, most, 24)
    best = tried[np.var(share + 2 * np.log1p(np.outer(tried, recent)), axis=1).argmin()]
    return mean + (returns - mean) * (1 + best * leverage)
