"""The six models. Each names a set of distributions; the portfolio minimises the worst loss over it."""

from dataclasses import dataclass
from typing import ClassVar

from otcore import _checks
from otcore.errors import DataError
from otcore.losses import Loss, MeanCVaR
from otcore.support import Ellipsoid


class _Model:
    _labels: ClassVar[tuple[str, str]]

    def __post_init__(self) -> None:
        for name, check in (("rho", _checks.radius), ("gamma", _checks.fiber_size), ("eps", _checks.mass)):
            if hasattr(self, name):
                object.__setattr__(self, name, check(getattr(self, name)))

    @classmethod
    def label(cls, loss: Loss) -> str:
        """The paper's name for this model under `loss`, such as "OTCMV"."""
        return cls._labels[isinstance(loss, MeanCVaR)]


@dataclass(frozen=True)
class EqualWeight(_Model):
    """The feasible portfolio of least norm: 1/m in each asset when nothing constrains it."""

    _labels = ("EW", "EW")


@dataclass(frozen=True)
class Empirical(_Model):
    """The least loss over all days of the sample, with no side information."""

    _labels = ("MV", "MC")


@dataclass(frozen=True)
class Robust(_Model):
    """The least worst-case loss when returns may move at a mean squared cost of `rho`.

    With `MeanVariance` the objective is the paper's: standard deviation − η·mean + √((1 + η²)ρ)·‖α‖.
    """

    rho: float
    _labels = ("DRMV", "DRMC")


@dataclass(frozen=True)
class Conditional(_Model):
    """The least loss over the days whose covariates lie within the cost `gamma` of x0."""

    gamma: float
    _labels = ("CMV", "CMC")


@dataclass(frozen=True)
class RobustConditional(_Model):
    """The least worst-case conditional loss when each day may move at a cost of `rho` (type-∞)."""

    rho: float
    gamma: float
    _labels = ("DRCMV", "DRCMC")


@dataclass(frozen=True)
class OptimalTransport(_Model):
    """The least worst-case conditional loss when the days may move at a mean cost of `rho`.

    The adversary must leave a probability of at least `eps` within the cost `gamma` of x0.
    Returns are unbounded, or confined to `support`.
    """

    rho: float
    gamma: float
    eps: float
    support: Ellipsoid | None = None
    _labels = ("OTCMV", "OTCMC")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.support, Ellipsoid | None):
            raise DataError(f"support must be an Ellipsoid or None, not {type(self.support).__name__}.")


Model = EqualWeight | Empirical | Robust | Conditional | RobustConditional | OptimalTransport
