"""The geometry of the fiber, and the knapsack that fills it."""

import numpy as np

from otcore._checks import Floats
from otcore.sample import Sample


def signed_costs(sample: Sample, gamma: float | Floats) -> Floats:
    """cᵢ: the cost of crossing the fiber's boundary, negative for a day inside.

    A column of γ's, shape (G, 1), gives shape (G, N).
    """
    if sample.cost == "distance":
        return sample.costs - gamma
    gap = np.sqrt(sample.costs) - np.sqrt(gamma)
    return np.where(gamma == 0, sample.costs, gap * np.abs(gap))


def days_needed(eps: float | Floats, days: int) -> Floats:
    """Nε, rounded where it misses a whole number only by floating point (0.07 × 100)."""
    count = np.multiply(eps, days)
    whole = np.rint(count)
    return np.where(np.abs(count - whole) <= 1e-13 * whole, whole, count)


def cheapest_shares(signed: Floats, count: float) -> Floats:
    """The share of each day in the cheapest way to hold `count` days in the fiber. Ties share alike."""
    marginal = marginal_cost(signed, count)
    shares = (signed <= marginal).astype(float)
    if marginal > 0:
        tied = signed == marginal
        shares[tied] = (count - np.count_nonzero(signed < marginal)) / np.count_nonzero(tied)
    return shares


def marginal_cost(signed: Floats, count: float) -> float:
    """c*: the cost of pulling in the last of `count` days."""
    if not count:
        return 0.0
    last = int(np.ceil(count)) - 1
    return max(float(np.partition(signed, last)[last]), 0.0)


def least_radius(signed: Floats, count: float | Floats) -> Floats:
    """ρ_min, for one row of costs and several counts, or for several rows and one count."""
    pulls = np.sort(np.maximum(signed, 0.0), axis=-1)
    days = pulls.shape[-1]
    last = np.maximum(np.ceil(count).astype(int) - 1, 0)
    before = np.concatenate([np.zeros_like(pulls[..., :1]), np.cumsum(pulls, axis=-1)], axis=-1)
    return (before[..., last] + (count - last) * pulls[..., last]) / days


def emptying_radius(signed: Floats) -> Floats:
    """ρ_max: the cost of pushing every day out."""
    return np.maximum(-signed, 0.0).sum(axis=-1) / signed.shape[-1]
