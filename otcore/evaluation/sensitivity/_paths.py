"""The weights as one parameter, or one covariate of x0, moves."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from otcore import _checks
from otcore._checks import Floats
from otcore.constraints import Constraints
from otcore.errors import DataError
from otcore.evaluation.sensitivity._axes import axis_values, rounded
from otcore.evaluation.sensitivity._setting import Setting, Subject, checked_name, checked_values, strategy_of, varied
from otcore.evaluation.sensitivity._sweep import Progress, Step, Sweep, nearest, tables, thinned
from otcore.losses import Loss
from otcore.models import OptimalTransport
from otcore.sample import Sample

_POINTS, _COARSE = 40, 7


@dataclass(frozen=True, eq=False)
class WeightPath:
    """The optimal-transport portfolio at each point of a path.

    Attributes
    ----------
    along
        "rho", "gamma", "eps" or "eta", or "x0" when a covariate moves.
    setting
        The parameters that stay, and the units of the one that moves.
    current
        Where on the path the given setting, or the sample's own x0, lies.
    weights
        A row for each point, NaN where it has no answer, and a column for each asset.
    points
        With the same index: `status` (a regime or "failed"), `value`, `effective_assets` and `note`.
    """

    along: str
    setting: Setting
    current: float
    weights: pd.DataFrame
    points: pd.DataFrame


def weight_path(
    sample: Sample,
    setting: Subject,
    loss: Loss | None = None,
    along: str = "rho",
    *,
    values: Any = None,
    constraints: Constraints | None = None,
    solver: str = "auto",
    progress: Progress | None = None,
    draft: Callable[[WeightPath], object] | None = None,
    workers: int | None = None,
) -> WeightPath:
    """Solve along "rho", "gamma", "eps" or "eta". `setting` is a model, or a `Strategy`, which needs no `loss`.

    `values` are in the units of `setting`. Without them ρ runs from ρ_min until the weights are all but equal, and
    at ε = 0 from 0 to just past ρ_max; it is absolute, unless it is a move. `progress`, `draft` and `workers` are as
    in `parameter_map`.

    Examples
    --------
    >>> from otcore import MeanVariance
    >>> sample = Sample([1, 2], [[1, -3], [-1, 3]], x0=[0])
    >>> path = weight_path(sample, OptimalTransport(3, gamma=0, eps=1), MeanVariance(0))
    >>> path.weights.iloc[[0, -1], 0].round(2).tolist()
    [0.75, 0.52]
    """
    strategy, along = strategy_of(setting, loss, constraints), checked_name(along)
    if values is not None:
        values = checked_values(values, along)
    elif along == "rho":
        stated = Setting.of(strategy)
        model: Any = stated.model(sample)
        values = _radii(sample, model, strategy.loss)
        if stated.rho_as_move and model.eps:
            values = np.unique(rounded(np.sqrt((values - values[0]) / model.eps), 3))
        else:
            strategy = strategy.varied(rho=model.rho)
    else:
        values = axis_values(sample, strategy, strategy.loss, along, _POINTS)
    for end in values[[0, -1]]:  # refuse a value out of range before the first solve
        varied(strategy, **{along: end})
    setting = Setting.of(strategy)
    path = partial(WeightPath, along, setting, getattr(strategy.loss if along == "eta" else setting, along))
    sweep = Sweep(strategy, len(values), solver, progress, workers)
    return _followed(sweep, pd.Index(values, name=along), lambda value: Step(sample, {along: value}), path, draft)


def what_if(
    sample: Sample,
    setting: Subject,
    loss: Loss | None,
    covariate: Hashable,
    *,
    over: Any = None,
    scale: float = 1.0,
    constraints: Constraints | None = None,
    solver: str = "auto",
    progress: Progress | None = None,
    draft: Callable[[WeightPath], object] | None = None,
    workers: int | None = None,
) -> WeightPath:
    """Solve as one covariate of x0 moves, and the others stay. `setting` and `loss` are as in `weight_path`.

    Parameters
    ----------
    over
        Values of the covariate whose range is to be covered; by default those in the sample.
    scale
        What the covariate was divided by. `over` and the path are in the units it had before.

    Examples
    --------
    >>> from otcore import MeanVariance
    >>> sample = Sample([0, 1], [[1, 0], [0, 1]], x0=[0])
    >>> what_if(sample, Setting(1, 0, 0.5, True), MeanVariance(1), 0).weights.iloc[[0, -1], 0].round(2).tolist()
    [1.0, 0.0]
    """
    strategy = strategy_of(setting, loss, constraints)
    scale = _checks.number(scale, "The covariate's scale", low=1e-300)
    if covariate not in sample.x0.index:
        raise DataError(f"There is no covariate {covariate!r}. Choose from {_checks.listed(sample.x0.index)}.")
    seen = sample.covariates[covariate] * scale if over is None else pd.Series(over).dropna()
    seen = _checks.array(seen, "over", ndim=1)
    if not len(seen):
        raise DataError(f"over holds no value of {covariate}.")
    values = np.unique(np.linspace(seen.min(), seen.max(), _POINTS))
    path = partial(WeightPath, "x0", Setting.of(strategy), float(sample.x0[covariate]) * scale)

    def step(value: float) -> Step:
        return Step(sample.changed(x0=sample.x0.mask(sample.x0.index == covariate, value / scale)), {})

    sweep = Sweep(strategy, len(values), solver, progress, workers)
    return _followed(sweep, pd.Index(values, name=covariate), step, path, draft)


def _followed(
    sweep: Sweep,
    values: pd.Index,
    step: Callable[[float], Step],
    path: Callable[[pd.DataFrame, pd.DataFrame], WeightPath],
    draft: Callable[[WeightPath], object] | None,
) -> WeightPath:
    """Solve a few of the points, and then the others from the nearest of those."""
    some = thinned(len(values), _COARSE)
    steps, others = [step(value) for value in values[some]], np.setdiff1d(np.arange(len(values)), some)
    found, sample = dict(zip(some, sweep.cells(steps), strict=True)), steps[0].sample
    if draft is not None:
        draft(path(*tables(list(found.values()), sample, values[some])))
    starts = [found[place] for place in nearest(some, len(values))[others]]
    found.update(zip(others, sweep.cells([step(value) for value in values[others]], starts), strict=True))
    return path(*tables([found[place] for place in sorted(found)], sample, values))


def _radii(sample: Sample, model: OptimalTransport, loss: Loss) -> Floats:
    regime = model.regime(sample)
    if not model.eps:
        return (regime.rho_max or 1.0) * np.concatenate([[0], np.geomspace(0.01, 0.99, _POINTS - 3), [1, 1.5]])
    # Returns move by about √((ρ − ρ_min)/ε): here from a fiftieth of their spread to many times it.
    scale = 1.0 if sample.move_scale is None else sample.move_scale.where(sample.move_scale > 0)
    spread = float(np.nan_to_num((sample.returns.var(ddof=0) / scale**2).mean())) or 1.0
    far = model.eps * spread * (1000 + 10 * loss.eta**2) + 100 * regime.rho_min
    return regime.rho_min + np.concatenate([[0], np.geomspace(4e-4 * model.eps * spread, far, _POINTS + 1)])
