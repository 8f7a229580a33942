"""Solving under `max_positions` and `min_position`: the order of the search, and what to say of its result."""

from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np

from otcore._checks import Floats, listed
from otcore._limits import PositionCount, PositionSize, Side, percent
from otcore.constraints import Constraints
from otcore.errors import ConstraintError, DataError, SolverError
from otcore.sample import Sample
from otcore.solvers._feasible import CONTRADICTION, FeasibleSet, least_norm
from otcore.solvers._mixed_integer import Feasibility, feasible_sides
from otcore.solvers._objectives import Answer, Distance, Objective
from otcore.solvers._positions import Branch, PositionLimits, sides_of
from otcore.solvers._search import Search
from otcore.solvers._universe import Universe

FULL_SEARCH = 300  # solves
_QUICK_SWAPS = 15  # solves after the dive
_EARLY_BRANCHES = 20  # solves, which prove an easy case before the long walk
_WALKING = 0.7  # the share of the budget at which swaps stop; branch and bound has the rest


class SearchNote(str):
    """The note of a solution that is not proved optimal."""


@dataclass(frozen=True)
class Found:
    answer: Answer
    bound: float  # no portfolio that meets the position limits does better
    proved: bool
    notes: tuple[str, ...]


def check_search(search: object) -> None:
    whole = isinstance(search, Integral) and not isinstance(search, bool) and int(search) >= 0
    if not whole and not (isinstance(search, str) and search in ("full", "quick")):
        raise DataError(f"search must be 'full', 'quick' or a number of solves, not {search!r}.")


def position_limits(constraints: Constraints | None, sample: Sample, universe: Universe) -> PositionLimits | None:
    """The position limits on the solver's columns, or None if there are none. Kept holdings count as positions."""
    if constraints is None or (constraints.max_positions is None and not constraints.min_position):
        return None
    holdings, feasible = np.zeros(len(universe.benchmark)), universe.feasible
    holdings[: len(sample.assets)] = constraints._spread("holdings", sample.assets, 0.0)
    most = len(holdings) if constraints.max_positions is None else constraints.max_positions - len(universe.kept)
    limits = PositionLimits(most, constraints.min_position, holdings, constraints.max_positions)
    root = Branch.root(limits, feasible)
    if (crossed := root.lower > root.upper).any():
        raise ConstraintError(
            f"{CONTRADICTION}: the bounds of {listed(sample.assets[crossed[: len(sample.assets)]])} require a "
            f"position, but not one as large as the minimum position of {percent(limits.least)}. Loosen one of them."
        )
    if universe.kept and most < max(root.held.sum(), abs(feasible.total) > 1e-12):
        raise ConstraintError(
            f"{CONTRADICTION}: the kept holdings ({listed(universe.kept)}) count as positions, which leaves too few of "
            f"the {limits.stated} allowed. Allow more positions, or exclude those holdings to sell them."
        )
    return limits


def best_of_few(objective: Objective, limits: PositionLimits, search: str | int, start: Floats | None) -> Found:
    """The best portfolio that the search finds. Only a quick search looks at `start`, so a full one can be repeated."""
    feasible, budget = objective.feasible, {"full": FULL_SEARCH, "quick": 0}.get(str(search))
    budget = int(search) if budget is None else budget
    state = Search(objective, Branch.root(limits, feasible))
    if (relaxed := state.relax()) is None:
        raise _contradiction(feasible, limits)
    if state.best is None:
        state.dive(relaxed)
    if search == "quick" and start is not None and not state.proved:
        state.attempt(sides_of(start), state.best or relaxed)
    if state.best is None:
        verdict, sides = feasible_sides(feasible, state.root, relaxed.weights)
        if verdict is Feasibility.NONE_EXISTS:
            raise _contradiction(feasible, limits)
        if verdict is Feasibility.FOUND:
            state.attempt(sides, relaxed)
    state.tighten()
    state.walk(state.spent + _QUICK_SWAPS if search == "quick" else budget, downhill=True)
    state.branch(min(state.spent + _EARLY_BRANCHES, budget))
    state.walk(int(_WALKING * budget))
    state.tighten()
    state.branch(budget if state.best else max(budget, FULL_SEARCH))
    if state.best is None:
        raise _contradiction(feasible, limits) if state.proved else _none_found(limits, state.solves)
    notes = () if state.proved else (SearchNote(_not_proved(state, limits, search == "quick")),)
    return Found(state.best, min(state.bound, state.best.value), state.proved, notes)


def _described(limits: PositionLimits) -> list[str]:
    count = [] if limits.stated is None else [PositionCount(limits.stated)]
    size = [PositionSize(limits.least, Side.LOWER)] if limits.least else []
    return [str(limit) for limit in (*count, *size)]


def _not_proved(state: Search, limits: PositionLimits, quick: bool) -> str:
    assert state.best is not None
    gap, size = state.best.value - state.bound, abs(state.best.value)
    what = "the squared distance from the rule's weights" if isinstance(state.objective, Distance) else "the objective"
    share = f" ({100 * gap / size:.2g} %)" if gap < 0.995 * size else ""
    return (
        f"This portfolio is not proved optimal. It is the best with {' and '.join(_described(limits))} that "
        f"{'a quick search' if quick else 'the search'} found in {state.solves} solves. Another choice of assets "
        f"could lower {what} by at most {gap:.2g}{share}.{' Orders use a longer search.' * quick}"
    )


def _none_found(limits: PositionLimits, solves: int) -> SolverError:
    return SolverError(
        f"The search found no portfolio with {' and '.join(_described(limits))} that meets the other limits, but one "
        f"may exist: it stopped after {solves} solves. Allow more or smaller positions, or loosen another limit."
    )


def _contradiction(feasible: FeasibleSet, limits: PositionLimits) -> ConstraintError:
    """Names the limits that conflict, without those that are proved to play no part."""
    weights = least_norm(feasible)  # raises if the other limits conflict among themselves

    def impossible(feasible: FeasibleSet, limits: PositionLimits) -> bool:
        return feasible_sides(feasible, Branch.root(limits, feasible), 0 * weights)[0] is Feasibility.NONE_EXISTS

    for row in reversed(feasible.limits):
        if impossible(fewer := replace(feasible, limits=tuple(x for x in feasible.limits if x is not row)), limits):
            feasible = fewer
    for looser in (replace(limits, least=0.0), replace(limits, most=len(weights), stated=None)):
        if _described(looser) and impossible(feasible, looser):
            limits = looser
            break
    named = "; ".join([*_described(limits), *(str(row.limit) for row in feasible.limits)])
    return ConstraintError(
        f"{CONTRADICTION}: no portfolio exists that totals {feasible.budget} within the bounds on each asset and has "
        f"{named}. Loosen one of these, or the bounds."
    )
