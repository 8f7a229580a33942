"""The two losses. Returns are in percent per period, and η is not scale-free."""

from dataclasses import dataclass
from typing import Any, ClassVar, get_args

import numpy as np

from otcore import _checks
from otcore._checks import Floats
from otcore.errors import DataError
from otcore.parameters import Declared, Parameter, declare

__all__ = ["LOSSES", "Loss", "MeanCVaR", "MeanVariance"]

_ETA = Parameter(
    "Weight on the mean",
    "η",
    "At 0 only risk is minimised. A larger value gives the mean return more weight.",
    usual=1.0,
)
_TAU = Parameter("Tail share", "τ", "CVaR is the mean loss in this worst share of outcomes.", high=1.0, usual=0.05)


class _Loss(Declared):
    name: ClassVar[str]  # in flags and files
    title: ClassVar[str]
    letters: ClassVar[str]  # the end of a model's label


@dataclass(frozen=True)
class MeanVariance(_Loss):
    """Variance − η · mean of the portfolio's return r: the least over β of E[(r − β)² − η·r].

    Examples
    --------
    >>> MeanVariance(eta=1).expected([3, -1])
    3.0
    """

    eta: float = declare(_ETA)
    name, title, letters = "variance", "Mean-variance", "MV"

    def expected(self, returns: Any, probability: Any = None) -> float:
        """The loss of portfolio `returns` (n,), equally likely unless `probability` (n,) is given."""
        values, chances = _distribution(returns, probability)
        mean = chances @ values
        return float(chances @ np.square(values - mean) - self.eta * mean)


@dataclass(frozen=True)
class MeanCVaR(_Loss):
    """CVaR − η · mean of the portfolio's return r: the least over β of E[β + max(−r − β, 0)/τ − η·r].

    CVaR is the mean loss in the worst share τ of outcomes.

    Examples
    --------
    >>> MeanCVaR(eta=0, tau=0.5).expected([3, 1, -1, -3])
    2.0
    """

    eta: float = declare(_ETA)
    tau: float = declare(_TAU, 0.05)
    name, title, letters = "cvar", "Mean-CVaR", "MC"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.tau < 1:
            raise DataError(f"The tail share τ (tau) must lie strictly between 0 and 1, but it is {self.tau:g}.")

    def expected(self, returns: Any, probability: Any = None) -> float:
        """The loss of portfolio `returns` (n,), equally likely unless `probability` (n,) is given."""
        values, chances = _distribution(returns, probability)
        order = np.argsort(values)
        in_tail = np.diff(np.minimum(np.cumsum(chances[order]), self.tau), prepend=0.0)
        return float(-(in_tail @ values[order]) / self.tau - self.eta * (chances @ values))


Loss = MeanVariance | MeanCVaR
"""Any loss."""
LOSSES: dict[str, type[Loss]] = {loss.name: loss for loss in get_args(Loss)}
"""Every loss by the name that flags and files use."""


def _distribution(returns: Any, probability: Any) -> tuple[Floats, Floats]:
    values = _checks.array(returns, "returns", ndim=1)
    if not len(values):
        raise DataError("returns is empty. A loss needs at least one return.")
    if probability is None:
        return values, np.full(len(values), 1 / len(values))
    chances = _checks.array(probability, "probability", ndim=1)
    if chances.shape != values.shape or chances.min() < 0 or abs(chances.sum() - 1) > 1e-6:
        raise DataError("probability needs one non-negative entry for each return, and they must sum to 1.")
    return values, chances
