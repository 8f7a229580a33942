"""The direct path: hand a problem to the compiled kernel, and certify what comes back."""

from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

import numpy as np

from otcore._checks import Floats
from otcore.solvers._day_rows import Point
from otcore.solvers._feasible import Prices
from otcore.solvers._kernel import kernel
from otcore.solvers._program import Outcome, Problem, certify
from otcore.solvers._risks import Deviation, Tail, Variance

_RISKS = {Variance: 0, Tail: 1, Deviation: 2}
_HEAD = 6  # β, λ, φ, the total's price, the slopes' mean square, and the count of steps


@dataclass(frozen=True)
class Start:
    """What a solution hands on to its neighbours."""

    kind: type  # of the risk, without which β and λ mean nothing
    point: Point
    reduced: Floats


def solve_by_kernel(problem: Problem, start: Start | None) -> Outcome | None:
    """The kernel's answer with its bounds; None if it has none."""
    if (run := kernel()) is None:
        return None
    game, risk, feasible = problem.game, problem.risk, problem.feasible
    returns = np.ascontiguousarray(problem.returns, dtype=float)
    days, assets = returns.shape
    sizes = (_HEAD, assets, assets, assets, days, 2 * days, 2 * days, len(feasible.caps), len(feasible.distances))
    found = np.zeros(sum(sizes))
    head, weights, reduced, lean, shares, split, slopes, on_sums, on_distances = (
        found[first:end] for first, end in pairwise(accumulate(sizes, initial=0))
    )
    warmth = 0
    if start is not None:
        warmth = 1 + (start.kind is type(risk))
        head[0], head[1], weights[:], reduced[:] = (
            start.point.beta,
            start.point.price,
            start.point.weights,
            start.reduced,
        )
    if not run(returns, _packed(problem, warmth), found):
        return None
    beta, price, threshold, on_total, square = head[:5].tolist()
    point = Point(feasible.tidied(weights), beta, price, threshold)
    shares, split, slopes = game.repaired(shares), split.reshape(2, days), slopes.reshape(2, days)
    if isinstance(risk, Variance):
        witness = risk.witness(shares, split * game.chance(shares), slopes, square if game.slack else 0.0)
    elif isinstance(risk, Tail):
        witness = risk.witness(shares, game.chance(shares), split[1])
    else:
        witness = risk.witness(game, slopes[0] + risk.eta)
    outcome = certify(problem, point, witness, lean, Prices(on_total, on_sums, on_distances))
    return outcome and replace(outcome, by_kernel=True)


def _packed(problem: Problem, warmth: int) -> Floats:
    """Everything but the returns, in the order in which entry.c reads it."""
    game, risk, feasible = problem.game, problem.risk, problem.feasible
    distances, moves = feasible.distances, game.radius is not None
    wholes = (_RISKS[type(risk)], *problem.returns.shape, len(feasible.caps), len(distances), game.exact, moves, warmth)
    numbers = (risk.eta, getattr(risk, "tau", 1.0), game.count, game.marginal, game.slack, feasible.total)
    by_day = (
        game.frequency,
        game.forced,
        game.excess,
        game.base,
        0 * game.base if game.radius is None else game.radius,
    )
    upper = np.where(feasible.upper <= feasible.ceiling, feasible.upper, np.inf)
    by_asset = (feasible.lower, upper, problem.benchmark, problem.move_scale)
    limits = (feasible.caps, feasible.sums.ravel(), [limit.cap for limit in distances])
    origins, fees = [limit.origin for limit in distances], [limit.fees for limit in distances]
    return np.concatenate([wholes + numbers, *by_day, *by_asset, *limits, *origins, *fees], dtype=float)
