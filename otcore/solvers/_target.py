"""A volatility target: the strategy's own problem, solved again along one lever until the forecast meets the target.

Every answer comes from `solve` under all the other limits, so it is feasible and certified like any other.

- Above the target the lever is the share that is invested, and the rest is cash.
- Below it, and only with the user's own expected returns, the lever is a floor under the expected return.
- Against a benchmark cash would not help. An optimiser gives up expected return, and a rule moves towards the
  benchmark's weights.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from otcore._by_name import OTHERS
from otcore._forecaster import Forecaster
from otcore._target import Target, TargetOutcome
from otcore.constraints import Constraints
from otcore.errors import ConstraintError
from otcore.exposures import Exposure
from otcore.losses import Loss
from otcore.models import FixedWeights, Model
from otcore.sample import Sample
from otcore.solvers._cone import ConeProgram, run_clarabel
from otcore.solvers._feasible import FeasibleRows
from otcore.solvers._means import IdleMeansNote, conditioning, with_stated_means
from otcore.solvers._methods import METHODS
from otcore.solvers._results import Solution
from otcore.solvers._risks import Variance
from otcore.solvers._solve import solve
from otcore.solvers._universe import universe_of

_NEAR = 5e-4  # a forecast within this share below the target is on it
_FINEST = 5e-4  # the search ends where it has narrowed the lever to this share of its range
_FIRST_STEP = 0.02  # of the range, whose far end can be a wildly leveraged portfolio
_MOST_TRIES = 16
_LEAST_SHARE = 1e-3  # invested
_GROSS_ROOM = 1.001  # a cap that the optimum only touches would slow the solver


@dataclass(frozen=True)
class _Trial:
    solution: Solution
    constraints: Constraints
    forecast: float


@dataclass(frozen=True)
class TargetSearch:
    """Finds the portfolio whose forecast risk is `level`, in percent a year. `options` are those of `solve`."""

    sample: Sample
    model: Model
    loss: Loss
    limits: Constraints
    level: float
    forecaster: Forecaster
    options: dict[str, Any]

    def solution(self) -> Solution:
        share, first = (1.0, self._tried()) if self.limits._relative else self._most_invested()
        if first.forecast > self.level:
            found = self._nearer_the_benchmark(first) if self.limits._relative else self._with_cash(share, first)
            outcome = TargetOutcome.REDUCED if found.forecast <= self.level else TargetOutcome.ABOVE
        elif self.sample.expected_returns:
            found = self._with_more_return(first)
            outcome = TargetOutcome.RAISED if found.forecast >= 0.99 * self.level else TargetOutcome.EXHAUSTED
        else:
            found, outcome = first, TargetOutcome.BELOW
        cash = self.limits.total - found.constraints.total
        target = Target(self.level, found.forecast, outcome, self.limits._relative, cash, found.constraints)
        notes = (x for x in found.solution.notes if not isinstance(x, IdleMeansNote))  # the target puts them to use
        return replace(found.solution, target=target, notes=(*notes, target.summary))

    def _tried(self, near: _Trial | None = None, **changes: Any) -> _Trial:
        parts: dict[str, Any] = {"model": self.model, "loss": self.loss, "constraints": self.limits} | changes
        parts |= self.options | ({"start": near.solution} if near else {})
        found = solve(self.sample, **parts)
        return _Trial(found, parts["constraints"], self.forecaster.managed(found.weights).volatility)

    @cached_property
    def _kept(self) -> pd.Series:
        """The holdings that cannot be traded."""
        holdings = pd.Series(dict(self.limits.holdings or {}), dtype=float)
        return holdings.drop([*self.sample.assets, *self.limits._barred], errors="ignore")

    def _shares(self) -> tuple[float, float, float]:
        """The share of the budget that is invested now, and the least and most that the turnover limit allows."""
        kept = self._kept.sum()
        if (budget := self.limits.total - kept) <= 0 or self.limits.turnover is None:
            return 1.0, _LEAST_SHARE, 1.0
        now, reach = (sum(dict(self.limits.holdings or {}).values()) - kept) / budget, self.limits.turnover / budget
        low, middle, high = np.clip([now - reach * (1 - 1e-5), now, now + reach * (1 - 1e-5)], _LEAST_SHARE, 1.0)
        return middle, low, high

    def _invested(self, share: float, near: _Trial | None = None, gross: float | None = None) -> _Trial:
        """The problem with `share` of its budget. Variance shrinks with the square, so η shrinks to keep the mix."""
        if share == 1:
            return self._tried(near)
        model, loss, kept = self.model, self.loss, self._kept
        if isinstance(model, FixedWeights):
            model = FixedWeights({asset: share * x for asset, x in model.weights.items()})
        if type(METHODS[type(model)].risks[type(loss)](**asdict(loss))) is Variance:
            loss = replace(loss, eta=share * loss.eta)
        limits = replace(self.limits, total=kept.sum() + share * (self.limits.total - kept.sum()))
        if gross is not None:
            limits = replace(limits, gross=min(kept.abs().sum() + share * gross, limits.gross or np.inf))
        return self._tried(near, model=model, loss=loss, constraints=limits)

    def _most_invested(self) -> tuple[float, _Trial]:
        """The whole budget, or else the most that the turnover limit leaves within reach of the other limits."""
        now, least, most = self._shares()
        shares = [most] if self.limits.turnover is None else sorted({*np.linspace(least, most, 7), now}, reverse=True)
        errors = []
        for share in shares:
            try:
                return share, self._invested(share)
            except ConstraintError as error:
                errors.append(error)
        raise errors[0]

    def _with_cash(self, share: float, first: _Trial) -> _Trial:
        """A portfolio with short positions shrinks its gross exposure too, since its total may be 0 already.

        Where the limits allow too little cash, an optimiser also gives up its weight on the mean.
        """
        free = first.solution.weights[self.sample.assets]
        gross = _GROSS_ROOM * free.abs().sum() / share if free.min() < -1e-6 else None
        found = self._searched(lambda x: self._invested(x, first, gross), share, first, self._shares()[1], True)
        if found.forecast <= self.level or not self.loss.eta or METHODS[type(self.model)].sizes:
            return found
        calm = replace(self, loss=replace(self.loss, eta=0))
        first = calm._invested(share, first)
        other = first if first.forecast <= self.level else calm._with_cash(share, first)
        return min(found, other, key=lambda trial: trial.forecast)

    def _nearer_the_benchmark(self, first: _Trial) -> _Trial:
        if not METHODS[type(self.model)].sizes:
            calmest = self._tried(first, loss=replace(self.loss, eta=0)) if self.loss.eta else first
            if calmest.forecast >= self.level:
                return min(calmest, first, key=lambda x: x.forecast)
            return self._with_more_return(calmest, first)
        if not isinstance(members := self.forecaster.benchmark, pd.Series) or self.limits._index_column is not None:
            return first
        active = first.solution.weights[members.index] - members

        def blended(share: float) -> _Trial:
            return self._tried(model=FixedWeights(members + share * active))

        return self._searched(blended, 1.0, first, 0.0, True)

    def _with_more_return(self, first: _Trial, most: _Trial | None = None) -> _Trial:
        """Raises a floor under the expected return, up to that of `most`, or else the highest within the limits."""
        sample, limits = with_stated_means(self.sample, self.model), first.constraints
        means = pd.Series(sample.periods_per_year * conditioning(sample, self.model) @ sample._y, sample.assets)
        low = float(means @ first.solution.weights[means.index])
        high = float(means @ most.solution.weights[means.index]) if most else self._highest(means, limits)
        if not high - low > 1e-4:
            return first

        def floored(x: float) -> _Trial:
            floor = Exposure("expected return", means.to_dict() | {OTHERS: 0.0}, lower=low + x * (high - low))
            raised = replace(limits, exposures=[*limits.exposures, floor])
            return self._tried(first, model=first.solution.model, loss=first.solution.loss, constraints=raised)

        return self._searched(floored, 0.0, first, 1 - 1e-3, False)

    def _highest(self, means: pd.Series, limits: Constraints) -> float:
        feasible, program = universe_of(self.sample, limits, 0.0).feasible, ConeProgram()
        rows = FeasibleRows(program, feasible, np.arange(len(feasible.lower)))
        program.cost(rows.columns[: len(means)], -means.to_numpy())
        iterate = run_clarabel(program, careful=True)
        return np.nan if iterate is None else float(means @ iterate.primal[rows.columns[: len(means)]])

    def _searched(self, at: Callable[[float], _Trial], start: float, first: _Trial, end: float, scales: bool) -> _Trial:
        """The trial of the highest lever that is within the target, or else the calmest, from `start` towards `end`.

        Secant steps are kept inside a bracket, whose far side may be where the limits begin to contradict each other.
        If the lever `scales` the portfolio, the first step takes the forecast to be in proportion to it.
        """
        aim, above = self.level * (1 - _NEAR / 5), first.forecast > self.level
        trials, inner, outer, seen_end = {start: first}, start, end, False
        points = [(0.0, 0.0)] * scales + [(start, first.forecast)]
        for _ in range(_MOST_TRIES):
            if 0 <= self.level - points[-1][1] <= _NEAR * self.level or abs(outer - inner) <= _FINEST * inner + 1e-6:
                break
            x = start + _FIRST_STEP * (end - start)
            if len(points) > 1:
                (x0, f0), (x1, f1) = points[-2:]
                x = x1 + (aim - f1) * (x1 - x0) / (f1 - f0) if f1 != f0 else np.nan
            if not min(inner, outer) < x < max(inner, outer):
                x = (inner + outer) / 2 if seen_end else end
            with suppress(ConstraintError):
                trials[x] = at(x)
                points.append((x, trials[x].forecast))
            if x in trials and (trials[x].forecast > self.level) == above:
                inner = x
            else:
                outer, seen_end = x, True
        within = [x for x, trial in trials.items() if trial.forecast <= self.level]
        return trials[max(within)] if within else min(trials.values(), key=lambda trial: trial.forecast)
