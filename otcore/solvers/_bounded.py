"""Solving under a bounded support. Two shortcuts spare the large semidefinite program at both ends of ρ."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from otcore import _checks
from otcore._checks import Floats
from otcore.errors import DataError, SolverError, UninformativeError
from otcore.sample import Sample
from otcore.solvers._ambiguity import any_days
from otcore.solvers._attempts import certified, solved
from otcore.solvers._enclosure import Enclosure
from otcore.solvers._newton import Start
from otcore.solvers._program import Outcome, Problem
from otcore.solvers._risks import Variance, Witness
from otcore.solvers._sketch import first_sketch, sketch_after
from otcore.support import Ellipsoid


def certified_within(problem: Problem, start: Start | None, solver: str, support: Ellipsoid) -> tuple[str, Outcome]:
    """Solve `problem`, which has slack, with the returns confined to `support` (Propositions B.1 and B.2)."""
    enclosure = Enclosure.of(support, problem.returns, problem.move_scale)
    sketch = None
    with suppress(SolverError):  # a shortcut that fails leaves the full program to decide
        name, outcome = solved(problem, start, solver)
        if (confined := _confined(problem, outcome, enclosure)).tight:
            return name, confined
        sketch = sketch_after(problem, outcome)
    if len(support.center) == len(problem.benchmark) and len((free := moving_freely(problem)).returns) == 1:
        with suppress(SolverError):
            name, outcome = support_only(free, solver, support)
            if (affordable := _affordable(problem, outcome, enclosure)) is not None:
                return name, affordable
    return certified(problem, sketch or first_sketch(problem, start), solver, enclosure)


def check_support(support: Ellipsoid, sample: Sample, returns: Floats, ignores_data: bool) -> None:
    """`returns` may end in an index's, which the support covers if it has a last dimension for them."""
    covered = returns if len(support.center) == returns.shape[1] else sample._y
    if (outside := (support.reach(covered) > 1 + 1e-9) & (sample.probability > 0)).any():
        raise DataError(
            f"The support leaves out {outside.sum()} observed {sample.period}(s): "
            f"{_checks.listed(sample.returns.index[outside])}. Widen it, or fit one with Ellipsoid.around."
        )
    if ignores_data and covered.shape != returns.shape:
        raise UninformativeError(
            "The data no longer matter at these ρ, γ and ε, and the support does not confine the benchmark's return, "
            "so the worst case is infinite. Raise ε above 0, or give the support a last dimension for the benchmark."
        )


def moving_freely(problem: Problem) -> Problem:
    """`problem` with moves at no cost. One day then reaches the whole support, unless riskless returns vary."""
    varying = np.ptp(problem.returns[:, problem.move_scale == 0], axis=0).max(initial=0.0) > 1e-12
    days = slice(None if varying else 1)
    game = replace(any_days(problem.game.days[days]), ignores_data=True)
    return replace(problem, returns=problem.returns[days], game=game)


def support_only(free: Problem, solver: str, support: Ellipsoid) -> tuple[str, Outcome]:
    """The best portfolio against the worst point of `support`, as in Propositions 3.1 and 4.2."""
    sketch = first_sketch(free)
    if isinstance(free.risk, Variance):  # the support sets the scale, not the day
        active = free.active(sketch.point.weights)
        swing = 2 * float(np.sqrt(active @ support.shape @ active))
        sketch = replace(sketch, scales=replace(sketch.scales, steepness=max(sketch.scales.steepness, swing)))
    return certified(free, sketch, solver, Enclosure.of(support, free.returns, free.move_scale))


def _affordable(problem: Problem, outcome: Outcome, enclosure: Enclosure) -> Outcome | None:
    """The support-only `outcome` as one of `problem`, if its budget can move the cheapest days to those atoms."""
    game, witness = problem.game, outcome.witness
    moves = problem.returns[0] + outcome.steps - problem.returns
    costs = (witness.probability * np.square(moves @ enclosure.reading).sum(axis=2)).sum(axis=0)
    if game.mass(game.base * costs) > game.slack:
        return None
    probability = witness.probability * game.chance(game.base)
    spread = Witness(game.base, probability, np.broadcast_to(witness.slope, probability.shape), witness.constant)
    return replace(outcome, witness=spread, steps=moves)


def _confined(problem: Problem, outcome: Outcome, enclosure: Enclosure) -> Outcome:
    """`outcome` with its atoms cut back into the support, and its lower bound lowered by the most that can cost."""
    assert outcome.direction is not None
    free = outcome.steps[..., None] * outcome.direction
    moves = enclosure.confined(free @ enclosure.reading) @ enclosure.basis.T
    shift = np.einsum("kd,kdm->m", outcome.witness.probability * outcome.witness.slope, moves - free)
    largest = np.abs(problem.active(np.array([problem.feasible.lower, problem.feasible.ceiling]))).max(axis=0)
    return replace(outcome, bound=outcome.bound - float(np.abs(shift) @ largest), steps=moves, direction=None)
