"""The controls that the pages share. Their names, defaults and ranges follow from otcore's declarations."""

import datetime
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from otcore import FixedWeights, OptimalTransport, Strategy
from otcore.losses import LOSSES
from otcore.models import ALL_MODELS, MODELS
from otcore.parameters import Declared, Margin, Parameter, Unit

BASELINES = [kind for kind in MODELS.values() if kind is not OptimalTransport]
LATEST = datetime.date.max  # as a decision date, the last one that the data has
WEIGHING = ("half_life", "outliers", "move_scale")  # fields of a strategy that the baselines do without
PAIRS = ("x0", "weights")  # settings that are pairs of a name and a number
# Ranges that are narrower here than in the library.
_RANGES = {
    "eta": (0, 1000),
    "tau": (0.001, 0.999),
    "dr_rho": (0, 1000),
    "window": (2, 100_000),
    "half_life": (0.1, 100_000),
    "volatility_target": (0.01, 1000),
}
_SOLVERS = {"auto": "Direct (fastest)", "clarabel": "Clarabel through cvxpy", "mosek": "MOSEK through cvxpy"}
_BOUNDED = (
    "Limit the possible returns to an ellipsoid around those in the window. An uninformative point then has a "
    "portfolio."
)


def names(kind: Any) -> dict[str, str]:
    """The setting behind each parameter of a model, a loss or `Strategy`. A baseline's have a prefix, as in dr_rho."""
    prefix = kind.abbreviation.format(loss="").lower() + "_" if kind in BASELINES else ""
    return {name: prefix + name for name in kind.parameters() if name != "support"}


def stating(part: Any) -> dict[str, Any]:
    """The settings that state a model or a loss, or a strategy's own parameters."""
    found = {"loss": part.name} if type(part) in LOSSES.values() else {}
    for name, key in names(type(part)).items():
        value = getattr(part, name)
        found[key] = value.value if isinstance(value, Unit) else value
        if part.parameters()[name].units:
            found[f"{key}_unit"] = value.name if isinstance(value, Unit) else "absolute"
    if isinstance(part, FixedWeights):
        found["weights"] = tuple(part.weights.items())
    if isinstance(part, OptimalTransport):
        found["bounded"] = part.support is not None
        found |= {"margin": part.support.value} if isinstance(part.support, Margin) else {}
    return found


def _declared(kind: type[Declared]) -> Iterator[tuple[str, Parameter]]:
    for name, key in names(kind).items():
        parameter = kind.parameters()[name]
        usual = getattr(kind, name, parameter.usual)
        low, high = _RANGES.get(key, (parameter.low, min(parameter.high, 1e9)))
        yield key, replace(parameter, low=low, high=high, usual=usual.value if isinstance(usual, Unit) else usual)
        if parameter.units:
            units = {unit.name: unit.meaning for unit in parameter.units} | {"absolute": "absolute"}
            unit = usual.name if isinstance(usual, Unit) else "absolute"
            yield f"{key}_unit", Parameter("Unit of", parameter.symbol or parameter.label, choices=units, usual=unit)


FIELDS = {
    "data": Parameter("Data set", help="Load your own prices and indicators on the Data page.", kind=str, usual=""),
    "assets": Parameter(
        "Assets",
        help="Leave this empty to use all assets. To exclude only a few, use the Constraints page.",
        kind=tuple,
        usual=(),
    ),
    "date": Parameter("Decision date", help="The close at which the portfolio is chosen.", kind=datetime.date),
    "horizon": Parameter(
        "Out-of-sample block",
        "",
        "The number of {period}s after the decision date over which the portfolios are evaluated.",
        int,
        1,
        10**5,
    ),
    "x0": Parameter("Market state", "x₀", kind=tuple, usual=()),
    "changes": Parameter("Covariates taken as changes", kind=tuple, usual=()),
    "model": Parameter(
        "Model",
        help="The model behind your orders. The pages that explain optimal transport always show that model.",
        choices={name: kind.title for name, kind in ALL_MODELS.items()},
        usual=OptimalTransport.name,
    ),
    "weights": Parameter("Fixed weights", kind=tuple, usual=()),
    "loss": Parameter(
        "Loss",
        help="What every model minimises: the risk, less η times the mean return. Returns are in percent.",
        choices={name: kind.title for name, kind in LOSSES.items()},
        usual="variance",
    ),
    **dict(pair for kind in (OptimalTransport, *LOSSES.values(), Strategy, *BASELINES) for pair in _declared(kind)),
    "means_aside": Parameter(
        "Ignore estimated mean returns",
        help="The optimal-transport portfolio then minimises risk alone (η = 0). It is still evaluated with your η.",
        kind=bool,
        usual=False,
    ),
    "weigh_alike": Parameter(
        "Use my weighting of the past",
        help=(
            "Apply your half-life, outlier setting and scale of a move to the baselines too, to see what those "
            "settings add on their own."
        ),
        kind=bool,
        usual=False,
    ),
    "solver": Parameter("Solver", help="Every solver gives the same certified value.", choices=_SOLVERS, usual="auto"),
    "bounded": Parameter("Bounded support", help=f"{_BOUNDED} A solve can take seconds.", kind=bool, usual=False),
    "margin": Parameter(
        "Margin of the support", help="How far the support extends beyond the most extreme return.", high=10, usual=0.1
    ),
}
"""Each setting under its name in a link. `usual` is its default; None and () stand for the data set's own."""


def checked(name: str, value: Any) -> Any:
    """`value` clipped to the range of the setting `name`. One that makes no sense is a ValueError."""
    field = FIELDS[name]
    if field.choices and (isinstance(value, str) or isinstance(field.usual, str)):
        if value not in field.choices:
            raise ValueError(f"{name} must be one of {list(field.choices)}")
    elif field.kind in (float, int) and not (value is None is field.usual):
        return field.kind(_clipped(float(value), field.low, field.high))
    elif name in PAIRS:
        return tuple((key, _clipped(float(x), -1e15, 1e15)) for key, x in dict(value).items())
    elif field.kind is tuple and not field.choices:
        return tuple(dict.fromkeys(value or ()))
    return value.date() if isinstance(value, datetime.datetime) else value


def _clipped(value: float, low: float, high: float) -> float:
    if not math.isfinite(value):
        raise ValueError("not a finite number")
    return min(max(value, low), high) + 0.0  # adding zero turns −0 into 0
