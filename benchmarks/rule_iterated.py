"""Long-only minimum variance on the iterated EWMA covariances of the cvxcovariance package."""

from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd
from cvx.covariance.combination import from_sigmas
from cvx.covariance.ewma import iterated_ewma

from benchmarks.rule_trial import Trial
from otcore import Empirical, MeanVariance, Sample, solve

PAIRS = ((10, 21), (21, 63), (63, 125))  # the half-lives of volatilities and correlations in the package's example
_LOOK_BACK = 10  # days on which the package weighs those three, as in that example


def iterated(trial: Trial, date: pd.Timestamp, pool: list[str]) -> pd.Series:
    """The slowest pair."""
    return _least_variance(_covariances(trial, PAIRS[-1])(date, pool)[date])


def combined(trial: Trial, date: pd.Timestamp, pool: list[str]) -> pd.Series:
    """The package's combination of the three pairs."""
    experts = {str(pair): _covariances(trial, pair)(date, pool) for pair in PAIRS}
    days = list(experts[str(PAIRS[0])])
    *_, latest = from_sigmas(experts, trial.market.returns.loc[days, pool]).solve(_LOOK_BACK, solver="CLARABEL")
    return _least_variance(latest.covariance)


@cache
def _covariances(trial: Trial, pair: tuple[int, int]) -> Callable[..., dict[pd.Timestamp, pd.DataFrame]]:
    """One pass over the history. Each entry depends on two assets alone, so a pool's matrix is a part of the whole."""
    dates, kept = trial.market.dates, {}
    wanted: dict[pd.Timestamp, list[list[str]]] = {}
    for at, pool in zip(dates.get_indexer(trial.dates), trial.pools, strict=True):
        for day in dates[at - _LOOK_BACK : at + 1]:
            wanted.setdefault(day, []).append(pool)
    for estimate in iterated_ewma(trial.market.returns.iloc[1:], *pair):
        for pool in wanted.get(estimate.time, ()):
            matrix = estimate.covariance.loc[pool, pool].fillna(0.0)  # NaN for a price that has never moved
            kept[estimate.time, tuple(pool)] = matrix + 1e-6 * np.eye(len(pool))
    return lambda date, pool: {day: kept[day, tuple(pool)] for day in dates[dates <= date][-_LOOK_BACK - 1 :]}


def _least_variance(covariance: pd.DataFrame) -> pd.Series:
    root = np.linalg.cholesky(covariance).T * np.sqrt(len(covariance))
    returns = pd.DataFrame(np.vstack([root, -root]), columns=covariance.columns)  # mean 0, and this covariance
    return solve(Sample(np.zeros(len(returns)), returns, x0=[0]), Empirical(), MeanVariance(0)).weights
