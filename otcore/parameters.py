"""How a choice is declared, and the units in which γ, ρ and the half-life follow the data."""

import math
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields
from functools import cache
from typing import Any, ClassVar, Self, TypeAlias

from otcore import _checks
from otcore._periods import defaults_for
from otcore.errors import DataError
from otcore.regimes import classify
from otcore.sample import Sample
from otcore.support import Ellipsoid

__all__ = ["Declared", "Margin", "Move", "Multiple", "Parameter", "Share", "Unit", "Usual"]

Amount: TypeAlias = float | Any
"""A number or a `Unit`. It is a number in a resolved model, which is where arithmetic is done with it."""


@dataclass(frozen=True, repr=False)
class Unit:
    """A value that becomes absolute only on a sample. `name` is its suffix in flags and files, as in rho_move.

    Examples
    --------
    >>> Move(0.3).name, Move(0.3).value
    ('move', 0.3)
    """

    value: float
    name: ClassVar[str]
    meaning: ClassVar[str]
    high: ClassVar[float] = math.inf

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", _checks.number(self.value, f"A {self.name}", high=self.high))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.value!r})"

    def absolute(self, sample: Sample, known: Mapping[str, float]) -> Any:
        """What this means on `sample`, where `known` has the model's absolute γ and ε, if it has any."""
        raise NotImplementedError

    @classmethod
    def of(cls, absolute: float, sample: Sample, known: Mapping[str, float]) -> Self | None:
        """The inverse of `absolute`, or None where this unit cannot state the number."""
        return None


class Share(Unit):
    """The cost to x0 within which this share of the sample's probability lies.

    Examples
    --------
    >>> from otcore import Conditional
    >>> Conditional(Share(0.5)).resolved(Sample([1, 2, 3], [0.1, 0.2, 0.3], x0=[0]))
    Conditional(gamma=4.0)
    """

    name, meaning, high = "share", "a share of the past", 1.0

    def absolute(self, sample: Sample, known: Mapping[str, float]) -> float:
        return sample.cost_quantile(self.value)

    @classmethod
    def of(cls, absolute: float, sample: Sample, known: Mapping[str, float]) -> Self | None:
        share = sample.share_within(absolute)
        return cls(share) if math.isclose(sample.cost_quantile(share), absolute) else None


class Multiple(Unit):
    """The radius ρ = value · ρ_min. Where ρ_min is 0 so is ρ, and nothing is robust: a `Move` has no such gap.

    Examples
    --------
    >>> from otcore import OptimalTransport
    >>> OptimalTransport(Multiple(1.5), gamma=0, eps=0.5).resolved(Sample([2, 3], [0.1, 0.2], x0=[0])).rho
    3.0
    """

    name, meaning = "multiple", "a multiple of ρ_min"

    def absolute(self, sample: Sample, known: Mapping[str, float]) -> float:
        return self._radius(self.value, _least(sample, known), known.get("eps", 1.0))

    @staticmethod
    def _radius(value: Any, least: Any, eps: Any) -> Any:
        """ρ from ρ_min and ε, for numbers or arrays."""
        return value * least

    @classmethod
    def of(cls, absolute: float, sample: Sample, known: Mapping[str, float]) -> Self | None:
        return cls(float(f"{absolute / least:.12g}")) if (least := _least(sample, known)) else None


class Move(Unit):
    """The radius ρ = ρ_min + ε · value².

    Once the fiber is filled, its returns can still be moved by `value` percent, root mean square. In a sample with a
    `move_scale`, they can be moved by `value` times that scale.

    Examples
    --------
    >>> from otcore import OptimalTransport
    >>> OptimalTransport(Move(3), gamma=0, eps=0.5).resolved(Sample([2, 3], [0.1, 0.2], x0=[0])).rho
    6.5
    """

    name, meaning = "move", "a move of the returns, in percent"

    def absolute(self, sample: Sample, known: Mapping[str, float]) -> float:
        return self._radius(self.value, _least(sample, known), known.get("eps", 1.0))

    @staticmethod
    def _radius(value: Any, least: Any, eps: Any) -> Any:
        """ρ from ρ_min and ε, for numbers or arrays."""
        return least + eps * value * value

    @classmethod
    def of(cls, absolute: float, sample: Sample, known: Mapping[str, float]) -> Self | None:
        spare, eps = absolute - _least(sample, known), known.get("eps", 1.0)
        return cls(float(f"{math.sqrt(spare / eps):.12g}")) if eps and spare >= 0 else None


class Margin(Unit):
    """The support `Ellipsoid.around(sample.returns, value, sample.probability)`, fitted anew to each sample.

    Examples
    --------
    >>> support = Margin(0.25).absolute(Sample([1, 2, 3], [-1, 1, 50], x0=[0], probability=[1, 1, 0]), {})
    >>> support.reach([[1]]).round(3).tolist()
    [0.8]
    """

    name, meaning = "margin", "the room beyond the most outlying return"

    def absolute(self, sample: Sample, known: Mapping[str, float]) -> Ellipsoid:
        return Ellipsoid.around(sample.returns, self.value, sample.probability)


