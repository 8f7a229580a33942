"""The geometry of the fiber, and the knapsack that fills it.

Mass is counted in days. Day i counts for its `frequency` Nπᵢ, which is `sample._frequency`; None means 1 for each.
"""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from otcore._checks import Floats
from otcore.sample import Sample

ROUNDING = 1e-12
"""A sum of frequencies that misses a count by this share of it has reached it."""


@dataclass(frozen=True)
class Filling:
    """The cheapest way to hold a mass in a fiber: the solution of the knapsack of Proposition 2.5."""

    signed: Floats  # cᵢ
    count: float  # Nε
    shares: Floats  # of each day; ties share alike
    marginal: float  # c*, the last day's cost
    rho_min: float
    rho_max: float
    days_inside: int


_FILLINGS: WeakKeyDictionary[Sample, dict[tuple[float, float], Filling]] = WeakKeyDictionary()
_MOST_FILLINGS = 8  # kept for each sample, since every ρ and η of a sweep asks for the same ones


def filling(sample: Sample, gamma: float, eps: float) -> Filling:
    """The cheapest way to hold the mass `eps` in the fiber of size `gamma`. Its arrays are read-only."""
    known = _FILLINGS.setdefault(sample, {})
    if (found := known.get((gamma, eps))) is None:
        if len(known) >= _MOST_FILLINGS:
            known.clear()
        known[gamma, eps] = found = _filled(sample, gamma, eps)
    return found


def signed_costs(sample: Sample, gamma: float | Floats) -> Floats:
    """cᵢ: the cost dᵢ of crossing the fiber's boundary (section 4.1), negative for a day inside.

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


def least_radius(signed: Floats, count: float | Floats, frequency: Floats | None = None) -> Floats:
    """ρ_min of Proposition 2.5, for one row of costs and several counts, or for several rows and one count."""
    pulls, taken = _knapsack(signed, count, frequency)
    return (pulls * taken).sum(axis=-1) / signed.shape[-1]


def emptying_radius(signed: Floats, frequency: Floats | None = None) -> Floats:
    """ρ_max of Proposition 4.1: the cost of pushing every day out."""
    return (np.maximum(-signed, 0.0) * (1.0 if frequency is None else frequency)).sum(axis=-1) / signed.shape[-1]


def _filled(sample: Sample, gamma: float, eps: float) -> Filling:
    signed, frequency, count = signed_costs(sample, gamma), sample._frequency, float(days_needed(eps, len(sample)))
    pulls, taken = _knapsack(signed, count, frequency)
    marginal = float(pulls[taken > 0].max(initial=0.0))
    shares = ((signed <= marginal) & (frequency > 0)).astype(float)
    if marginal > 0:
        tied = signed == marginal
        shares[tied] *= min((count - frequency[signed < marginal].sum()) / frequency[tied].sum(), 1.0)
    signed.flags.writeable = shares.flags.writeable = False
    rho_min, rho_max = float((pulls * taken).sum() / len(sample)), float(emptying_radius(signed, frequency))
    return Filling(signed, count, shares, marginal, rho_min, rho_max, int(np.count_nonzero(frequency[signed <= 0])))


def _knapsack(signed: Floats, count: float | Floats, frequency: Floats | None) -> tuple[Floats, Floats]:
    """The costs of pulling the days in, cheapest first, and how much of each day's frequency `count` takes."""
    wanted = np.asarray(count)[..., None]
    if frequency is None or (frequency == 1).all():
        ordered, sizes, lacking = np.sort(signed), np.ones(1), wanted - np.arange(signed.shape[-1], dtype=float)
    else:
        order = signed.argsort()
        ordered, sizes = np.take_along_axis(signed, order, axis=-1), frequency[order]
        lacking = wanted - (sizes.cumsum(axis=-1) - sizes)
    return np.maximum(ordered, 0.0), np.minimum(lacking, sizes) * (lacking > ROUNDING * wanted)
