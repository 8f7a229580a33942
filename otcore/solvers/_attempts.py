"""The ways to solve a problem, tried in turn until one is certified."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from otcore.errors import SolverError
from otcore.solvers._cone import Backend, ConeProgram, Iterate, run_clarabel
from otcore.solvers._enclosure import Enclosure
from otcore.solvers._feasible import least_norm
from otcore.solvers._kernel import kernel
from otcore.solvers._newton import Start, solve_by_kernel
from otcore.solvers._program import RELATIVE_GAP, Outcome, Problem, solve_round
from otcore.solvers._semidefinite import semidefinite_round
from otcore.solvers._sketch import Sketch, first_sketch, sketch_after
from otcore.solvers._working_sets import all_days, solve_on_working_sets


def solved(problem: Problem, start: Start | None, solver: str) -> tuple[str, Outcome]:
    """The name of the path that solved `problem`, and its outcome. The kernel goes first, and Clarabel after it."""
    if solver != "auto" or kernel() is None:
        return certified(problem, first_sketch(problem, start), solver)
    outcome = solve_by_kernel(problem, start)
    if outcome is not None and outcome.tight:
        return "direct", outcome
    least_norm(problem.feasible)  # raises if the constraints are to blame
    if outcome is None or not outcome.certified:  # a sketch from a poor answer can mislead Clarabel too
        name, other = certified(problem, first_sketch(problem, start), solver)
    else:
        try:
            name, other = certified(problem, sketch_after(problem, outcome), solver)
        except SolverError:
            return "direct", outcome
    return "direct, retried" if name == "direct" else name, other


def certified(problem: Problem, sketch: Sketch, solver: str, enclosure: Enclosure | None = None) -> tuple[str, Outcome]:
    """Like `solved`, by the cone program alone. With an `enclosure`, by the semidefinite program."""
    best: tuple[str, Outcome] | None = None
    for name, backend, direct in backends(solver, large=abs(sketch.value) > 15):
        if solver == "auto" and not direct and best is not None and best[1].certified:
            break
        if enclosure is not None:
            outcome = solve_on_working_sets(problem, sketch, backend, partial(semidefinite_round, enclosure))
        elif direct:
            outcome = solve_on_working_sets(problem, sketch, backend, solve_round)
        else:
            assets = np.flatnonzero(problem.feasible.usable)
            outcome = solve_round(problem, assets, all_days(problem, sketch), sketch.scales, backend)
        if outcome is None or not np.isfinite(outcome.value):
            least_norm(problem.feasible)  # raises if the constraints are to blame
        elif outcome.tight:
            return name, outcome
        elif best is None or outcome.gap < best[1].gap:
            best = name, outcome
            if enclosure is None:
                sketch = sketch_after(problem, outcome)
            else:  # a support that binds leaves the budget worth far less than the sketch
                price = max(outcome.point.price, sketch.scales.price / 100)
                sketch = replace(sketch, scales=replace(sketch.scales, price=price))
    if best is not None and best[1].certified:
        return best
    raise uncertified(f"the best gap was {best[1].gap:.2g}" if best else "the solver found no feasible point")


def backends(solver: str, large: bool = False) -> Iterator[tuple[str, Backend, bool]]:
    """Each path's name in `Solution.solver`, its back end, and whether it is direct.

    A `large` value needs more digits from the start, to meet the absolute gap.
    """
    if solver == "auto":
        yield "direct", partial(run_clarabel, tolerance=2e-10) if large else run_clarabel, True
        yield "direct, retried", partial(run_clarabel, careful=True), True
    name, through = ("clarabel, after direct", "clarabel") if solver == "auto" else (solver, solver)
    for careful in (False, True):
        yield name, partial(_run_cvxpy, solver=through, careful=careful), False


def uncertified(reason: str) -> SolverError:
    return SolverError(
        f"No answer could be certified to {RELATIVE_GAP:g}·(1 + |value|): {reason}. "
        "Check that the returns are in percent, and try less extreme parameters."
    )


def _run_cvxpy(program: ConeProgram, solver: str, careful: bool) -> Iterate | None:
    from otcore.solvers._cvxpy import run_cvxpy  # a slow import, which the direct path is spared

    return run_cvxpy(program, solver, careful)