class Usual(Unit):
    """A half-life of `value` times the usual one: 63 days, 42 weeks, 36 fortnights, 30 months, 22 quarters or 16 years.

    Longer periods give fewer returns a year to learn from, so the memory reaches further back in time.

    Examples
    --------
    >>> Usual(1).absolute(Sample([2, 3], [0.1, 0.2], x0=[0], period="month"), {})
    30.0
    """

    name, meaning = "usual", "a multiple of the usual one for the data's period"

    def absolute(self, sample: Sample, known: Mapping[str, float]) -> float:
        return self.value * defaults_for(sample.period).half_life

    @classmethod
    def of(cls, absolute: float, sample: Sample, known: Mapping[str, float]) -> Self | None:
        return cls(absolute / cls(1).absolute(sample, known))


def _least(sample: Sample, known: Mapping[str, float]) -> float:
    return classify(sample, 0.0, known["gamma"], known["eps"]).rho_min if "eps" in known else 0.0


@dataclass(frozen=True)
class Parameter:
    """One choice, from which its check, its flag, its key in a file and its control all follow.

    Attributes
    ----------
    label, symbol, help
        Its name in words, the paper's letter, and a line about it in which {period} stands for "day" or "week".
    kind, low, high
        A plain value is a float or an int in this range, or an instance of any other `kind`.
    choices
        The label of each allowed word, if the value is one.
    units
        The units in which it may also be stated.
    usual
        Where a flag or a control starts.

    Examples
    --------
    >>> Parameter("Fiber mass", "ε", high=1).checked(1, "eps")
    1.0
    """

    label: str
    symbol: str = ""
    help: str = ""
    kind: type = float
    low: float = 0.0
    high: float = math.inf
    choices: Mapping[str, str] = field(default_factory=dict, hash=False)
    units: tuple[type[Unit], ...] = ()
    usual: Any = None

    @property
    def title(self) -> str:
        return f"{self.label} {self.symbol}".strip()

    def checked(self, value: Any, name: str) -> Any:
        """`value` in its plain form, or a DataError that names the parameter."""
        subject = f"The {self.title[0].lower()}{self.title[1:]} ({name})"
        if isinstance(value, self.units):
            return value
        if self.choices and (isinstance(value, str) or self.kind is float or not isinstance(value, self.kind)):
            if isinstance(value, str) and value in self.choices:
                return value
            raise DataError(f"{subject} must be {' or '.join(map(repr, self.choices))}, not {value!r}.")
        if self.kind is int:
            return _checks.whole(value, subject, int(self.low))
        if self.kind is float and not isinstance(value, Unit):
            return _checks.number(value, subject, self.low, self.high)
        if isinstance(value, self.kind):
            return value
        forms = ["number" if self.kind is float else self.kind.__name__, *(unit.__name__ for unit in self.units)]
        raise DataError(f"{subject} must be of the type {' or '.join(forms)}, not {value!r}.")


def declare(parameter: Parameter, default: Any = MISSING) -> Any:
    """A dataclass field that carries `parameter`. A default of None stays allowed."""
    return field(default=default, metadata={"parameter": parameter})


class Declared:
    """A frozen dataclass whose fields carry a `Parameter` each: a model, a loss or a strategy.

    Examples
    --------
    >>> from otcore import OptimalTransport
    >>> OptimalTransport(Move(0.3), Share(0.05), eps=0.5).spelt()
    {'rho_move': 0.3, 'gamma_share': 0.05, 'eps': 0.5}
    """

    def __post_init__(self) -> None:
        for name, parameter in self.parameters().items():
            if (value := getattr(self, name)) is not None or getattr(type(self), name, MISSING) is not None:
                object.__setattr__(self, name, parameter.checked(value, name))

    @classmethod
    @cache
    def parameters(cls) -> dict[str, Parameter]:
        """The declaration of each field that has one."""
        declared: Any = cls
        return {each.name: each.metadata["parameter"] for each in fields(declared) if each.metadata}

    @classmethod
    def spellings(cls) -> dict[str, tuple[str, type[Unit] | None]]:
        """The field and the unit behind each name that flags, grids and files use: rho, rho_multiple, rho_move."""
        return {
            f"{name}_{unit.name}" if unit else name: (name, unit)
            for name, parameter in cls.parameters().items()
            for unit in (None, *parameter.units)
        }

    @classmethod
    def keywords(cls, spelt: Mapping[str, Any]) -> dict[str, Any]:
        """{"rho_move": 0.3} as the arguments {"rho": Move(0.3)}. The inverse of `spelt`."""
        spellings, found = cls.spellings(), {}
        for key, value in spelt.items():
            if key not in spellings:
                raise DataError(f"{cls.__name__} has no parameter {key}. It takes {', '.join(spellings) or 'none'}.")
            name, unit = spellings[key]
            if name in found:
                raise DataError(f"{name} of {cls.__name__} is given in two units. Keep one of them.")
            found[name] = unit(value) if unit else value
        return found

    def spelt(self) -> dict[str, Any]:
        """The parameters that are set, each under the name that says its unit."""
        values = {name: getattr(self, name) for name in self.parameters() if getattr(self, name) is not None}
        return dict((f"{name}_{x.name}", x.value) if isinstance(x, Unit) else (name, x) for name, x in values.items())
