"""Everything that the visitor has chosen, with the defaults and the range of each choice."""

import datetime
import math
from dataclasses import dataclass, field, replace
from typing import Any, Self

from pages.common.mandate import Mandate

CHOICES = {
    "rho_unit": ("multiple", "absolute"),
    "gamma_unit": ("share", "absolute"),
    "loss": ("variance", "cvar"),
    "cost": ("squared", "distance"),
    "scaling": ("std", "bandwidth"),
    "solver": ("auto", "clarabel", "mosek"),
}
RANGES = {
    "rho": (0.0, 1e9),
    "gamma": (0.0, 1e9),
    "eps": (0.0, 1.0),
    "eta": (0.0, 1000.0),
    "tau": (0.001, 0.999),
    "margin": (0.0, 10.0),
    "dr_rho": (0.0, 1000.0),
    "c_gamma": (0.0, 1.0),
    "drc_gamma": (0.0, 1.0),
    "drc_rho": (0.0, 1.0),
}
LENGTHS = {"window": (2, 100_000), "horizon": (1, 100_000)}


@dataclass(frozen=True)
class Settings:
    """The sidebar's values as typed. None and empty values stand for the data set's own default."""

    data: str = ""
    assets: tuple[str, ...] = ()
    date: datetime.date | None = None
    window: int | None = None
    horizon: int | None = None
    x0: tuple[tuple[str, float], ...] = ()
    rho: float = 1.5
    rho_unit: str = "multiple"
    gamma: float = 0.05
    gamma_unit: str = "share"
    eps: float = 0.2
    loss: str = "variance"
    eta: float = 1.0
    tau: float = 0.05
    cost: str = "squared"
    scaling: str = "std"
    solver: str = "auto"
    bounded: bool = False
    margin: float = 0.1
    dr_rho: float = 0.1
    c_gamma: float = 0.25
    drc_gamma: float = 0.25
    drc_rho: float = 0.05
    mandate: Mandate = field(default_factory=Mandate)

    def changed(self, **changes: Any) -> Self:
        """A copy with `changes`, each clipped to its range. A value that makes no sense is a ValueError."""
        result = replace(self, **{name: _checked(name, value) for name, value in changes.items()})
        return replace(result, gamma=min(result.gamma, 1.0)) if result.gamma_unit == "share" else result

    def on_data(self, data: str) -> Self:
        """The same model on another data set, without the choices that named the old one's dates and columns."""
        return replace(self, data=data, assets=(), date=None, window=None, horizon=None, x0=())


def _checked(name: str, value: Any) -> Any:
    if name in CHOICES and value not in CHOICES[name]:
        raise ValueError(f"{name} must be one of {CHOICES[name]}")
    if name in RANGES:
        return _clipped(float(value), *RANGES[name])
    if name in LENGTHS and value is not None:
        return int(_clipped(float(value), *LENGTHS[name]))
    if name == "date" and isinstance(value, datetime.datetime):
        return value.date()
    if name == "assets":
        return tuple(dict.fromkeys(value or ()))
    if name == "x0":
        return tuple((key, _clipped(float(x), -1e15, 1e15)) for key, x in dict(value).items())
    return value


def _clipped(value: float, low: float, high: float) -> float:
    if not math.isfinite(value):
        raise ValueError("not a finite number")
    return min(max(value, low), high) + 0.0  # adding zero turns −0 into 0
