"""Choosing among strategies by their losses on past blocks. The study and the backtest both tune this way."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, Self, TypeAlias

import numpy as np

from otcore import _checks
from otcore._checks import Floats
from otcore.errors import DataError
from otcore.losses import LOSSES
from otcore.models import MODELS
from otcore.parameters import Multiple, Parameter, Unit
from otcore.strategy import Strategy

__all__ = ["PARAMETERS", "Axis", "Candidates", "best_candidate", "comparable_means", "describe", "named"]


@dataclass(frozen=True)
class Axis:
    """A parameter in one of its units, as tables name it and with the range in which it can be tuned.

    Examples
    --------
    >>> PARAMETERS["eps"].beside(0.2, "highest")
    0.4
    """

    label: str
    help: str = ""
    low: float = 0.0
    high: float = np.inf

    def beside(self, value: float, side: str) -> float:
        """The next value beyond `value` on its "lowest" or "highest" side: shares halve or double, others step by 3."""
        step = 2.0 if self.high == 1 else 3.0
        room = (value - self.low) * (step if side == "highest" else 1 / step) or 0.1 * (side == "highest")
        return min(round(self.low + float(f"{room:.2g}"), 12), self.high)


def _axis(parameter: Parameter, unit: type[Unit] | None) -> Axis:
    symbol = parameter.symbol or parameter.label.lower()
    if unit is None:
        return Axis(symbol, parameter.help, parameter.low, parameter.high)
    label, low = ("ρ/ρ_min", 1.0) if unit is Multiple else (f"{symbol} ({unit.name})", 0.0)
    return Axis(label, f"{parameter.help} Here it is {unit.meaning}.", low, unit.high)


_DECLARED: list[Any] = [*MODELS.values(), *LOSSES.values(), Strategy]  # where two share a name, the last stands
_AXES = {key: _axis(x.parameters()[name], unit) for x in _DECLARED for key, (name, unit) in x.spellings().items()}
PARAMETERS = dict(sorted(_AXES.items(), key=lambda item: item[0].startswith("rho")))
"""Every parameter by its spelling, such as rho_move. The radius comes last, since it depends on the others."""


@dataclass(frozen=True)
class Candidates:
    """The strategies among which one contestant chooses. With a single one there is nothing to tune.

    Examples
    --------
    >>> from otcore import MeanVariance, Robust
    >>> radii = Candidates.over(Strategy(Robust(0.1), MeanVariance(1)), rho=[0.01, 0.1, 1])
    >>> best = best_candidate(np.array([[3.0, 2.0, 1.0], [3.0, 2.0, 2.5]]))
    >>> describe(radii.points[best]), radii.edges(best)
    ('ρ = 1', {'rho': 'highest'})
    """

    strategies: Sequence[Strategy]

    def __post_init__(self) -> None:
        given = tuple(self.strategies) if isinstance(self.strategies, Iterable) else (self.strategies,)
        for strategy in given or [None]:
            _checks.instance(strategy, Strategy, "Each candidate", "a Strategy")
        object.__setattr__(self, "strategies", given)

    def __len__(self) -> int:
        return len(self.strategies)

    @classmethod
    def over(cls, strategy: Strategy, **axes: Iterable[Any]) -> Self:
        """`strategy` at every combination of the values in `axes`, which are spelt as in `Strategy.varied`."""
        return cls([strategy.varied(**dict(zip(axes, point, strict=True))) for point in product(*axes.values())])

    @classmethod
    def around(cls, strategy: Strategy) -> Self:
        """A grid with `strategy` at its centre: each parameter that its model requires, a step lower and a step higher.

        Optimal transport tries only its own γ and the paper's, which is 0.

        Examples
        --------
        >>> from otcore import MeanVariance, OptimalTransport
        >>> Candidates.around(Strategy(OptimalTransport.usual(), MeanVariance(1))).axes
        {'gamma_share': [0.0, 0.05], 'eps': [0.1, 0.2, 0.4], 'rho_multiple': [1.17, 1.5, 2.5]}
        """
        model, axes = strategy.model, {}
        spelt, spellings = model.spelt(), model.spellings()
        for name in (x for x in PARAMETERS if x in spelt and not hasattr(type(model), spellings[x][0])):
            axis, value = PARAMETERS[name], spelt[name]
            beside = [axis.beside(max(value, axis.low), side) for side in ("lowest", "highest")]
            axes[name] = sorted({value, *([0.0] if "eps" in spelt and name.startswith("gamma") else beside)})
        return cls.over(strategy, **axes)

    def widened(self, winner: int) -> Self:
        """These candidates, and one more beyond `winner` for each edge that it lies on. Whole numbers stay as given."""
        strategy, point = self.strategies[winner], self.points[winner]
        sides = {name: side for name, side in self.edges(winner).items() if isinstance(point[name], float)}
        beyond = []
        for name, side in sides.items():
            with suppress(DataError):  # such as a tail share of 1
                beyond.append(strategy.varied(**{name: PARAMETERS[name].beside(point[name], side)}))
        return type(self)([*self.strategies, *beyond]) if beyond else self

    @cached_property
    def points(self) -> list[dict[str, Any]]:
        """The parameters of each candidate: its model's, and any other in which the candidates differ."""
        own = [each.model.spelt() for each in self.strategies]
        spelt = [each.spelt() | each.loss.spelt() | model for each, model in zip(self.strategies, own, strict=True)]
        differing = {name for name in PARAMETERS if len({point.get(name) for point in spelt}) > 1}
        points = [
            {name: point[name] for name in PARAMETERS if name in point and (name in differing or name in model)}
            for model, point in zip(own, spelt, strict=True)
        ]
        told_apart = len({tuple(point.items()) for point in points}) == len(points)
        return points if told_apart else [point | {"candidate": at + 1} for at, point in enumerate(points)]

    @cached_property
    def axes(self) -> dict[str, list[float]]:
        """The values, in rising order, of each parameter that is a number in every candidate."""
        names = [name for name in PARAMETERS if all(isinstance(x.get(name), int | float) for x in self.points)]
        return {name: sorted({point[name] for point in self.points}) for name in names}

    def edges(self, candidate: int) -> dict[str, str]:
        """The parameters in which `candidate` has the "lowest" or "highest" of several values, and could go further."""
        found, point = {}, self.points[candidate]
        for name, values in self.axes.items():
            if len(values) > 1 and point[name] == values[0] > PARAMETERS[name].low:
                found[name] = "lowest"
            elif len(values) > 1 and point[name] == values[-1] < PARAMETERS[name].high:
                found[name] = "highest"
        return found

    @cached_property
    def middle(self) -> int:
        """The candidate nearest to the middle of every axis, which serves until the past has something to say."""
        axes = self.axes.items()
        steps = [sum(abs(x.index(point[name]) - (len(x) - 1) // 2) for name, x in axes) for point in self.points]
        return steps.index(min(steps))


Strategies: TypeAlias = Mapping[str, Strategy | Iterable[Strategy] | Candidates]


def named(strategies: Strategies) -> dict[str, Candidates]:
    """The `Candidates` of each name, where a name may also stand for one strategy or for a list of them."""
    if not isinstance(strategies, Mapping) or not strategies or not all(isinstance(x, str) and x for x in strategies):
        raise DataError('strategies must map at least one name to a Strategy, as in {"Mine": strategy}.')
    given: Mapping[str, Any] = strategies
    return {name: each if isinstance(each, Candidates) else Candidates(each) for name, each in given.items()}


def describe(point: Mapping[str, Any]) -> str:
    """One of `Candidates.points` in the paper's symbols, such as "ε = 0.1, ρ/ρ_min = 1.5".

    Examples
    --------
    >>> describe({"eps": 0.1, "rho_multiple": 1.5})
    'ε = 0.1, ρ/ρ_min = 1.5'
    """
    values = {name: f"{x:g}" if isinstance(x, int | float) else x for name, x in point.items()}
    return ", ".join(f"{PARAMETERS.get(name, Axis(name)).label} = {value}" for name, value in values.items())


def comparable_means(losses: Floats) -> Floats:
    """The mean of each candidate's `losses` (blocks, candidates) over the blocks on which all of them have an answer.

    Otherwise a candidate would gain from failing in a crisis. One that would cost the others more than a fifth
    of their blocks is left out, as NaN.

    Examples
    --------
    >>> comparable_means(np.array([[2.0, 1.0], [4.0, np.nan]])).tolist()
    [3.0, nan]
    """
    answered = ~np.isnan(losses)
    if len(losses) and answered.all():
        return losses.mean(axis=0)
    counts = answered.sum(axis=0)
    common, kept = np.ones(len(losses), dtype=bool), []
    for column in np.argsort(-counts, kind="stable"):
        if (common & answered[:, column]).sum() >= max(0.8 * counts.max(), 1):
            common &= answered[:, column]
            kept.append(column)
    means = np.full(losses.shape[1], np.nan)
    if kept:
        means[kept] = losses[np.ix_(common, kept)].mean(axis=0)
    return means


def best_candidate(losses: Floats) -> int | None:
    """The column of `losses` (blocks, candidates) with the least comparable mean; None if none has an answer.

    Examples
    --------
    >>> best_candidate(np.array([[2.0, 1.0], [2.0, 2.5]]))
    1
    """
    means = comparable_means(losses)
    return None if np.isnan(means).all() else int(np.nanargmin(means))
