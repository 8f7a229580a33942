"""Solving under a bounded support. Two shortcuts spare the large semidefinite program at both ends of ρ."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from otcore import _checks
from otcore._checks import Floats
from otcore.errors import DataError, SolverError, UninformativeError
from otcore.sample import Sample
from otcore.solvers._attempts import certified, solved
from otcore.solvers._enclosure import Enclosure
from otcore.solvers._newton import Start
from otcore.solvers._program import Outcome, Problem
from otcore.solvers._risks import Witness
from otcore.solvers._sketch import Sketch, first_sketch, sketch_after
from otcore.solvers._support_only import moving_freely, support_only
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
    sketch = sketch or first_sketch(problem, start)
    if len(support.center) == len(problem.benchmark):
        with suppress(SolverError):
            name, outcome = support_only(free := moving_freely(problem), solver, support)
            if (affordable := _affordable(problem, free, outcome, enclosure)) is not None:
                return name, affordable
            sketch = _flattened(sketch, outcome.witness)
    return certified(problem, sketch, solver, enclosure)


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


def _affordable(problem: Problem, free: Problem, outcome: Outcome, enclosure: Enclosure) -> Outcome | None:
    """The `outcome` of `free` as one of `problem`, if its budget can pay for that worst case."""
    game, witness, moves = problem.game, outcome.witness, free.returns + outcome.steps - problem.returns
    if len(free.returns) == 1:  # any days can go to its atoms, so take the cheapest
        probability, slope = np.broadcast_arrays(witness.probability * game.chance(game.base), witness.slope)
        witness = Witness(game.base, probability, slope, witness.constant)
    cost = (witness.probability * np.square(moves @ enclosure.reading).sum(axis=2)).sum()
    # Any multiple of the shares gives the same distribution, and the cheapest is the least or the greatest.
    for factor in (game.count / game.mass(witness.shares), 1 / witness.shares.max()):
        shares = factor * witness.shares
        if factor and game.mass(shares) * cost <= game.remaining(shares):
            return replace(outcome, witness=replace(witness, shares=shares), steps=moves)
    return None


def _flattened(sketch: Sketch, extreme: Witness) -> Sketch:
    """`sketch` with its loss no steeper than at the support's `extreme` points, beyond which it may have moved."""
    scales, steepest = sketch.scales, float(np.sqrt((extreme.probability * np.square(extreme.slope)).sum()))
    share = min(max(steepest / scales.steepness, 0.1), 1.0)
    return replace(sketch, scales=replace(scales, steepness=share * scales.steepness, price=share * scales.price))


def _confined(problem: Problem, outcome: Outcome, enclosure: Enclosure) -> Outcome:
    """`outcome` with its atoms cut back into the support, and its lower bound lowered by the most that can cost."""
    assert outcome.direction is not None
    free = outcome.steps[..., None] * outcome.direction
    moves = enclosure.confined(free @ enclosure.reading) @ enclosure.basis.T
    shift = np.einsum("kd,kdm->m", outcome.witness.probability * outcome.witness.slope, moves - free)
    largest = np.abs(problem.active(np.array([problem.feasible.lower, problem.feasible.ceiling]))).max(axis=0)
    return replace(outcome, bound=outcome.bound - float(np.abs(shift) @ largest), steps=moves, direction=None)
