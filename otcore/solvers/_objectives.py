"""What the search for few positions needs of a model: its convex problem within given bounds, and its curvature."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Protocol

import numpy as np

from otcore._checks import Floats
from otcore.errors import ConstraintError
from otcore.solvers._feasible import FeasibleSet, Prices, priced_nearest
from otcore.solvers._newton import Start
from otcore.solvers._positions import Branch
from otcore.solvers._program import Outcome, Problem

Kinks = list[tuple[Floats, Floats]]  # the origin and the fees of each term Σ fees·|α − origin|


@dataclass(frozen=True)
class Answer:
    """The optimum of one convex problem."""

    weights: Floats
    value: float
    bound: float  # no portfolio of that problem does better
    detail: Any  # for the objective that gave it


@dataclass(frozen=True)
class Quadratic:
    """An objective near an answer, with the limits priced in.

    A step Δ adds slope·Δ + ½‖days·Δ‖² + ½Σ ridge·Δ², and the change in the `kinks`.
    """

    slope: Floats
    days: Floats  # (N, m)
    ridge: Floats
    kinks: Kinks


class Objective(Protocol):
    @property
    def feasible(self) -> FeasibleSet: ...

    def solve(self, feasible: FeasibleSet, near: Answer | None) -> Answer | None:
        """The optimum over `feasible`, or None if that is empty. A SolverError leaves both open."""

    def around(self, answer: Answer) -> Quadratic: ...

    def floor(self, root: Branch, answer: Answer) -> float:
        """A lower bound over all of `root` that makes use of the position limits, from the prices at `answer`."""


@dataclass(frozen=True)
class WorstLoss:
    """The objective of a model that minimises a loss. An answer's detail is the solver's name and its `Outcome`."""

    problem: Problem
    play: Callable[[Problem, Start | None], tuple[str, Outcome]]

    @property
    def feasible(self) -> FeasibleSet:
        return self.problem.feasible

    def solve(self, feasible: FeasibleSet, near: Answer | None) -> Answer | None:
        start = Start(type(self.problem.risk), near.detail[1].point, near.detail[1].reduced) if near else None
        try:
            name, outcome = self.play(replace(self.problem, feasible=feasible), start)
        except ConstraintError:
            return None
        weights = np.clip(outcome.point.weights, feasible.lower, feasible.upper)
        outcome = replace(outcome, point=replace(outcome.point, weights=weights))
        return Answer(weights, outcome.value, min(outcome.bound, outcome.value), (name, outcome))

    def around(self, answer: Answer) -> Quadratic:
        """The worst case's variance, scaled to have the loss's slope along the portfolio, and the norm's curvature."""
        problem, outcome = self.problem, answer.detail[1]
        chance, pressure = outcome.witness.probability.sum(axis=0), outcome.witness.probability * outcome.witness.slope
        counted = np.flatnonzero(chance > 1e-6 * chance.max())
        centred = problem.returns[counted] - chance @ problem.returns
        outcomes = centred @ problem.active(answer.weights)
        scale = pressure.sum(axis=0)[counted] @ outcomes / (chance[counted] @ np.square(outcomes) + 1e-12)
        push = (pressure * outcome.steps).sum() if outcome.steps.ndim == 2 else 0.0
        ridge = max(push, 0.0) / (problem.norm(answer.weights) + 1e-9) * np.square(problem.move_scale)
        kinks = _kinks(self.feasible, outcome.prices, 1.0)
        slope = outcome.reduced - sum(fees * np.where(origin > 0, -1, 1) for origin, fees in kinks)
        return Quadratic(slope, centred * np.sqrt(max(scale, 1e-6) * chance[counted])[:, None], ridge, kinks)

    def floor(self, root: Branch, answer: Answer) -> float:
        return -np.inf


