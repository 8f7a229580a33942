"""What a solve returns."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from otcore._checks import Floats, Ints
from otcore._target import Target
from otcore.losses import Loss
from otcore.models import Model


@dataclass(frozen=True, eq=False)
class WorstCase:
    """The adversary's distribution of returns, conditional on the fiber, as A atoms.

    Attributes
    ----------
    source : (A,)
        The row of the sample that each atom comes from. A day can give two atoms.
    probability : (A,)
        Conditional probabilities, which sum to 1.
    returns : DataFrame, (A, m)
        The moved returns of the sample's assets.
    fiber_mass
        The unconditional probability of the fiber.
    share : (N,)
        The share of each day of the sample that ends in the fiber.
    pulling, pushing, moving
        The transport cost, in the units of ρ, of pulling days in, pushing days out and moving returns.
    benchmark : (A,)
        The benchmark's moved return, or 0 without one. The loss is that of `returns @ weights - benchmark`.

    Examples
    --------
    >>> from otcore import MeanVariance, OptimalTransport, Sample, solve
    >>> worst = solve(Sample([1, 2], [3.0, 9.0], x0=[0]), OptimalTransport(1, 0, 0.5), MeanVariance(9)).worst_case
    >>> print(round(worst.fiber_mass, 4), round(worst.probability @ worst.returns[0], 3))
    0.5 2.0
    """

    source: Ints
    probability: Floats
    returns: pd.DataFrame
    fiber_mass: float
    share: Floats
    pulling: float
    pushing: float
    moving: float
    benchmark: Any = 0.0


@dataclass(frozen=True, eq=False)
class Solution:
    """A portfolio with a certificate of its optimality.

    Attributes
    ----------
    weights
        By asset. Last come the sample's unavailable ones, at zero, and the holdings in `kept`.
    value
        The worst-case loss of `weights`, net of trading costs. For `EqualWeight`, `InverseVolatility` and
        `FixedWeights` it is the loss over the sample. For `LedoitWolf` and `ExponentiallyWeighted` it is their own
        variance plus η·costs.
    gap
        The optimum lies in [value − gap, value].
    solver
        What gave the answer: "direct", "clarabel" or "mosek" (through cvxpy), or a note of the retry it took.
        "direct" is the compiled kernel, or Clarabel's first try where the kernel is missing or does not apply.
        `EqualWeight`, `InverseVolatility` and `FixedWeights` report "direct" whichever solver is asked for.
    ignores_data
        True for the support-only robust portfolio of an uninformative problem with a bounded support.
    kept
        The weight of each holding that has no returns in the sample. It is not traded and its risk is not counted,
        but it uses up its part of the total and of every limit.
    notes
        Sentences for the user, such as which holdings were kept and which returns were estimated.
    proved
        False if the search under `max_positions` or `min_position` ended without proving `weights` optimal. `gap` is
        then wider, and `notes` says so. Under those limits `worst_case` is the worst case for the assets that are held.
    target
        Under a strategy's `volatility_target`: its `level`, the `forecast` of these weights, the `cash` that they leave
        and whether the target is still `exceeded`. `model`, `loss` and `value` are those of the last problem solved.

    Examples
    --------
    >>> from otcore import Constraints, EqualWeight, MeanVariance, Sample, solve
    >>> sample = Sample([0], pd.DataFrame({"A": [1.0]}), x0=[0])
    >>> solution = solve(sample, EqualWeight(), MeanVariance(1), Constraints(holdings={"UNLISTED": 0.25}))
    >>> solution.weights.to_dict(), solution.kept
    ({'A': 0.75, 'UNLISTED': 0.25}, {'UNLISTED': 0.25})
    """

    weights: pd.Series
    value: float
    gap: float
    solver: str
    model: Model
    loss: Loss
    ignores_data: bool
    _worst_case: Callable[[], WorstCase] = field(repr=False)
    _start: Any = field(repr=False)
    _benchmark: Any = field(default=0.0, repr=False)  # its return on each day of the sample
    kept: Mapping[Hashable, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    proved: bool = True
    _by_kernel: bool = field(default=False, repr=False)  # which "direct" leaves open
    target: Target | None = field(default=None, repr=False)

    @cached_property
    def worst_case(self) -> WorstCase:
        """The distribution that attains `value`, and against which no portfolio does better, both up to `gap`."""
        return self._worst_case()
