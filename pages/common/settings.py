"""Everything that the visitor has chosen. Names, defaults and ranges follow from otcore's declarations."""

import datetime
import math
from collections.abc import Iterator
from dataclasses import replace
from types import SimpleNamespace
from typing import Any, Self

from otcore import OptimalTransport, Strategy
from otcore.losses import LOSSES
from otcore.market import BUNDLED
from otcore.models import MODELS
from otcore.parameters import Declared, Margin, Parameter, Unit
from pages.common.mandate import Mandate

BASELINES = [kind for kind in MODELS.values() if kind is not OptimalTransport]
LATEST = datetime.date.max  # as a decision date, the last one that the data has
WEIGHING = ("half_life", "outliers", "move_scale")  # fields of a strategy that the baselines do without
# Ranges that are narrower here than in the library.
_RANGES = {
    "eta": (0, 1000),
    "tau": (0.001, 0.999),
    "dr_rho": (0, 1000),
    "window": (2, 100_000),
    "half_life": (0.1, 100_000),
}
_SOLVERS = {"auto": "Direct (fastest)", "clarabel": "Clarabel through cvxpy", "mosek": "MOSEK through cvxpy"}
_BOUNDED = "Confine returns to an ellipsoid round the window. An uninformative point then has a portfolio."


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
    if isinstance(part, OptimalTransport):
        support: Any = part.support
        found |= {"bounded": True, "margin": support.value} if support else {"bounded": False}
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
    "assets": Parameter("Assets", help="Leave it empty for all. To drop a few, use Constraints.", kind=tuple, usual=()),
    "date": Parameter("Decision date", help="The close at which the portfolio is chosen.", kind=datetime.date),
    "horizon": Parameter("Out-of-sample block", "", "For how many {period}s the portfolios are judged.", int, 1, 10**5),
    "x0": Parameter("Market state", "x₀", kind=tuple, usual=()),
    "changes": Parameter("Covariates taken as changes", kind=tuple, usual=()),
    "loss": Parameter(
        "Loss",
        help="What every model minimises: the risk, less η times the mean return. Returns are in percent.",
        choices={name: kind.title for name, kind in LOSSES.items()},
        usual="variance",
    ),
    **dict(pair for kind in (OptimalTransport, *LOSSES.values(), Strategy, *BASELINES) for pair in _declared(kind)),
    "means_aside": Parameter(
        "Set estimated means aside",
        help="The optimal-transport portfolio minimises risk alone (η = 0), and is still judged with your η.",
        kind=bool,
        usual=False,
    ),
    "weigh_alike": Parameter(
        "Weigh the past as the sidebar does",
        help="Give the baselines the sidebar's half-life, outliers and scale of a move, to see what those add alone.",
        kind=bool,
        usual=False,
    ),
    "solver": Parameter("Solver", help="All give the same certified value.", choices=_SOLVERS, usual="auto"),
    "bounded": Parameter("Bounded support", help=f"{_BOUNDED} A solve can take seconds.", kind=bool, usual=False),
    "margin": Parameter("Margin of the support", help="Room beyond the most outlying return.", high=10, usual=0.1),
    "mandate": Parameter("Constraints", kind=Mandate, usual=Mandate()),
}
"""Each setting under its name in a link. `usual` is its default; None and () stand for the data set's own."""


class Settings(SimpleNamespace):
    """A value for each of `FIELDS`, as typed, and the pages' `own` as (name, text). It is never changed in place."""

    def __init__(self, **values: Any) -> None:
        super().__init__(**{name: field.usual for name, field in FIELDS.items()} | {"own": ()} | values)

    def changed(self, **changes: Any) -> Self:
        """A copy with `changes`, each clipped to its range. A value that makes no sense is a ValueError."""
        result = type(self)(**vars(self) | {name: _checked(name, value) for name, value in changes.items()})
        clipped = {
            name: min(x, unit.high) for name in FIELDS if (unit := result.unit(name)) and (x := vars(result)[name])
        }
        return type(self)(**vars(result) | clipped)

    def with_own(self, name: str, text: str | None) -> Self:
        """A copy with a page's own setting `name` changed. None stands for its default."""
        own = sorted(item for item in (dict(self.own) | {name: text}).items() if item[1] is not None)
        return type(self)(**vars(self) | {"own": tuple(own)})

    def on_data(self, data: str) -> Self:
        """The same model on another data set, without the choices that named the old one's dates and columns."""
        date = None if not data or data in BUNDLED else LATEST  # one's own data is there for today's decision
        return self.changed(data=data, assets=(), date=date, window=None, horizon=None, x0=(), changes=())

    def unit(self, name: str) -> type[Unit] | None:
        return next((unit for unit in FIELDS[name].units if unit.name == vars(self)[f"{name}_unit"]), None)

    def stated(self, name: str) -> Any:
        """The setting `name` in its unit, such as Share(0.05)."""
        value, unit = vars(self)[name], self.unit(name)
        return value if unit is None or value is None else unit(value)

    def built(self, kind: Any, **others: Any) -> Any:
        """The model, loss or strategy of the class `kind` that these settings state."""
        if kind is OptimalTransport and self.bounded:
            others.setdefault("support", Margin(self.margin))
        return kind(**{name: self.stated(key) for name, key in names(kind).items()} | others)


def _checked(name: str, value: Any) -> Any:
    field = FIELDS[name]
    if field.choices and (isinstance(value, str) or isinstance(field.usual, str)):
        if value not in field.choices:
            raise ValueError(f"{name} must be one of {list(field.choices)}")
    elif field.kind in (float, int) and not (value is None is field.usual):
        return field.kind(_clipped(float(value), field.low, field.high))
    elif name == "x0":
        return tuple((key, _clipped(float(x), -1e15, 1e15)) for key, x in dict(value).items())
    elif name in ("assets", "changes"):
        return tuple(dict.fromkeys(value or ()))
    return value.date() if isinstance(value, datetime.datetime) else value


def _clipped(value: float, low: float, high: float) -> float:
    if not math.isfinite(value):
        raise ValueError("not a finite number")
    return min(max(value, low), high) + 0.0  # adding zero turns −0 into 0
