"""The frontier between the regimes on each date of a market."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from copy import copy
from typing import Any

import numpy as np
import pandas as pd

from otcore import DataError, EqualWeight, MeanVariance, OptimalTransport, Sample, Share, Strategy, _checks, _fiber
from otcore.market import Market, _scaling

__all__ = ["frontier_over_dates", "share_within"]


def frontier_over_dates(
    market: Market,
    gamma: float,
    eps: float,
    window: int = 504,
    *,
    gamma_is_share: bool = False,
    cost: str = "squared",
    scales: pd.Series | None = None,
    every: int = 1,
    half_life: Any = None,
    outliers: str = "keep",
    assets: Sequence[Hashable] | None = None,
) -> pd.DataFrame:
    """The columns rho_min and rho_max for the observed state of each decision date. A high ρ_min marks an unusual one.

    Parameters
    ----------
    gamma_is_share
        Take `gamma` as the share of each window's probability that its fiber holds.
    scales : Series, optional
        Divisors by covariate for all dates. By default each window has its own standard deviations.
    every
        Take each `every`-th date, counted back from the last.
    half_life, outliers, assets
        They weigh each window's periods as in `Strategy`. Outliers are those of the `assets` that can be held, so a
        date on which none can is NaN.

    Examples
    --------
    >>> from otcore.market import bundled_market
    >>> radii = frontier_over_dates(bundled_market(), gamma=0, eps=0.1, every=40, half_life=63)
    >>> print(radii["rho_min"].idxmax().date())  # the most unusual of these dates
    2020-04-17
    """
    model = OptimalTransport(0.0, Share(gamma) if gamma_is_share else gamma, eps)
    options = {"cost": cost, "half_life": half_life, "outliers": outliers, "assets": assets}
    strategy = Strategy(EqualWeight(), MeanVariance(0), window=window, **options)
    dates, x = market.decision_dates(window), market.covariates.dropna().to_numpy()
    chosen = np.arange(len(dates))[:: -int(_checks.number(every, "every", low=1))][::-1]
    fixed = None if scales is None else scales[market.covariates.columns].to_numpy()
    blank = strategy.weighed(Sample(np.zeros(window), np.zeros(window), [0], cost, period=market.period))
    market.future(market.dates[0], 1, assets)
    radii = np.full((len(chosen), 2), np.nan)
    for row, start in zip(radii, chosen, strict=True):
        past = x[start : start + window]
        moves = (past - x[start + window]) / (_scaling.deviations(past) if fixed is None else fixed)
        squares = np.einsum("ij,ij->i", moves, moves)
        with suppress(DataError):
            # A copy that has only what the fiber reads: building each date's whole sample takes ten times as long.
            sample = copy(blank if outliers == "keep" else strategy.sample(market, dates[start]))
            vars(sample)["_costs"] = squares if cost == "squared" else np.sqrt(squares)
            signed = _fiber.signed_costs(sample, model.resolved(sample).gamma)
            least = _fiber.least_radius(signed, _fiber.days_needed(model.eps, window), sample._frequency)
            row[:] = least, _fiber.emptying_radius(signed, sample._frequency)
    return pd.DataFrame(radii, dates[chosen].rename("date"), ["rho_min", "rho_max"])


def share_within(sample: Sample, gamma: float) -> float:
    """The same as `Sample.share_within`.

    Examples
    --------
    >>> share_within(Sample([1, 2, 3], [0, 0, 0], x0=[0]), gamma=4)
    0.5
    """
    return sample.share_within(gamma)
