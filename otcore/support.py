"""A bounded support for the returns."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from otcore import _checks
from otcore._checks import Floats
from otcore._probability import frequency_of
from otcore._values import ByValue
from otcore.errors import DataError


@dataclass(frozen=True, eq=False)
class Ellipsoid(ByValue):
    """The returns y with (y − center)ᵀ shape⁻¹ (y − center) ≤ 1, in percent per period.

    As a model's `support` it is the compact set of Propositions B.1 and B.2.

    Parameters
    ----------
    center : array, (m,)
        In the order of the sample's assets.
    shape : array, (m, m)
        Symmetric and positive definite. Its eigenvalues are the squared half-axes,
        so a ball of radius r has the shape r²·I.

    Examples
    --------
    >>> Ellipsoid([0, 0], [[4, 0], [0, 1]]).reach([[2, 0], [0, 0.5]]).tolist()
    [1.0, 0.5]
    """

    center: Floats
    shape: Floats

    def __post_init__(self) -> None:
        center = _checks.array(self.center, "The ellipsoid's center", ndim=1)
        vars(self).update(center=center, shape=_definite(self.shape, "The ellipsoid's shape", len(center)))

    @classmethod
    def around(cls, returns: Any, margin: float = 0.1, probability: Any = None) -> Self:
        """Fit an ellipsoid round `returns` (N, m).

        It has their mean and the shape of their covariance, and its axes are longer by the
        share `margin` than is needed to reach the most outlying day. With a `probability` (N,), as in `Sample`,
        the mean and the covariance are weighted, and a day of probability 0 is absent.
        """
        margin = _checks.number(margin, "The support's margin")
        table = pd.DataFrame(returns)
        days = _checks.array(table, "returns", ndim=2)
        frequency = frequency_of(probability, None, table.index)
        days, chance = days[frequency > 0], frequency[frequency > 0] / len(days)
        center = chance @ days
        root = (days - center) * np.sqrt(chance)[:, None]
        covariance = root.T @ root
        # The ridge keeps an interior when assets are duplicates or outnumber the days.
        covariance += 1e-4 * max(covariance.diagonal().mean(), 1e-4) * np.eye(len(center))
        reach = max(cls(center, covariance).reach(days).max(), 1.0)
        return cls(center, covariance * (reach * (1 + margin)) ** 2)

    @classmethod
    def from_quadratic(cls, quadratic: Any, linear: Any, constant: float) -> Self:
        """The set yᵀQy + 2qᵀy + q₀ ≤ 0, from Q (m, m), q (m,) and q₀."""
        linear = _checks.array(linear, "The linear term q", ndim=1)
        inverse = np.linalg.inv(_definite(quadratic, "The quadratic term Q", len(linear)))
        size = linear @ inverse @ linear - _checks.number(constant, "The constant q₀", low=-np.inf)
        if size <= 0:
            raise DataError("This ellipsoid has no interior. Lower the constant q₀.")
        return cls(-inverse @ linear, size * (inverse + inverse.T) / 2)

    def reach(self, returns: Any) -> Floats:
        """How far out each row of `returns` (N, m) lies: 0 at the center, 1 on the boundary."""
        days = _checks.array(returns, "returns", ndim=2)
        if days.shape[1] != len(self.center):
            raise DataError(f"The support covers {len(self.center)} assets, but the returns have {days.shape[1]}.")
        return np.linalg.norm(np.linalg.solve(np.linalg.cholesky(self.shape), (days - self.center).T), axis=0)


def _definite(values: Any, name: str, size: int) -> Floats:
    matrix = _checks.array(values, name, ndim=2)
    if matrix.shape != (size, size):
        raise DataError(f"{name} must be {size} × {size}, but its shape is {matrix.shape}.")
    eigenvalues = np.linalg.eigvalsh(matrix)
    if not np.allclose(matrix, matrix.T) or eigenvalues[0] <= 1e-14 * abs(eigenvalues[-1]):
        raise DataError(f"{name} must be symmetric and positive definite.")
    return matrix
