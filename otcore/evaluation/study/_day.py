"""One day's work: solve every trial on that day's pool, and judge each on the block that followed."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from otcore._checks import Floats
from otcore.constraints import Constraints
from otcore.errors import ConstraintError, InfeasibleError, SolverError, UninformativeError
from otcore.evaluation.metrics import _HELD, METRIC_LABELS, _metric_arrays
from otcore.evaluation.study._grid import Candidate, Grid, grids_for
from otcore.losses import Loss, MeanCVaR
from otcore.models import Model
from otcore.sample import Sample
from otcore.solvers._results import Solution
from otcore.solvers._solve import solve

NO_ANSWER = (InfeasibleError, UninformativeError, ConstraintError, SolverError)


@dataclass(frozen=True)
class Trial:
    loss: Loss
    grid: Grid
    candidate: Candidate

    @property
    def label(self) -> str:
        return self.grid.model.label(self.loss)


@dataclass(frozen=True)
class Task:
    """All that a worker needs. It never sees the market, and nothing but `future` is later than the decision."""

    samples: Mapping[str, Sample]  # by covariate cost
    future: Floats  # (horizon, assets), NaN where missing
    trials: Sequence[Trial]
    constraints: Constraints | None
    periods_per_year: float
    tail_excess: bool = False


@dataclass(frozen=True)
class Scores:
    pool: list[str]
    metrics: Floats  # (trials, metrics); NaN in the row of a failure
    failures: list[tuple[int, str, str]]  # the trial, the error's class and its message
    missing: int  # returns of held assets that the block lacks


def trials_of(losses: Sequence[Loss], grids: Sequence[Grid]) -> list[Trial]:
    """Every solve of a tuning day, in the order of the stored rows: by loss, then grid, then candidate."""
    return [
        Trial(loss, grid, candidate)
        for loss in losses
        for grid in grids_for(grids, loss).values()
        for candidate in grid.candidates
    ]


def score(task: Task) -> Scores:
    weights, failures = _solve_all(task)
    gaps = np.isnan(task.future)
    returns = np.where(gaps, 0.0, task.future) @ weights.T
    rows_of = defaultdict(list)
    for row, trial in enumerate(task.trials):
        rows_of[trial.loss].append(row)
    metrics = np.empty((len(task.trials), len(METRIC_LABELS)))
    for loss, rows in rows_of.items():
        table = _metric_arrays(returns[:, rows], loss, task.periods_per_year)
        if task.tail_excess and isinstance(loss, MeanCVaR):
            table["expected_loss"] = table["tail_excess"] - loss.eta * table["mean"]
        metrics[rows] = np.column_stack([table[name] for name in METRIC_LABELS])
    pool = [str(asset) for asset in next(iter(task.samples.values())).assets]
    return Scores(pool, metrics, failures, int(gaps[:, (np.abs(weights) > _HELD).any(axis=0)].sum()))


def _solve_all(task: Task) -> tuple[Floats, list[tuple[int, str, str]]]:
    """The weights (trials, assets). Starts pass only between this day's solves, so no schedule can change them."""
    weights = np.full((len(task.trials), task.future.shape[1]), np.nan)
    failures = []
    models: dict[tuple[object, ...], Model] = {}
    across_eta: dict[tuple[object, ...], Solution] = {}
    along_grid: dict[Grid, Solution] = {}
    for row, trial in enumerate(task.trials):
        grid, sample = trial.grid, task.samples[trial.grid.cost]
        key = (grid, *trial.candidate.values())
        if key not in models:
            models[key] = grid.model_on(sample, trial.candidate)
        start = across_eta.get((type(trial.loss), *key)) or along_grid.get(grid)
        try:
            solution = solve(sample, models[key], trial.loss, task.constraints, start=start)
        except NO_ANSWER as error:
            failures.append((row, type(error).__name__, str(error)))
            continue
        across_eta[type(trial.loss), *key] = along_grid[grid] = solution
        weights[row] = solution.weights.to_numpy()[: weights.shape[1]]
    return weights, failures


def comparable_means(losses: Floats) -> Floats:
    """The mean of each candidate's `losses` (days, candidates) over the days on which all of them have an answer.

    Otherwise a candidate would gain from failing in a crisis. One that would cost the others more than a fifth
    of their days is left out, as NaN.
    """
    answered = ~np.isnan(losses)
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
    """The column of `losses` (days, candidates) with the least comparable mean; None if none has an answer."""
    means = comparable_means(losses)
    return None if np.isnan(means).all() else int(np.nanargmin(means))
