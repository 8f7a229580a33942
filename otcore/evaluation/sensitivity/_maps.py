"""Maps over two parameters, on one date or averaged over several."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from otcore._checks import Floats
from otcore.constraints import Constraints
from otcore.errors import DataError
from otcore.evaluation.metrics import _effective_assets, _metric_arrays
from otcore.evaluation.sensitivity._axes import axis_values, frontier
from otcore.evaluation.sensitivity._setting import Setting, as_setting, checked_name, checked_values, varied
from otcore.evaluation.sensitivity._walk import FAILED, Answer, Progress, Walker, weights_of
from otcore.losses import Loss
from otcore.market import _calendar
from otcore.models import Model, OptimalTransport
from otcore.regimes import RegimeKind
from otcore.sample import Sample
from otcore.solvers._solve import solve

MEASURES = {
    "value": "Worst-case loss",
    "realised_loss": "Realised loss",
    "sharpe": "Realised Sharpe ratio",
    "effective_assets": "Effective number of assets",
    "distance": "Distance from a baseline",
}
PARTIAL = "partial"
_ANSWERED = RegimeKind.INFORMATIVE.value


@dataclass(frozen=True, eq=False)
class _Problem:
    sample: Sample
    constraints: Constraints | None
    solver: str


@dataclass(frozen=True, eq=False)
class ParameterMap:
    """The optimal-transport portfolio in each cell of a grid.

    Attributes
    ----------
    x, y
        The two parameters that vary. `setting` and `loss` hold the others.
    cells
        A row for each cell, `x` running fastest. Its columns are the two parameters, in the units of `setting`;
        `status`, which is a regime or "failed"; the measures, NaN where there is no answer; and `note`, which
        says why not. An average also has the status "partial", and a standard error for each measure.
    weights
        A row for each cell and a column for each asset; None for an average.
    frontier
        Points of the curves ρ = ρ_min and ρ = ρ_max: the columns are `curve` and the two parameters.
    """

    x: str
    y: str
    setting: Setting
    loss: Loss
    cells: pd.DataFrame
    weights: pd.DataFrame | None
    frontier: pd.DataFrame
    _problem: _Problem | None = field(repr=False)

    def table(self, column: str) -> pd.DataFrame:
        """One column of `cells`, with a row for each value of `y` and a column for each value of `x`."""
        if column not in self.cells.columns[2:]:
            hint = " Call against(baseline) first." if column == "distance" else ""
            raise DataError(f"This map has no {column!r}; it has {', '.join(self.cells.columns[2:])}.{hint}")
        return self.cells.pivot(index=self.y, columns=self.x, values=column)

    def against(self, baseline: Model) -> "ParameterMap":
        """The map with the measure "distance": half of Σ|w − b|, the share of wealth that `baseline` places elsewhere.

        Where η varies, the baseline is solved for each η.
        """
        if self._problem is None or self.weights is None:
            raise DataError("An average has no weights. Call against(baseline) on each date's map, then average.")
        sample, constraints, solver = self._problem.sample, self._problem.constraints, self._problem.solver
        etas = self.cells["eta"].to_numpy() if "eta" in self.cells else np.full(len(self.cells), self.loss.eta)
        weights, distance, solution = self.weights.to_numpy(), np.empty(len(etas)), None
        for eta in np.unique(etas):
            solution = solve(sample, baseline, replace(self.loss, eta=eta), constraints, solver, solution)
            distance[etas == eta] = np.abs(weights[etas == eta] - solution.weights[sample.assets].to_numpy()).sum(1) / 2
        return replace(self, cells=self.cells.assign(distance=distance))


def parameter_map(
    sample: Sample,
    setting: Setting | OptimalTransport,
    loss: Loss,
    x: str = "eps",
    y: str = "rho",
    *,
    values: Mapping[str, Any] | None = None,
    future: pd.DataFrame | None = None,
    periods_per_year: float | None = None,
    constraints: Constraints | None = None,
    solver: str = "auto",
    progress: Progress | None = None,
) -> ParameterMap:
    """Solve over a grid of two of "rho", "gamma", "eps" and "eta".

    Parameters
    ----------
    values
        Rising values for `x` or `y` or both, in the units of `setting`. The default is `axis_values`.
    future
        The returns after the decision, (n, m). Without any, the realised measures are NaN.
    periods_per_year
        By default it follows from the dates, and is 252 if there are none.
    progress
        Called with (cells done, cells in all). An exception that it raises stops the work.
    """
    setting, values = as_setting(setting), values or {}
    if checked_name(x) == checked_name(y):
        raise DataError("A map needs two different parameters.")
    axes = {
        name: checked_values(values[name], name)
        if name in values
        else axis_values(sample, setting, loss, name, 20, other)
        for name, other in ((x, y), (y, x))
    }
    for name in values:
        checked_name(name, (x, y))
    for end in (0, -1):  # refuse a value out of range before the first solve
        varied(setting, loss, **{name: axis[end] for name, axis in axes.items()})
    answers = _walk(sample, setting, loss, axes, Walker(constraints, solver), progress)
    weights = weights_of(answers, sample)
    cells = pd.DataFrame({x: np.tile(axes[x], len(axes[y])), y: np.repeat(axes[y], len(axes[x]))})
    if periods_per_year is None:
        periods_per_year = _calendar.periods_per_year(future, sample.returns)
    realised, sharpe = _realised(weights, sample, future, cells.get("eta", loss.eta), loss, periods_per_year)
    cells = cells.assign(
        status=[answer.status for answer in answers],
        value=[answer.value for answer in answers],
        realised_loss=realised,
        sharpe=sharpe,
        effective_assets=_effective_assets(weights),
        note=[answer.note for answer in answers],
    )
    table, problem = pd.DataFrame(weights, columns=sample.assets), _Problem(sample, constraints, solver)
    return ParameterMap(x, y, setting, loss, cells, table, frontier(sample, setting, axes), problem)


def average_maps(maps: Sequence[ParameterMap]) -> ParameterMap:
    """The mean of each measure over `maps`, which share a grid and differ in their date.

    Only a cell with an answer on every date gets a mean, so that all means cover the same dates. The standard
    errors, such as `sharpe_error`, take the dates as independent, which overlapping blocks are not.
    """
    if not maps:
        raise DataError("There is no map to average.")
    first, count = maps[0], len(maps)
    grid = first.cells[[first.x, first.y]]
    units = {(each.setting.rho_as_multiple, each.setting.gamma_as_share) for each in maps}
    if len(units) > 1 or not all(each.cells.iloc[:, :2].equals(grid) for each in maps):
        raise DataError("These maps have different grids. Give each the same setting and the same values.")
    statuses = np.array([each.cells["status"] for each in maps])
    status = np.where((statuses == statuses[0]).all(axis=0), statuses[0], PARTIAL)
    cells = grid.assign(status=np.where((statuses == FAILED).any(axis=0), FAILED, status))
    for measure in MEASURES:
        if all(measure in each.cells for each in maps):
            stack = np.array([each.cells[measure] for each in maps])
            cells[measure] = stack.mean(axis=0)
            cells[f"{measure}_error"] = stack.std(axis=0, ddof=1) / np.sqrt(count) if count > 1 else np.nan
    cells["note"] = [_tally(column) for column in statuses.T]
    # In multiples of ρ_min the frontier is the same on every date. In any other unit each date has its own.
    shared = first.frontier if first.setting.rho_as_multiple else first.frontier.iloc[:0]
    return ParameterMap(first.x, first.y, first.setting, first.loss, cells, None, shared, None)


def _tally(statuses: Any) -> str:
    kinds, counts = np.unique(statuses[statuses != _ANSWERED], return_counts=True)
    parts = [f"{kind.capitalize()} on {n} of {len(statuses)} dates." for kind, n in zip(kinds, counts, strict=True)]
    return " ".join(parts)


def _walk(
    sample: Sample, setting: Setting, loss: Loss, axes: dict[str, Floats], walker: Walker, progress: Progress | None
) -> list[Answer]:
    """Snake through the grid, so that each solve starts next door."""
    (x, xs), (y, ys) = axes.items()
    found: dict[tuple[int, int], Answer] = {}
    for row in range(len(ys)):
        step = -1 if row % 2 else 1
        for column in range(len(xs))[::step]:
            around = (found.get(cell) for cell in ((row, column - step), (row - 1, column), (row - 1, column + step)))
            near = next((answer.solution for answer in around if answer and answer.solution), None)
            here, its_loss = varied(setting, loss, **{x: xs[column], y: ys[row]})
            found[row, column] = walker.answer(sample, here.model(sample), its_loss, near)
            if progress:
                progress(len(found), len(xs) * len(ys))
    return [found[cell] for cell in sorted(found)]


def _realised(
    weights: Floats, sample: Sample, future: pd.DataFrame | None, eta: Any, loss: Loss, periods_per_year: float
) -> tuple[Floats, Floats]:
    """The loss, at each cell's own η, and the Sharpe ratio. A missing return counts as 0."""
    if future is None or not len(future):
        return np.full(len(weights), np.nan), np.full(len(weights), np.nan)
    if not isinstance(future, pd.DataFrame) or not sample.assets.isin(future.columns).all():
        raise DataError("future must be a DataFrame with a column for each of the sample's assets.")
    returns = future[sample.assets].fillna(0.0).to_numpy(dtype=float) @ weights.T
    metrics = _metric_arrays(returns, replace(loss, eta=0.0), periods_per_year)
    return metrics["expected_loss"] - np.asarray(eta) * metrics["mean"], metrics["sharpe"]
