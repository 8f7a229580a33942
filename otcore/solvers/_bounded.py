"""Solving under a bounded support. Two shortcuts spare the large semidefinite program at both ends of ρ."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from otcore.errors import SolverError
from otcore.solvers._ambiguity import fixed_days
from otcore.solvers._attempts import certified
from otcore.solvers._enclosure import Enclosure
from otcore.solvers._program import Outcome, Problem
from otcore.solvers._risks import Variance, Witness
from otcore.solvers._sketch import Sketch, first_sketch, sketch_after
from otcore.support import Ellipsoid


def certified_within(problem: Problem, sketch: Sketch, solver: str, support: Ellipsoid) -> tuple[str, Outcome]:
    """Solve `problem`, which has slack, with the returns confined to `support`."""
    enclosure = Enclosure.of(support, problem.returns)
    with suppress(SolverError):  # a shortcut that fails leaves the full program to decide
        name, outcome = certified(problem, sketch, solver)
        if (confined := _confined(problem, outcome, enclosure)).tight:
            return name, confined
        sketch = replace(sketch_after(problem, outcome), warm=False)
    with suppress(SolverError):
        name, outcome = support_only(problem, solver, support)
        if (affordable := _affordable(problem, outcome)) is not None:
            return name, affordable
    return certified(problem, sketch, solver, enclosure)


def support_only(problem: Problem, solver: str, support: Ellipsoid) -> tuple[str, Outcome]:
    """The best portfolio against the worst point of `support`: one day that moves for free reaches them all."""
    single = replace(problem, returns=problem.returns[:1], game=fixed_days(problem.game.days[:1]))
    sketch = first_sketch(single, None)
    if isinstance(problem.risk, Variance):  # the support sets the scale, not the day
        swing = 2 * float(np.sqrt(sketch.point.weights @ support.shape @ sketch.point.weights))
        sketch = replace(sketch, scales=replace(sketch.scales, steepness=max(sketch.scales.steepness, swing)))
    return certified(single, sketch, solver, Enclosure.of(support, single.returns))


def _affordable(problem: Problem, outcome: Outcome) -> Outcome | None:
    """The support-only `outcome` as one of `problem`, if its budget can move the cheapest days to those atoms."""
    game, witness = problem.game, outcome.witness
    moves = problem.returns[0] + outcome.steps - problem.returns
    if (witness.probability * np.square(moves).sum(axis=2) @ game.base).sum() > game.slack:
        return None
    probability = witness.probability * game.base / game.base.sum()
    spread = Witness(game.base, probability, np.broadcast_to(witness.slope, probability.shape), witness.constant)
    return replace(outcome, witness=spread, steps=moves)


def _confined(problem: Problem, outcome: Outcome, enclosure: Enclosure) -> Outcome:
    """`outcome` with its atoms cut back into the support, and its lower bound lowered by the most that can cost."""
    assert outcome.direction is not None
    free = outcome.steps[..., None] * outcome.direction
    moves = enclosure.confined(free @ enclosure.basis) @ enclosure.basis.T
    shift = np.einsum("kd,kdm->m", outcome.witness.probability * outcome.witness.slope, moves - free)
    largest = np.maximum(np.abs(problem.feasible.lower), np.abs(problem.feasible.ceiling))
    return replace(outcome, bound=outcome.bound - float(np.abs(shift) @ largest), steps=moves, direction=None)
