"""The two losses. Returns are in percent per period, and η is not scale-free."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from otcore import _checks
from otcore._checks import Floats
from otcore.errors import DataError

_ETA = "The weight on the mean η (eta)"


@dataclass(frozen=True)
class MeanVariance:
    """Variance − η · mean of the portfolio's return."""

    eta: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "eta", _checks.number(self.eta, _ETA))

    def expected(self, returns: Any, probability: Any = None) -> float:
        """The loss of portfolio `returns` (n,), equally likely unless `probability` (n,) is given."""
        values, chances = _distribution(returns, probability)
        mean = chances @ values
        return float(chances @ np.square(values - mean) - self.eta * mean)


@dataclass(frozen=True)
class MeanCVaR:
    """CVaR − η · mean, where CVaR is the mean loss in the worst share τ of outcomes."""

    eta: float
    tau: float = 0.05

    def __post_init__(self) -> None:
        object.__setattr__(self, "eta", _checks.number(self.eta, _ETA))
        object.__setattr__(self, "tau", _checks.number(self.tau, "The tail share τ (tau)", low=-np.inf))
        if not 0 < self.tau < 1:
            raise DataError(f"The tail share τ (tau) must lie strictly between 0 and 1, but it is {self.tau:g}.")

    def expected(self, returns: Any, probability: Any = None) -> float:
        """The loss of portfolio `returns` (n,), equally likely unless `probability` (n,) is given."""
        values, chances = _distribution(returns, probability)
        order = np.argsort(values)
        in_tail = np.diff(np.minimum(np.cumsum(chances[order]), self.tau), prepend=0.0)
        return float(-(in_tail @ values[order]) / self.tau - self.eta * (chances @ values))


Loss = MeanVariance | MeanCVaR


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
