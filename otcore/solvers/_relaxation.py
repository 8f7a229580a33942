"""A lower bound on a linear loss over the feasible portfolios, which is their share of the certificate."""

import numpy as np

from otcore._checks import Floats
from otcore.solvers._feasible import FeasibleSet, Prices


def least_loss(feasible: FeasibleSet, gradient: Floats, prices: Prices) -> tuple[float, Floats]:
    """A lower bound on gradient·α + fees over all feasible α, and each asset's reduced cost at zero.

    The limits that couple assets are priced at their multipliers. That leaves each asset a convex loss, which is
    linear between its corners, and the total, whose best price is found exactly. The solver's own price for it is
    not good enough: where m assets may each be sold short, any one can rise to about m times that bound, so an
    error in the reduced costs would count m² times.
    """
    on_sums, lower, ceiling = np.maximum(prices.sums, 0.0), feasible.lower, feasible.ceiling
    reduced = gradient - prices.total + on_sums @ feasible.sums
    least = feasible.sunk + prices.total * feasible.total - on_sums @ feasible.caps
    corners = np.array([lower, *(np.clip(limit.origin, lower, ceiling) for limit in feasible.distances), ceiling])
    if len(feasible.distances) > 1:
        corners.sort(axis=0)
    costs, slopes = reduced * corners, reduced + np.zeros((len(corners) - 1, 1))
    for limit, price in zip(feasible.distances, np.maximum(prices.distances, 0.0), strict=True):
        least -= price and price * limit.cap
        costs += (limit.fees + price) * np.abs(corners - limit.origin)
        slopes += (limit.fees + price) * np.where(corners[:-1] < limit.origin, -1, 1)
        reduced += (limit.fees + price) * np.where(limit.origin > 0, -1, 1)
    marginal = _marginal_slope(slopes.ravel(), (corners[1:] - corners[:-1]).ravel(), feasible.total - lower.sum())
    return float(least + marginal * feasible.total + (costs - marginal * corners).min(axis=0).sum()), reduced


def _marginal_slope(slopes: Floats, lengths: Floats, needed: float) -> float:
    """The slope of the last segment that it takes to fill `needed`, when the cheapest segments are taken first."""
    order = slopes.argsort()
    return float(slopes[order[min(int(lengths[order].cumsum().searchsorted(needed)), len(order) - 1)]])
