"""Solve the cone program on a few days and assets, and add those that the certificate finds missing."""

import numpy as np

from otcore._checks import Bools, Floats
from otcore.solvers._ambiguity import Ambiguity
from otcore.solvers._cone import Backend
from otcore.solvers._day_rows import DaySets, Point
from otcore.solvers._feasible import FeasibleSet, least_norm
from otcore.solvers._program import Outcome, Problem, Round
from otcore.solvers._risks import Tail
from otcore.solvers._sketch import Sketch

_ROUNDS = 40
_SPARE_ROWS, _SPARE_ASSETS = 26, 7  # a spare one costs little, and a missing one a whole round
_PRUNED_ROUNDS = 2  # after these the sets only grow, so the rounds end


def solve_on_working_sets(problem: Problem, sketch: Sketch, backend: Backend, solve_round: Round) -> Outcome | None:
    """The last outcome: tight, or as good as `backend` can make it."""
    feasible, game = problem.feasible, problem.game
    assets = _first_assets(problem, sketch)
    sets = first_days(problem, sketch, _SPARE_ROWS)
    outcome = None
    for done in range(_ROUNDS):
        outcome = solve_round(problem, np.flatnonzero(assets), sets, sketch.scales, backend)
        if outcome is None or not np.isfinite(outcome.value):
            # These few assets may not meet the constraints. If no assets do, least_norm says why.
            least_norm(feasible)
            if feasible.boxed or (assets == feasible.usable).all():
                break
            assets = _with_best(assets, feasible, sketch.reduced, int(np.count_nonzero(assets)))
            continue
        if outcome.tight:
            break
        entering = int(np.count_nonzero(feasible.usable & ~assets & (outcome.reduced < 0)))
        more_sets = more_days(game, sets, outcome.pieces, outcome.point, done < _PRUNED_ROUNDS)
        if not entering and more_sets is None:
            break
        sets = more_sets or sets
        most = max(10, int(np.count_nonzero(assets)) // 2)
        assets = _with_best(assets, feasible, outcome.reduced, min(entering, most) + 2)
    return outcome


def all_days(problem: Problem, sketch: Sketch) -> DaySets:
    return DaySets(np.ones(sketch.pieces.shape, dtype=bool), ~problem.game.forced)


def first_days(problem: Problem, sketch: Sketch, doubtful: int) -> DaySets:
    """The rows that bind at the sketch, and the `doubtful` ones nearest to binding.

    They also admit the sketch's allowed choice of days, which keeps the relaxed program bounded.
    """
    game, shares = problem.game, sketch.shares
    rows = _rows(game, sketch.pieces, sketch.point)
    slackness = rows.max(axis=0) - rows
    kept = slackness == 0
    doubtful += int(0.1 * min(shares.sum(), len(shares) - shares.sum()))
    doubts = np.where(kept, np.inf, slackness)
    kept |= doubts <= _nth(doubts.ravel(), doubtful)
    best = sketch.pieces == sketch.pieces.max(axis=0)
    kept[:-1] |= best & (shares > 0)
    kept[-1] = (kept[-1] | (shares < 1)) & ~game.forced
    if isinstance(problem.risk, Tail):
        # The tail must be able to hold the probability τ, neither more nor less.
        order = (sketch.pieces[0] - sketch.pieces[1]).argsort()
        order = order[shares[order] > 0]
        edge = int(game.chance(shares)[order].cumsum().searchsorted(problem.risk.tau))
        kept[1, order[: edge + 3]] = True
        kept[0, order[max(edge - 2, 0) :]] = True
    elif game.radius is not None:
        # Without a return that can lie below β, raising β would pay without end.
        kept[1, np.where(shares > 0, sketch.pieces[1], -np.inf).argmax()] = True
    return DaySets(kept[:-1], kept[-1])


def more_days(game: Ambiguity, sets: DaySets, pieces: Floats, point: Point, prune: bool) -> DaySets | None:
    """`sets` with the rows that `point` violates most, and a few that it nearly does; None if it violates none.

    `prune` also drops rows that are far from binding, which leaves `point` optimal for the rows kept.
    """
    kept = np.vstack([sets.pieces, sets.out])
    rows = _rows(game, pieces, point)
    slackness = np.where(kept, rows, -np.inf).max(axis=0) - rows
    missing = np.where(kept, np.inf, slackness)
    violated = int(np.count_nonzero(missing < 0))
    if not violated:
        return None
    most = max(30, (int(np.count_nonzero(kept)) - len(game.days)) // 2)
    if prune:
        kept &= slackness <= max(_nth(np.where(kept, slackness, np.inf).ravel(), len(game.days) + 20), 1e-4)
    kept |= missing <= _nth(missing.ravel(), min(violated + 10, most))
    return DaySets(kept[:-1], kept[-1] & ~game.forced)


def _rows(game: Ambiguity, pieces: Floats, point: Point) -> Floats:
    """The lower limit that each row puts on uᵢ: a row for each piece, then the one for staying out."""
    inside = pieces - (point.threshold + point.price * game.pull)
    return np.vstack([inside, np.where(game.forced, -np.inf, -point.price * game.push)])


def _nth(values: Floats, count: int) -> float:
    """The `count`-th smallest value, kept finite."""
    position = min(count, len(values)) - 1
    return min(float(np.partition(values, position)[position]), 1e300)


def _first_assets(problem: Problem, sketch: Sketch) -> Bools:
    feasible = problem.feasible
    assets = (sketch.point.weights > 1e-6) | (feasible.lower != 0) | (problem.benchmark != 0)
    for limit in feasible.distances:
        assets |= limit.origin != 0
    for members in feasible.sums != 0:
        assets[np.flatnonzero(members)[sketch.reduced[members].argsort()[:2]]] = True
    spare = _SPARE_ASSETS + int(np.count_nonzero(assets)) // 10
    assets = _with_best(assets & feasible.usable, feasible, sketch.reduced, spare)
    while feasible.upper[assets].sum() < feasible.total + 0.1 and not (assets == feasible.usable).all():
        assets = _with_best(assets, feasible, sketch.reduced, spare)
    return assets


def _with_best(assets: Bools, feasible: FeasibleSet, reduced: Floats, count: int) -> Bools:
    """`assets` and the `count` others of least reduced cost."""
    others = np.flatnonzero(feasible.usable & ~assets)
    assets = assets.copy()
    assets[others[reduced[others].argsort()[:count]]] = True
    return assets
