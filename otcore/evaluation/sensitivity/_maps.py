"""Maps over two parameters, on one date or averaged over several."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from otcore.constraints import Constraints
from otcore.errors import DataError
from otcore.evaluation._reference_returns import tracked_returns
from otcore.evaluation.metrics import _metric_arrays
from otcore.evaluation.sensitivity._axes import axis_values, frontier
from otcore.evaluation.sensitivity._setting import Setting, Subject, checked_name, checked_values, strategy_of, varied
from otcore.evaluation.sensitivity._sweep import FAILED, Cell, Progress, Step, Sweep, nearest, tables, thinned
from otcore.losses import Loss
from otcore.market import _calendar
from otcore.models import Model
from otcore.regimes import RegimeKind
from otcore.sample import Sample
from otcore.strategy import Strategy

MEASURES = {
    "value": "Worst-case loss",
    "realised_loss": "Realised loss",
    "sharpe": "Realised Sharpe ratio",
    "effective_assets": "Effective number of assets",
    "distance": "Distance from a baseline",
}
"""What a map can show, with its title."""
PARTIAL = "partial"
_COARSE = 4  # cells a side that are solved first
_ANSWERED = RegimeKind.INFORMATIVE.value


@dataclass(frozen=True, eq=False)
class ParameterMap:
    """The optimal-transport portfolio in each cell of a plane of two parameters.

    Attributes
    ----------
    x, y
        The two parameters that vary. `setting` and `loss` hold the others.
    cells
        A row for each cell, `x` running fastest. Its columns are the two parameters, in the units of `setting`;
        `status`, which is a regime or "failed"; the measures, NaN where there is no answer; and `note`, which
        says why not. An average also has the status "partial", and a standard error for each measure.
        The measures are the optimal `value`; the `realised_loss` (at the cell's own η) and the annualised `sharpe` of
        the following block, before costs; `effective_assets`, 1 / Σw²; and the `distance` Σ|w − b| / 2 from a baseline.
        Against a tracked benchmark both losses are those of the active return. The realised loss is NaN if an index
        does not cover the block.
    weights
        A row for each cell and a column for each asset; None for an average.
    frontier
        Points of the curves ρ = ρ_min and ρ = ρ_max: the columns are `curve` and the two parameters.

    Examples
    --------
    >>> from otcore import MeanVariance, OptimalTransport
    >>> from otcore.teaching import toy_sample
    >>> strategy = Strategy(OptimalTransport(rho=0.8, gamma=1, eps=0.5), MeanVariance(1))
    >>> result = parameter_map(toy_sample(), strategy, values={"eps": [0.2, 0.5], "rho": [0.5, 1]})
    >>> result.table("value").round(2).to_dict()  # by ε, then ρ
    {0.2: {0.5: 2.45, 1.0: 4.52}, 0.5: {0.5: 1.1, 1.0: 1.93}}
    """

    x: str
    y: str
    setting: Setting
    loss: Loss
    cells: pd.DataFrame
    weights: pd.DataFrame | None
    frontier: pd.DataFrame
    _problem: tuple[Sample, Strategy, str] | None = field(repr=False)

    def table(self, column: str) -> pd.DataFrame:
        """One column of `cells`, with a row for each value of `y` and a column for each value of `x`."""
        if column not in self.cells.columns[2:]:
            hint = " Call against(baseline) first." if column == "distance" else ""
            raise DataError(f"This map has no {column!r}; it has {', '.join(self.cells.columns[2:])}.{hint}")
        return self.cells.pivot(index=self.y, columns=self.x, values=column)

    def against(self, baseline: Model | Strategy | str, sample: Sample | None = None) -> "ParameterMap":
        """The map with the measure "distance": half of Σ|w − b|, the share of wealth that `baseline` places elsewhere.

        A model takes the map's loss and constraints, and a strategy has its own. Either is solved on `sample`, by
        default the map's, and where η varies, for each η. A map from `maps_over_dates` takes the name of a baseline.
        """
        if isinstance(baseline, str) and f"distance from {baseline}" in self.cells:
            return replace(self, cells=self.cells.assign(distance=self.cells[f"distance from {baseline}"]))
        if self._problem is None or self.weights is None:
            raise DataError("This map has no weights. Call against(baseline) on each date's map, then average.")
        own, strategy, solver = self._problem
        rival = baseline if isinstance(baseline, Strategy) else strategy.varied(model=baseline)
        etas = self.cells["eta"].to_numpy() if "eta" in self.cells else np.full(len(self.cells), rival.loss.eta)
        distance, solution = np.empty(len(etas)), None
        for eta in np.unique(etas):
            solution = rival.varied(eta=eta).solve(
                own if sample is None else sample, solver=solver, start=solution, search="quick"
            )
            theirs = solution.weights.drop(list(solution.kept))
            apart = self.weights[etas == eta].to_numpy() - theirs.reindex(own.assets, fill_value=0.0).to_numpy()
            distance[etas == eta] = (np.abs(apart).sum(1) + theirs.drop(own.assets, errors="ignore").abs().sum()) / 2
        return replace(self, cells=self.cells.assign(distance=distance))


def parameter_map(
    sample: Sample,
    setting: Subject,
    loss: Loss | None = None,
    x: str = "eps",
    y: str = "rho",
    *,
    values: Mapping[str, Any] | None = None,
    future: pd.DataFrame | None = None,
    periods_per_year: float | None = None,
    constraints: Constraints | None = None,
    solver: str = "auto",
    progress: Progress | None = None,
    draft: Callable[[ParameterMap], object] | None = None,
    workers: int | None = None,
    since: Any = None,
) -> ParameterMap:
    """Solve over a plane of two of "rho", "gamma", "eps" and "eta".

    Parameters
    ----------
    setting, loss
        A model and its loss. Or a `Strategy`, with its own loss and constraints, and `sample` from its `sample`:
        then `loss`, if given, only judges the realised returns.
    values
        Rising values for `x` or `y` or both, in the units of `setting`. The default is `axis_values`.
    future
        The returns after the decision, (n, m). Without any, the realised measures are NaN.
    periods_per_year
        By default it follows from the dates, and is 252 if there are none.
    progress
        Called with (cells done, cells in all). An exception that it raises stops the work.
    draft
        Called with the map of up to 4 × 4 of the cells, which are solved first.
    workers
        The number of threads, by default one for each core where that pays. It changes no result.
    since
        The close of the decision, as in `Comparison.of`.

    Examples
    --------
    >>> from otcore import MeanVariance, Multiple, OptimalTransport
    >>> sample = Sample([1, 2, 3], [[1, -3], [-1, 3], [0, 1]], x0=[0])
    >>> strategy = Strategy(OptimalTransport(Multiple(1.5), gamma=0, eps=0.5), MeanVariance(eta=1))
    >>> parameter_map(sample, strategy, values={"eps": [0.5], "rho": [0.9, 2]}).cells["status"].tolist()
    ['infeasible', 'informative']
    """
    strategy, judge = strategy_of(setting, loss, constraints), loss if isinstance(setting, Strategy) else None
    setting, loss, values = Setting.of(strategy), strategy.loss, values or {}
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
        varied(strategy, **{name: axis[end] for name, axis in axes.items()})
    if periods_per_year is None:
        periods_per_year = _calendar.periods_per_year(future, sample.returns)
    sweep = Sweep(strategy, len(axes[x]) * len(axes[y]), solver, progress, workers)
    found: dict[tuple[int, int], Cell] = {}

    def solve(columns: Any, rows: Any, near: Callable[[int, int], Cell] | None = None) -> None:
        """Go back and forth through the rows, so that each solve starts next door."""
        snake = [(i, j) for turn, j in enumerate(rows) for i in columns[:: (-1) ** turn] if (i, j) not in found]
        steps = [Step(sample, {x: axes[x][i], y: axes[y][j]}) for i, j in snake]
        found.update(zip(snake, sweep.cells(steps, near and [near(*cell) for cell in snake]), strict=True))

    def mapped(columns: Any, rows: Any) -> ParameterMap:
        xs, ys = axes[x][columns], axes[y][rows]
        weights, points = tables([found[i, j] for j in rows for i in columns], sample)
        cells = pd.DataFrame({x: np.tile(xs, len(ys)), y: np.repeat(ys, len(xs))})
        eta = cells.get("eta", loss.eta) if judge is None else judge.eta
        realised = _realised(weights, future, eta, judge or loss, periods_per_year, strategy.constraints, since)
        cells = cells.join(points.iloc[:, :2]).assign(**realised).join(points.iloc[:, 2:])
        curves = frontier(sample, setting, {x: xs, y: ys})
        return ParameterMap(x, y, setting, loss, cells, weights, curves, (sample, strategy, solver))

    every, some = [np.arange(len(axis)) for axis in axes.values()], [thinned(len(a), _COARSE) for a in axes.values()]
    across, up = (nearest(few, len(many)) for few, many in zip(some, every, strict=True))
    solve(some[0], some[1])
    if draft is not None:
        draft(mapped(*some))
    solve(every[0], every[1], lambda i, j: found[across[i], up[j]])
    return mapped(*every)


def average_maps(maps: Sequence[ParameterMap]) -> ParameterMap:
    """The mean of each measure over `maps`, which share their cells and differ in their date.

    Only a cell with an answer on every date gets a mean, so that all means cover the same dates. The standard
    errors, such as `sharpe_error`, take the dates as independent, which overlapping blocks are not.
    See `maps_over_dates` for an example.
    """
    if not maps:
        raise DataError("There is no map to average.")
    first, count = maps[0], len(maps)
    places = first.cells[[first.x, first.y]]
    units = {tuple(each.setting.stated.spelt()) for each in maps}
    if len(units) > 1 or not all(each.cells.iloc[:, :2].equals(places) for each in maps):
        raise DataError("These maps have different cells. Give each the same setting and the same values.")
    statuses = np.array([each.cells["status"] for each in maps])
    status = np.where((statuses == statuses[0]).all(axis=0), statuses[0], PARTIAL)
    cells = places.assign(status=np.where((statuses == FAILED).any(axis=0), FAILED, status))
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


def _realised(
    weights: pd.DataFrame, future: Any, eta: Any, loss: Loss, year: float, limits: Constraints | None, since: Any
) -> dict[str, Any]:
    """The loss, at each cell's `eta`, and the Sharpe ratio. A missing return counts as 0."""
    if future is None or not len(future):
        return {"realised_loss": np.nan, "sharpe": np.nan}
    if not isinstance(future, pd.DataFrame) or not weights.columns.isin(future.columns).all():
        raise DataError("future must be a DataFrame with a column for each of the sample's assets.")
    returns = future[weights.columns].fillna(0.0).to_numpy(dtype=float) @ weights.to_numpy().T
    index: Any = np.full(len(future), np.nan)
    with suppress(DataError):
        index = tracked_returns(limits, future, since)
    metrics = _metric_arrays(returns, replace(loss, eta=0.0), year, benchmark=index)
    mean = metrics["mean"] - (0.0 if index is None else index.mean())
    return {"realised_loss": metrics["expected_loss"] - np.asarray(eta) * mean, "sharpe": metrics["sharpe"]}
