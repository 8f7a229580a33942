"""A model with the parameter values to try, stated so that they carry over from one date to the next."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from itertools import product
from typing import Any, get_args

import numpy as np

from otcore import _checks
from otcore.errors import DataError
from otcore.losses import Loss, MeanCVaR
from otcore.models import Conditional, Empirical, EqualWeight, Model, OptimalTransport, Robust, RobustConditional
from otcore.regimes import classify
from otcore.sample import COSTS, Sample

LOSSES = ("variance", "cvar")
PARAMETERS = {
    "gamma": "γ",
    "gamma_share": "γ (share)",
    "eps": "ε",
    "rho": "ρ",
    "rho_share": "ρ (share)",
    "rho_multiple": "ρ/ρ_min",
}
MODELS: dict[str, type[Model]] = {model.__name__: model for model in get_args(Model)}
Candidate = dict[str, float]

_GAMMA = ("gamma", "gamma_share")
_NEEDS: dict[type[Model], tuple[tuple[str, ...], ...]] = {
    EqualWeight: (),
    Empirical: (),
    Robust: (("rho",),),
    Conditional: (_GAMMA,),
    RobustConditional: (_GAMMA, ("rho", "rho_share")),
    OptimalTransport: (_GAMMA, ("eps",), ("rho", "rho_multiple")),
}
_SHARES = ("gamma_share", "eps", "rho_share")


@dataclass(frozen=True)
class Grid:
    """A model class and, for each of its parameters, one value or several to choose from.

    Parameters
    ----------
    rho, gamma, eps
        As the model takes them.
    gamma_share, rho_share
        In place of `gamma`, or of `RobustConditional`'s `rho`: that quantile of each date's costs to x0.
    rho_multiple
        In place of `OptimalTransport`'s `rho`: that multiple of each date's ρ_min.
    cost
        The covariate cost, "squared" or "distance".
    loss
        "variance" or "cvar" to use this grid with that loss alone.
    """

    model: type[Model]
    _: KW_ONLY
    rho: float | Iterable[float] = ()
    rho_share: float | Iterable[float] = ()
    rho_multiple: float | Iterable[float] = ()
    gamma: float | Iterable[float] = ()
    gamma_share: float | Iterable[float] = ()
    eps: float | Iterable[float] = ()
    cost: str = "squared"
    loss: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.model, type) or self.model not in _NEEDS:
            raise DataError(f"A grid needs a model class such as OptimalTransport, not {self.model!r}.")
        if self.cost not in COSTS:
            raise DataError(f"The covariate cost must be 'squared' or 'distance', not {self.cost!r}.")
        if self.loss not in (None, *LOSSES):
            raise DataError(f"A grid's loss must be 'variance', 'cvar' or None, not {self.loss!r}.")
        model = self.model.__name__
        for name in PARAMETERS:
            values = numbers(getattr(self, name), f"{name} of {model}", 1.0 if name in _SHARES else np.inf)
            object.__setattr__(self, name, values)
            if values and not any(name in forms for forms in _NEEDS[self.model]):
                raise DataError(f"{model} has no parameter {name}.")
        for forms in _NEEDS[self.model]:
            if sum(name in self.axes for name in forms) != 1:
                raise DataError(f"The grid of {model} needs values for {' or for '.join(forms)}, and only once.")

    @property
    def axes(self) -> dict[str, tuple[float, ...]]:
        """The values of each parameter that has any, in increasing order."""
        return {name: getattr(self, name) for name in PARAMETERS if getattr(self, name)}

    @property
    def candidates(self) -> list[Candidate]:
        """Every combination of the values."""
        return [dict(zip(self.axes, values, strict=True)) for values in product(*self.axes.values())]

    def model_on(self, sample: Sample, candidate: Mapping[str, float]) -> Model:
        """The model that `candidate` means on `sample`."""
        values: dict[str, Any] = dict(candidate)
        for name in ("gamma", "rho"):
            if f"{name}_share" in values:
                values[name] = sample.cost_quantile(values.pop(f"{name}_share"))
        if "rho_multiple" in values:
            values["rho"] = values.pop("rho_multiple") * classify(sample, 0.0, values["gamma"], values["eps"]).rho_min
        return self.model(**values)


def numbers(values: Any, name: str, high: float = np.inf) -> tuple[float, ...]:
    """One number or several, as distinct non-negative floats in increasing order."""
    several = isinstance(values, Iterable) and not isinstance(values, str) and getattr(values, "shape", None) != ()
    return tuple(sorted({_checks.number(value, name, high=high) for value in (values if several else [values])}))


def loss_name(loss: Loss) -> str:
    return LOSSES[isinstance(loss, MeanCVaR)]


def grids_for(grids: Iterable[Grid], loss: Loss) -> dict[str, Grid]:
    """The grids that apply to `loss`, by the paper's name of their model."""
    found: dict[str, Grid] = {}
    for grid in grids:
        if not isinstance(grid, Grid):
            raise DataError(f"grids must hold Grid objects, not {type(grid).__name__}.")
        if grid.loss in (None, loss_name(loss)):
            if (label := grid.model.label(loss)) in found:
                raise DataError(f"{label} has more than one grid. Give each model one.")
            found[label] = grid
    if not found:
        raise DataError(f"No grid applies to the loss '{loss_name(loss)}'. Give at least one.")
    return found


def describe(candidate: Mapping[str, float]) -> str:
    return ", ".join(f"{PARAMETERS[name]} = {value:g}" for name, value in candidate.items())


def edges(grid: Grid, candidate: Mapping[str, float]) -> dict[str, str]:
    """The parameters that sit at the "lowest" or "highest" of several values, where the grid could go further."""
    found = {}
    for name, values in grid.axes.items():
        if len(values) > 1 and candidate[name] == values[0] > (1.0 if name == "rho_multiple" else 0.0):
            found[name] = "lowest"
        elif len(values) > 1 and candidate[name] == values[-1] < (1.0 if name in _SHARES else np.inf):
            found[name] = "highest"
    return found


def paper_grids(cost: str | None = None) -> tuple[Grid, ...]:
    """The six models with the paper's grids, under one covariate `cost` or each under the one it was published with."""
    shares = (0.05, 0.1, 0.25)
    transport: dict[str, Any] = {"gamma": 0.0, "eps": (0.05, 0.1, 0.15), "rho_multiple": (1.05, 1.1, 1.15)}
    costs = {None: cost} if cost else {"variance": "distance", "cvar": "squared"}
    return (
        Grid(EqualWeight),
        Grid(Empirical),
        Grid(Robust, rho=(0.05, 0.1, 0.25)),
        Grid(Conditional, gamma_share=shares, cost=cost or "squared"),
        Grid(RobustConditional, gamma_share=shares, rho_share=shares, cost=cost or "distance"),
        *(Grid(OptimalTransport, cost=each, loss=loss, **transport) for loss, each in costs.items()),
    )
