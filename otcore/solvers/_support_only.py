"""The uninformative problem under a bounded support, in which returns move at no cost (Propositions 3.1 and 4.2).

Riskless returns cannot move, so each day reaches one slice of the ellipsoid. The slices are ellipsoids of one shape,
each with its own centre and radius. That is the game of the type-∞ baselines under another norm, so a second-order
cone program solves it. A semidefinite program would too, but where the best portfolio takes no risk, its duals are
too inexact for the certificate.
"""

from dataclasses import dataclass, replace

import numpy as np

from otcore._checks import Floats, Ints
from otcore.solvers._ambiguity import any_days
from otcore.solvers._attempts import certified
from otcore.solvers._cone import ConeProgram
from otcore.solvers._day_rows import Lean, Position
from otcore.solvers._enclosure import Enclosure
from otcore.solvers._program import Outcome, Problem
from otcore.solvers._sketch import first_sketch
from otcore.support import Ellipsoid


def moving_freely(problem: Problem) -> Problem:
    """`problem` with an endless budget. One day then reaches the whole support, unless riskless returns vary."""
    game = problem.game
    if np.ptp(problem.returns[:, problem.move_scale == 0], axis=0).max(initial=0.0) <= 1e-12:
        return replace(problem, returns=problem.returns[:1], game=replace(any_days(game.days[:1]), ignores_data=True))
    if not game.count and not game.forced.any():
        return replace(problem, game=replace(any_days(game.days), ignores_data=True))
    return replace(problem, game=replace(game, excess=0 * game.excess, marginal=0.0, slack=0.0))


def support_only(free: Problem, solver: str, support: Ellipsoid) -> tuple[str, Outcome]:
    """The best portfolio against the worst points of `support`, for a problem from `moving_freely`."""
    enclosure = Enclosure.of(support, free.returns, free.move_scale)
    steps = -enclosure.gradient / enclosure.curvature
    to_centre, radius = steps @ enclosure.basis.T, np.sqrt(steps**2 @ enclosure.curvature - enclosure.height)
    axes = enclosure.basis / np.sqrt(enclosure.curvature)
    game, scale = replace(free.game, radius=radius), np.linalg.norm(axes, axis=1)
    slices = _Slices(free.returns + to_centre, game, free.risk, free.feasible, free.benchmark, scale, axes)
    name, outcome = certified(slices, first_sketch(slices), solver)
    assert outcome.direction is not None
    return name, replace(outcome, steps=to_centre + outcome.steps[..., None] * outcome.direction, direction=None)


@dataclass(frozen=True)
class _Slices(Problem):
    """A problem whose norm is ‖axesᵀ(α − b)‖. Its `move_scale` only sets the scales, and marks the riskless assets."""

    axes: Floats  # (m, k): the half-axes of a slice of radius 1

    def norm(self, weights: Floats) -> float:
        return float(np.linalg.norm(self.active(weights) @ self.axes))

    def position(self, program: ConeProgram, assets: Ints, columns: Ints) -> Position:
        plain, shift = super().position(program, assets, columns), -self.benchmark @ self.axes
        return _TurnedPosition(plain.returns, plain.columns, self.axes[assets], shift)

    def lean(self, position: Position, assets: Ints, found: Floats) -> Floats:
        return found

    def move(self, lean: Floats) -> Floats:
        return self.axes @ lean


class _TurnedPosition(Position):
    """A position whose `scale` is a matrix, with a row for each asset in the program."""

    @property
    def size(self) -> int:
        return len(self.shift)

    def put(self, program: ConeProgram, rows: Ints, factor: float) -> Lean:
        program.put(rows, self.columns[: len(self.scale), None], factor * self.scale)
        program.add(rows, factor * self.shift)
        return lambda iterate: -factor * iterate.dual[rows]
