"""Whether (ρ, γ, ε) is infeasible, uninformative or informative, and the frontier between them."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd

from otcore import _checks, _fiber
from otcore._checks import Floats
from otcore.sample import Sample

_ROUNDING = 1e-12  # a radius this close to the frontier, relatively, lies on it


class RegimeKind(StrEnum):
    """No distribution is allowed (Proposition 2.5), the data do not matter (3.1 and 4.2), or they do.

    Examples
    --------
    >>> print(classify(Sample([1, 2], [0.1, 0.2], x0=[0]), rho=1, gamma=0, eps=0).kind)
    uninformative
    """

    INFEASIBLE = "infeasible"
    UNINFORMATIVE = "uninformative"
    INFORMATIVE = "informative"


@dataclass(frozen=True)
class Regime:
    """The verdict on one choice of (ρ, γ, ε).

    Attributes
    ----------
    rho_min
        The least radius that puts the mass ε on the fiber.
    rho_max
        The radius that can empty the fiber. It matters only at ε = 0.
    eps_floor
        The mass that stays on the fiber however the radius ρ is spent.
    explanation
        The verdict in words, with the remedy where there is no answer.
    days_inside
        The number of days that lie in the fiber, leaving out those of probability 0.

    Examples
    --------
    >>> regime = classify(Sample([1, 2], [0.1, 0.2], x0=[0]), rho=0.25, gamma=4, eps=0)
    >>> regime.rho_max, regime.eps_floor, regime.days_inside
    (0.5, 0.25, 2)
    """

    kind: RegimeKind
    rho_min: float
    rho_max: float
    eps_floor: float
    explanation: str
    days_inside: int


def classify(sample: Sample, rho: float, gamma: float, eps: float) -> Regime:
    """Find the regime of the optimal-transport problem with radius `rho`, fiber size `gamma` and mass `eps`.

    With πᵢ the days' probabilities, dᵢ the cost of taking day i across the fiber's boundary, and p in [0, 1]ᴺ::

        ρ_min = min { Σ outside πᵢdᵢpᵢ :  Σ πᵢpᵢ ≥ ε }                     Proposition 2.5
        ρ_max = Σ inside πᵢdᵢ                                              Proposition 4.1
        ε̲     = min { Σ inside πᵢpᵢ :  Σ inside πᵢdᵢ(1 − pᵢ) ≤ ρ }         Proposition 4.3

    The problem is infeasible below ρ_min. At ε = 0 it is uninformative from ρ_max on (Propositions 3.1 and 4.2).

    Returns
    -------
    Regime

    Examples
    --------
    >>> regime = classify(Sample([1, 2, 3, 4], [0, 0, 0, 0], x0=[0]), rho=1, gamma=0, eps=0.5)
    >>> print(regime.kind, regime.rho_min)
    infeasible 1.25
    """
    rho, gamma, eps = _checks.radius(rho), _checks.fiber_size(gamma), _checks.mass(eps)
    filled, frequency = _fiber.filling(sample, gamma, eps), sample._frequency
    signed, rho_min, rho_max = filled.signed, filled.rho_min, filled.rho_max
    if rho == 0:
        floor = min(float(frequency[signed <= 0].sum()) / len(sample), 1.0)
    else:
        floor = _guaranteed_mass(signed, frequency, rho_max - rho) if rho < rho_max * (1 - _ROUNDING) else 0.0
    if eps > 0:
        kind, explanation = _with_mass(rho, eps, rho_min, sample.period)
    else:
        kind, explanation = _without_mass(rho, gamma, rho_max, floor, sample)
    return Regime(kind, rho_min, rho_max, floor, explanation, filled.days_inside)


def frontier_over_eps(sample: Sample, gamma: float, eps: Any) -> pd.DataFrame:
    """ρ_min (Proposition 2.5) and ρ_max (Proposition 4.1) along the masses `eps`. `classify` has the formulas.

    Returns
    -------
    DataFrame
        The columns eps, rho_min and rho_max, with a row for each mass.

    Examples
    --------
    >>> frontier_over_eps(Sample([1, 2], [0, 0], x0=[0]), gamma=0, eps=[0.5, 1])["rho_min"].tolist()
    [0.5, 2.5]
    """
    masses = _grid(eps, "eps", _checks.mass)
    signed = _fiber.signed_costs(sample, _checks.fiber_size(gamma))
    rho_min = _fiber.least_radius(signed, _fiber.days_needed(masses, len(sample)), sample._frequency)
    rho_max = float(_fiber.emptying_radius(signed, sample._frequency))
    return pd.DataFrame({"eps": masses, "rho_min": rho_min, "rho_max": rho_max})


def frontier_over_gamma(sample: Sample, gamma: Any, eps: float) -> pd.DataFrame:
    """ρ_min (Proposition 2.5) and ρ_max (Proposition 4.1) along the sizes `gamma`. `classify` has the formulas.

    Returns
    -------
    DataFrame
        The columns gamma, rho_min and rho_max, with a row for each size.

    Examples
    --------
    >>> frontier_over_gamma(Sample([1, 2], [0, 0], x0=[0]), gamma=[0, 4], eps=0.5).to_numpy().tolist()
    [[0.0, 0.5, 0.0], [4.0, 0.0, 0.5]]
    """
    sizes = _grid(gamma, "gamma", _checks.fiber_size)
    signed = _fiber.signed_costs(sample, sizes[:, None])
    rho_min = _fiber.least_radius(signed, _fiber.days_needed(_checks.mass(eps), len(sample)), sample._frequency)
    rho_max = _fiber.emptying_radius(signed, sample._frequency)
    return pd.DataFrame({"gamma": sizes, "rho_min": rho_min, "rho_max": rho_max})


def fiber_days(sample: Sample, gamma: float, eps: float) -> pd.DataFrame:
    """Each day's place relative to the fiber, and its part in the knapsack of Proposition 2.5.

    Returns
    -------
    DataFrame
        The columns are `cost` (of moving it to x0), `inside`, `crossing` (the cost of moving it over the fiber's
        boundary) and `pulled` (the share of it that the cheapest way to reach the mass `eps` pulls in).

    Examples
    --------
    >>> fiber_days(Sample([1, 2, 3], [0, 0, 0], x0=[0]), gamma=1, eps=0.5)["pulled"].tolist()
    [0.0, 0.5, 0.0]
    """
    filled = _fiber.filling(sample, _checks.fiber_size(gamma), _checks.mass(eps))
    signed, shares = filled.signed, filled.shares
    columns = {"cost": sample.costs, "inside": signed <= 0, "crossing": np.abs(signed), "pulled": shares * (signed > 0)}
    return pd.DataFrame(columns, index=sample.covariates.index)


def _grid(values: Any, name: str, check: Any) -> Floats:
    grid = _checks.array(values, name, ndim=1)
    check(grid.min(initial=0.0))
    check(grid.max(initial=0.0))
    return grid


def _guaranteed_mass(signed: Floats, frequency: Floats, shortfall: float) -> float:
    """ε̲ of Proposition 4.3. The adversary lacks `shortfall` to empty the fiber, so the dearest to push out stay."""
    days = np.flatnonzero((signed < 0) & (frequency > 0))
    days = days[signed[days].argsort()]
    saved, staying = (
        np.append(0.0, np.cumsum(-signed[days] * frequency[days])),
        np.append(0.0, frequency[days].cumsum()),
    )
    return min(float(np.interp(shortfall * len(signed), saved, staying)) / len(signed), 1.0)


def _with_mass(rho: float, eps: float, rho_min: float, period: str) -> tuple[RegimeKind, str]:
    """The verdict of Proposition 2.5, for ε > 0."""
    mass = f"{100 * eps:.3g} % of the probability"
    if rho < rho_min * (1 - _ROUNDING):
        return RegimeKind.INFEASIBLE, (
            f"Moving {mass} into the fiber costs ρ_min = {rho_min:.4g}, more than the radius ρ = {rho:.4g}, "
            "so the ambiguity set is empty. Raise ρ to ρ_min, lower ε or widen γ."
        )
    if rho <= rho_min * (1 + _ROUNDING):
        return RegimeKind.INFORMATIVE, (
            f"The radius ρ = ρ_min = {rho_min:.4g} is just enough to hold {mass} in the fiber. "
            "Nothing is left to move returns, so this is the nearest-neighbour portfolio."
        )
    if rho_min == 0:
        return RegimeKind.INFORMATIVE, (
            f"The fiber already holds {mass}, so the whole radius ρ = {rho:.4g} is free "
            f"to swap {period}s and move returns."
        )
    return RegimeKind.INFORMATIVE, (
        f"The radius ρ = {rho:.4g} covers the cost ρ_min = {rho_min:.4g} of holding {mass} in the fiber, "
        f"and leaves {rho - rho_min:.3g} to swap {period}s and move returns."
    )


def _without_mass(rho: float, gamma: float, rho_max: float, floor: float, sample: Sample) -> tuple[RegimeKind, str]:
    """The verdict of Propositions 3.1, 4.2 and 4.3, for ε = 0."""
    if rho == 0 and floor:
        return RegimeKind.INFORMATIVE, (
            "With ρ = 0 nothing moves: this is the conditional model "
            f"on the {100 * floor:.3g} % of {sample.period}s in the fiber."
        )
    if rho == 0:
        return RegimeKind.INFEASIBLE, (
            f"The fiber is empty, and with ρ = 0 no {sample.period} can be moved into it. "
            f"Widen γ beyond {sample.costs[sample._present].min():.4g}, or raise both ε and ρ."
        )
    if floor:
        return RegimeKind.INFORMATIVE, (
            f"The radius ρ = {rho:.4g} is too small to empty the fiber, which costs ρ_max = {rho_max:.4g}. "
            f"At least {100 * floor:.3g} % of the probability stays, as if ε were {floor:.3g}."
        )
    if rho_max:
        cause, remedy = f"The radius ρ = {rho:.4g} can empty the fiber (ρ_max = {rho_max:.4g})", "lower ρ below ρ_max"
    else:
        cause = "The fiber is a single point" if gamma == 0 else f"No {sample.period} lies strictly inside the fiber"
        remedy = "widen γ"
    return RegimeKind.UNINFORMATIVE, (
        f"{cause} and ε = 0 asks for no mass in it, so the adversary can leave a sliver of probability there "
        f"with any return at all: the data no longer matter. Raise ε above 0, or {remedy}."
    )
