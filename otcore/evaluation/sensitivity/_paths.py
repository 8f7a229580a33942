"""The weights as one parameter, or one covariate of x0, moves."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from otcore import _checks
from otcore._checks import Floats
from otcore.constraints import Constraints
from otcore.errors import DataError
from otcore.evaluation.metrics import _effective_assets
from otcore.evaluation.sensitivity._axes import axis_values
from otcore.evaluation.sensitivity._setting import Setting, as_setting, checked_name, checked_values, varied
from otcore.evaluation.sensitivity._walk import Progress, Walker, weights_of
from otcore.losses import Loss
from otcore.models import OptimalTransport
from otcore.regimes import classify
from otcore.sample import Sample

_POINTS = 40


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
    setting: Setting | OptimalTransport,
    loss: Loss,
    along: str = "rho",
    *,
    values: Any = None,
    constraints: Constraints | None = None,
    solver: str = "auto",
    progress: Progress | None = None,
) -> WeightPath:
    """Solve along "rho", "gamma", "eps" or "eta".

    `values` are in the units of `setting`. Without them ρ is absolute, and runs from ρ_min until the weights are
    all but equal; at ε = 0 it runs from 0 to just past ρ_max.
    """
    setting, along = as_setting(setting), checked_name(along)
    if values is not None:
        values = checked_values(values, along)
    elif along == "rho":
        setting = replace(setting, rho=setting.model(sample).rho, rho_as_multiple=False)
        values = _radii(sample, setting.model(sample), loss)
    else:
        values = axis_values(sample, setting, loss, along, _POINTS)
    steps = [varied(setting, loss, **{along: value}) for value in values]
    problems = ((sample, each.model(sample), its_loss) for each, its_loss in steps)
    tables = _follow(problems, pd.Index(values, name=along), sample, Walker(constraints, solver), progress)
    return WeightPath(along, setting, getattr(loss if along == "eta" else setting, along), *tables)


def what_if(
    sample: Sample,
    setting: Setting | OptimalTransport,
    loss: Loss,
    covariate: Hashable,
    *,
    over: Any = None,
    scale: float = 1.0,
    constraints: Constraints | None = None,
    solver: str = "auto",
    progress: Progress | None = None,
) -> WeightPath:
    """Solve as one covariate of x0 moves, and the others stay.

    Parameters
    ----------
    over
        Values of the covariate whose range is to be covered; by default those in the sample.
    scale
        What the covariate was divided by. `over` and the path are in the units it had before.
    """
    setting, scale = as_setting(setting), _checks.number(scale, "The covariate's scale", low=1e-300)
    if covariate not in sample.x0.index:
        raise DataError(f"There is no covariate {covariate!r}. Choose from {_checks.listed(sample.x0.index)}.")
    seen = sample.covariates[covariate] * scale if over is None else pd.Series(over).dropna()
    seen = _checks.array(seen, "over", ndim=1)
    if not len(seen):
        raise DataError(f"over holds no value of {covariate}.")
    values = np.unique(np.linspace(seen.min(), seen.max(), _POINTS))

    def problem(value: float) -> tuple[Sample, OptimalTransport, Loss]:
        x0 = sample.x0.mask(sample.x0.index == covariate, value / scale)
        moved = Sample(sample.covariates, sample.returns, x0, sample.cost, sample.unavailable)
        return moved, setting.model(moved), loss

    index = pd.Index(values, name=covariate)
    tables = _follow(map(problem, values), index, sample, Walker(constraints, solver), progress)
    return WeightPath("x0", setting, float(sample.x0[covariate]) * scale, *tables)


def _radii(sample: Sample, model: OptimalTransport, loss: Loss) -> Floats:
    regime = classify(sample, 0.0, model.gamma, model.eps)
    if not model.eps:
        return (regime.rho_max or 1.0) * np.concatenate([[0], np.geomspace(0.01, 0.99, _POINTS - 3), [1, 1.5]])
    # Returns move by about √((ρ − ρ_min)/ε): here from a fiftieth of their spread to many times it.
    spread = float(sample.returns.var(ddof=0).mean()) or 1.0
    far = model.eps * spread * (1000 + 10 * loss.eta**2) + 100 * regime.rho_min
    return regime.rho_min + np.concatenate([[0], np.geomspace(4e-4 * model.eps * spread, far, _POINTS + 1)])


def _follow(
    problems: Iterable[tuple[Sample, OptimalTransport, Loss]],
    index: pd.Index,
    sample: Sample,
    walker: Walker,
    progress: Progress | None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    answers = []
    for problem in problems:
        answers.append(walker.answer(*problem))
        if progress:
            progress(len(answers), len(index))
    weights = weights_of(answers, sample)
    points = {
        "status": [answer.status for answer in answers],
        "value": [answer.value for answer in answers],
        "effective_assets": _effective_assets(weights),
        "note": [answer.note for answer in answers],
    }
    return pd.DataFrame(weights, index, sample.assets), pd.DataFrame(points, index)