@dataclass(frozen=True)
class Distance:
    """The objective Σ sizes·(α − centre)² of a rule such as equal weights. An answer's detail is its `Prices`."""

    feasible: FeasibleSet
    sizes: Floats
    centre: Floats

    def solve(self, feasible: FeasibleSet, near: Answer | None) -> Answer | None:
        centre, spread = self.centre * feasible.usable, feasible.usable / self.sizes
        shift = (feasible.total - centre.sum()) / (spread.sum() or 1.0)
        found: tuple[Floats, Prices] | None
        if feasible.violation(free := centre + shift * spread) <= 1e-12:  # only the total binds
            found = free, Prices(2 * shift, 0 * feasible.caps, np.zeros(len(feasible.distances)))
        elif (found := priced_nearest(feasible, self.sizes, self.centre)) is None:
            return None
        weights = np.clip(found[0], feasible.lower, feasible.upper)
        value = float(self.sizes @ np.square(weights - self.centre))
        return Answer(weights, value, value, found[1])

    def around(self, answer: Answer) -> Quadratic:
        prices = answer.detail
        slope = 2 * self.sizes * (answer.weights - self.centre) + prices.sums @ self.feasible.sums - prices.total
        return Quadratic(slope, np.zeros((0, len(slope))), 2 * self.sizes, _kinks(self.feasible, prices, 0.0))

    def floor(self, root: Branch, answer: Answer) -> float:
        """With the other limits priced, each asset is a problem of its own, and those that gain most are held.

        Every price for the total gives a bound, and bisection finds the best.
        """
        feasible, on_sums = self.feasible, np.maximum(answer.detail.sums, 0.0)
        kinks, tilt = _kinks(feasible, answer.detail, 0.0), on_sums @ feasible.sums
        constant = on_sums @ feasible.caps + sum(
            price * limit.cap
            for limit, price in zip(feasible.distances, answer.detail.distances, strict=True)
            if price > 0
        )
        unheld = self.sizes @ np.square(self.centre) + sum(fees @ np.abs(origin) for origin, fees in kinks) - constant

        def at(price: float) -> tuple[float, float]:
            """The bound, and the total of the weights that attain it."""
            weights, costs = best_positions(root, 2 * self.sizes, tilt - price - 2 * self.sizes * self.centre, kinks)
            best = np.argsort(np.where(root.held, -np.inf, costs))[: root.limits.most]
            best = best[root.held[best] | (costs[best] < 0)]
            return float(unheld + costs[best].sum() + price * feasible.total), float(weights[best].sum())

        bound, price, step = -np.inf, 0.0, 8 * self.sizes.max() * (1 + np.abs(answer.weights).sum())
        for _ in range(45):
            value, total = at(price)
            bound, step = max(bound, value), step / 2
            price += step if total < feasible.total else -step
        return bound


def best_positions(root: Branch, curvature: Floats, slope: Floats, kinks: Kinks) -> tuple[Floats, Floats]:
    """For each asset alone, the allowed position x of least ½·curvature·x² + slope·x + Σ fees·|x − origin|.

    Also what it costs over holding nothing, which is infinite where no position is allowed.
    """
    least, weights, costs = root.limits.least, np.zeros(slope.shape), np.full(slope.shape, np.inf)
    pulls = (sum(each) for each in product(*((fees, -fees) for _, fees in kinks)))
    points = [*(-(slope + pull) / curvature for pull in pulls), *(origin for origin, _ in kinks)]
    longs = np.maximum(root.lower, least), root.upper, root.upper > 0
    shorts = root.lower, np.minimum(root.upper, -least), root.lower < 0
    for (low, high, allowed), point in product((side for side in (longs, shorts) if side[2].any()), points):
        x = np.minimum(np.maximum(point, low), high)
        cost = x * (slope + curvature * x / 2) + sum(fees * (np.abs(x - at) - np.abs(at)) for at, fees in kinks)
        better = allowed & (cost < costs)
        weights, costs = np.where(better, x, weights), np.where(better, cost, costs)
    return weights, costs


def _kinks(feasible: FeasibleSet, prices: Prices | None, charged: float) -> Kinks:
    """Each distance's origin, and its price plus the share `charged` of its fees."""
    on_distances = np.zeros(len(feasible.distances)) if prices is None else np.maximum(prices.distances, 0.0)
    return [(x.origin, charged * x.fees + price) for x, price in zip(feasible.distances, on_distances, strict=True)]
