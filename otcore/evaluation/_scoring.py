"""One date's work: solve every trial on what was known then, and judge each on the block that followed."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from otcore._checks import Floats
from otcore.constraints import Constraints
from otcore.errors import OtcoreError
from otcore.evaluation.metrics import _HELD, METRIC_LABELS, _metric_arrays
from otcore.losses import Loss
from otcore.models import Model
from otcore.sample import Sample
from otcore.solvers._results import Solution
from otcore.solvers._solve import solve
from otcore.strategy import Strategy


@dataclass(frozen=True)
class Trial:
    """One candidate of the contestant `name`, and the loss that judges it."""

    name: str
    strategy: Strategy
    judge: Loss


@dataclass(frozen=True)
class Task:
    """All that a worker needs. It never sees the market, and nothing but `future` is later than the decision."""

    trials: Sequence[Trial]
    samples: Mapping[Hashable, Sample | OtcoreError]  # by the strategies' sample_key
    future: pd.DataFrame  # (horizon, the assets of any sample), NaN where missing
    periods_per_year: float
    tail_excess: bool = False
    benchmark: Floats | None = None  # (horizon,); every metric is then of the active return
    warm: bool = True  # whether a solve may start from an earlier trial's answer, which sways its last digits


@dataclass(frozen=True)
class Scores:
    pool: list[str]
    metrics: Floats  # (trials, metrics); NaN in the row of a failure
    failures: list[tuple[int, str, str]]  # the trial, the error's class and its message
    missing: int  # returns of held assets that the block lacks

    @property
    def losses(self) -> Floats:
        return self.metrics[:, list(METRIC_LABELS).index("expected_loss")]


def score(task: Task) -> Scores:
    weights, failures = _solve_all(task)
    future = np.ascontiguousarray(task.future.to_numpy())
    returns = np.nan_to_num(future) @ weights.T
    if task.benchmark is not None:
        returns -= task.benchmark[:, None]
    returns[:, [row for row, *_ in failures]] = np.nan
    metrics = np.empty((len(task.trials), len(METRIC_LABELS)))
    for judge in {trial.judge for trial in task.trials}:
        rows = [row for row, trial in enumerate(task.trials) if trial.judge == judge]
        table = _metric_arrays(returns[:, rows], judge, task.periods_per_year)
        if task.tail_excess and "tau" in judge.parameters():
            table["expected_loss"] += table["tail_excess"] - table["cvar"]
        metrics[rows] = np.column_stack([table[name] for name in METRIC_LABELS])
    missing = np.isnan(future[:, (np.abs(weights) > _HELD).any(axis=0)]).sum()
    return Scores([str(asset) for asset in task.future.columns], metrics, failures, int(missing))


def _solve_all(task: Task) -> tuple[Floats, list[tuple[int, str, str]]]:
    """The weights (trials, assets). Starts pass only between this date's solves, so no schedule can change them."""
    weights, failures = np.zeros((len(task.trials), task.future.shape[1])), []
    starts: dict[Any, Solution] = {}
    solved: dict[int, Solution] = {}  # a strategy that several losses judge is solved once
    samples: Mapping[Hashable, Any] = task.samples
    columns = cache(lambda key: task.future.columns.get_indexer(samples[key].assets))
    limits = cache(lambda key, constraints: _untraded(constraints).restricted_to(samples[key].assets))

    @cache
    def resolved(key: Hashable, model: Model) -> Model:
        return model.resolved(samples[key])

    for row, trial in enumerate(task.trials):
        strategy, key = trial.strategy, trial.strategy.sample_key
        twin = trial.name, strategy.model, type(strategy.loss)  # the same candidate at another η
        try:
            if isinstance(sample := samples[key], OtcoreError):
                raise sample
            if id(strategy) not in solved:
                model = resolved(key, strategy.model)
                start = starts.get(twin, starts.get(trial.name)) if task.warm else None
                constraints = strategy.constraints and limits(key, strategy.constraints)
                if strategy.volatility_target is None:
                    solved[id(strategy)] = solve(sample, model, strategy.loss, constraints, start=start, search="quick")
                else:
                    solved[id(strategy)] = strategy._solve(sample, model, constraints, start=start, search="quick")
        except OtcoreError as error:
            failures.append((row, type(error).__name__, str(error)))
            continue
        solution = starts[twin] = starts[trial.name] = solved[id(strategy)]
        weights[row, columns(key)] = solution.weights.to_numpy()[: len(sample.assets)]
    return weights, failures


def _untraded(limits: Constraints) -> Constraints:
    """Nothing is held before a block, so only the limits on weights apply to it."""
    return replace(limits, holdings=None, turnover=None, trading_cost=0.0)
