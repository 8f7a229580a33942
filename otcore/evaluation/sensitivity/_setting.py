"""The three parameters, in units that can follow the data from one sample to the next."""

from dataclasses import dataclass, replace
from typing import Any

from otcore import _checks, _fiber
from otcore._checks import Floats
from otcore.errors import DataError
from otcore.losses import Loss
from otcore.models import OptimalTransport
from otcore.sample import Sample

PARAMETERS = ("rho", "gamma", "eps", "eta")


@dataclass(frozen=True)
class Setting:
    """(ρ, γ, ε), to be turned into a model on any sample.

    Parameters
    ----------
    rho_as_multiple
        `rho` is a multiple of ρ_min. Where ρ_min is 0, so is the radius.
    gamma_as_share
        `gamma` is the share of the sample's days that the fiber holds.
    """

    rho: float
    gamma: float
    eps: float
    rho_as_multiple: bool = False
    gamma_as_share: bool = False

    def __post_init__(self) -> None:
        vars(self).update(
            rho=_checks.radius(self.rho), gamma=_checks.fiber_size(self.gamma), eps=_checks.mass(self.eps)
        )
        if self.gamma_as_share:
            _checks.number(self.gamma, "γ (gamma) as a share of days", high=1.0)

    def model(self, sample: Sample) -> OptimalTransport:
        """The model that this setting means on `sample`."""
        gamma = sample.cost_quantile(self.gamma) if self.gamma_as_share else self.gamma
        unit = 1.0
        if self.rho_as_multiple:
            signed = _fiber.signed_costs(sample, gamma)
            unit = float(_fiber.least_radius(signed, _fiber.days_needed(self.eps, len(sample))))
        return OptimalTransport(self.rho * unit, gamma, self.eps)


def as_setting(setting: object) -> Setting:
    if isinstance(setting, Setting):
        return setting
    if not isinstance(setting, OptimalTransport):
        raise DataError(f"setting must be a Setting or an OptimalTransport, not {type(setting).__name__}.")
    if setting.support is not None:
        raise DataError("A bounded support is too slow for maps and paths. Pass the model without its support.")
    return Setting(setting.rho, setting.gamma, setting.eps)


def varied(setting: Setting, loss: Loss, **changes: Any) -> tuple[Setting, Loss]:
    """`setting` and `loss` with some of the four parameters changed."""
    if "eta" in changes:
        loss = replace(loss, eta=changes.pop("eta"))
    return replace(setting, **changes), loss


def checked_name(name: object, allowed: tuple[str, ...] = PARAMETERS) -> str:
    if name not in allowed:
        raise DataError(f"The parameter must be one of {', '.join(allowed)}, not {name!r}.")
    return str(name)


def checked_values(values: Any, name: object) -> Floats:
    grid = _checks.array(values, f"The values of {name}", ndim=1)
    if not len(grid) or (grid[1:] <= grid[:-1]).any():
        raise DataError(f"The values of {name} must be one or more numbers in rising order, none of them twice.")
    return grid
