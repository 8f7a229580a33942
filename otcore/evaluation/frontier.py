"""The frontier between the regimes on each date of a market."""

from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from otcore import DataError, Sample, _checks, _fiber
from otcore.market import Market, _scaling
from otcore.sample import COSTS

__all__ = ["frontier_over_dates", "share_within"]

_BLOCK = 2_000_000  # numbers held at once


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
) -> pd.DataFrame:
    """The columns rho_min and rho_max for the observed state of each decision date. A high ρ_min marks an unusual one.

    Parameters
    ----------
    gamma_is_share
        Take `gamma` as the share of each window's days that its fiber holds.
    scales : Series, optional
        Divisors by covariate for all dates. By default each window has its own standard deviations.
    every
        Take each `every`-th date, counted back from the last.
    """
    gamma = _checks.number(gamma, "The share of days", high=1.0) if gamma_is_share else _checks.fiber_size(gamma)
    if cost not in COSTS:
        raise DataError(f"The covariate cost must be one of {_checks.listed(COSTS)}, not {cost!r}.")
    dates = market.decision_dates(window)
    needed = _fiber.days_needed(_checks.mass(eps), window)
    chosen = np.arange(len(dates))[:: -int(_checks.number(every, "every", low=1))][::-1]
    x = market.covariates.dropna().to_numpy()
    fixed = None if scales is None else scales[market.covariates.columns].to_numpy()
    radii = np.empty((len(chosen), 2))
    step = max(_BLOCK // window, 1)
    for first in range(0, len(chosen), step):
        squares = []
        for start in chosen[first : first + step]:
            past = x[start : start + window]
            moves = (past - x[start + window]) / (_scaling.deviations(past) if fixed is None else fixed)
            squares.append(np.einsum("ij,ij->i", moves, moves))
        costs = np.array(squares) if cost == "squared" else np.sqrt(squares)
        sizes = np.quantile(costs, gamma, axis=1, keepdims=True) if gamma_is_share and gamma else gamma
        windows: Any = SimpleNamespace(costs=costs, cost=cost)  # all that the fiber reads of a sample, a row a date
        signed = _fiber.signed_costs(windows, sizes)
        radii[first : first + step] = np.column_stack(
            [_fiber.least_radius(signed, needed), _fiber.emptying_radius(signed)]
        )
    return pd.DataFrame(radii, dates[chosen].rename("date"), ["rho_min", "rho_max"])


def share_within(sample: Sample, gamma: float) -> float:
    """The same as `Sample.share_within`."""
    return sample.share_within(gamma)
