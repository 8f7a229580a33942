"""The shorthand for a contestant: a model class with the values to try."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from itertools import product
from typing import Any

from otcore import Conditional, Empirical, EqualWeight, OptimalTransport, Robust, RobustConditional, _checks
from otcore.constraints import Constraints
from otcore.errors import DataError
from otcore.evaluation.tuning import PARAMETERS, Candidates, Strategies, named
from otcore.losses import LOSSES, Loss
from otcore.models import MODELS, Model
from otcore.sample import Sample
from otcore.strategy import Strategy


def numbers(values: Any, name: str, high: float = float("inf")) -> tuple[float, ...]:
    """One number or several, as distinct non-negative floats in increasing order."""
    several = isinstance(values, Iterable) and not isinstance(values, str) and getattr(values, "shape", None) != ()
    return tuple(sorted({_checks.number(value, name, high=high) for value in (values if several else [values])}))


@dataclass(frozen=True)
class Grid:
    """A model class and, for each of its parameters, one value or several to choose from.

    It is short for `Candidates.over` a strategy whose loss, window and constraints come from the settings.

    Parameters
    ----------
    rho, gamma, eps
        As the model takes them.
    gamma_share, rho_share, rho_multiple, rho_move
        In their place: values of a `Share`, a `Multiple` or a `Move`.
    cost
        The covariate cost, "squared" or "distance".
    loss
        "variance" or "cvar" to use this grid with that loss alone.

    Examples
    --------
    >>> Grid(OptimalTransport, gamma=0, eps=[0.1, 0.2], rho_multiple=1.1).candidates[-1]
    {'gamma': 0.0, 'eps': 0.2, 'rho_multiple': 1.1}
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
    rho_move: float | Iterable[float] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.model, type) or self.model not in MODELS.values():
            raise DataError(f"A grid needs a model class such as OptimalTransport, not {self.model!r}.")
        Strategy.parameters()["cost"].checked(self.cost, "cost")
        if self.loss not in (None, *LOSSES):
            raise DataError(f"A grid's loss must be one of {', '.join(LOSSES)} or None, not {self.loss!r}.")
        model = self.model.__name__
        vars(self).update({x: numbers(getattr(self, x), f"{x} of {model}", PARAMETERS[x].high) for x in AXES})
        given = self.model.keywords(self.candidates[0])
        if lacking := [name for name in self.model.parameters() if name in AXES and name not in given]:
            raise DataError(f"The grid of {model} needs values for {_checks.listed(lacking)}.")

    @property
    def axes(self) -> dict[str, tuple[float, ...]]:
        """The values of each parameter that has any, in increasing order."""
        return {name: getattr(self, name) for name in AXES if getattr(self, name)}

    @property
    def candidates(self) -> list[dict[str, float]]:
        """Every combination of the values."""
        return [dict(zip(self.axes, values, strict=True)) for values in product(*self.axes.values())]

    def model_on(self, sample: Sample, candidate: Mapping[str, float]) -> Model:
        """The model that `candidate` means on `sample`."""
        return replace(self.model.usual(), **self.model.keywords(candidate)).resolved(sample)


AXES = [name for name in PARAMETERS if any(each.name == name and each.default == () for each in fields(Grid))]


def paper_grids(cost: str | None = None) -> tuple[Grid, ...]:
    """The six models with the paper's grids, under one covariate `cost` or each under the one it was published with.

    Examples
    --------
    >>> [len(grid.candidates) for grid in paper_grids("squared")]
    [1, 1, 3, 3, 9, 9]
    """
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


@dataclass(frozen=True, kw_only=True)
class Contestants:
    """Who takes part in a study or a backtest: named `strategies`, or `grids` and the fields that they share."""

    strategies: Strategies | None = field(default=None, hash=False)
    grids: Sequence[Grid] = paper_grids("squared")
    window: int = 504
    assets: Sequence[Hashable] | None = None
    constraints: Constraints | None = None

    def __post_init__(self) -> None:
        shared = self._shared()
        probe = Strategy(EqualWeight(), next(iter(LOSSES.values()))(0), **shared)
        grids = tuple(self.grids) if isinstance(self.grids, Iterable) else (self.grids,)
        vars(self).update(grids=grids, assets=probe.assets)
        self._check_whole(window=2)
        for grid in grids:
            _checks.instance(grid, Grid, "Each of grids", "a Grid")
        if self.strategies is not None:
            vars(self).update(strategies=named(self.strategies))
            if stated := [name for name in ("grids", *shared) if getattr(self, name) != getattr(type(self), name)]:
                raise DataError(f"Named strategies bring their own {_checks.listed(stated)}. Set it on each Strategy.")

    def contestants(self, loss: Loss) -> dict[str, Candidates]:
        """The candidates of each name that `loss` judges. Those of a grid also decide by it."""
        if self.strategies is not None:
            return named(self.strategies)
        found: dict[str, Candidates] = {}
        for grid in (grid for grid in self.grids if grid.loss in (None, loss.name)):
            strategy = Strategy(grid.model.usual(), loss, cost=grid.cost, **self._shared())
            if strategy.label in found:
                raise DataError(f"{strategy.label} has more than one grid. Give each model one, or name strategies.")
            found[strategy.label] = Candidates.over(strategy, **grid.axes)
        if not found:
            raise DataError(f"No grid applies to the loss '{loss.name}'. Give at least one.")
        return found

    def _check_whole(self, **least: int) -> None:
        vars(self).update({name: _checks.whole(vars(self)[name], name, x, float("inf")) for name, x in least.items()})

    def _shared(self) -> dict[str, Any]:
        """The fields of a strategy that these settings restate for their grids."""
        return {each.name: getattr(self, each.name) for each in fields(Strategy) if hasattr(self, each.name)}
