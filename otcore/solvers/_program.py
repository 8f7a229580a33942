"""One round: write the cone program on given working sets, solve it, and certify the answer.

Both bounds are computed here from the data of the full problem, so neither trusts the solver.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from otcore._checks import Floats, Ints
from otcore.solvers._ambiguity import Ambiguity
from otcore.solvers._cone import Backend, ConeProgram
from otcore.solvers._day_rows import DayRows, DaySets, Point
from otcore.solvers._feasible import FeasibleRows, FeasibleSet
from otcore.solvers._risks import Deviation, Exposure, Reader, Risk, Tail, Variance, Witness

RELATIVE_GAP = 1e-6
ABSOLUTE_GAP = 1e-5


@dataclass(frozen=True)
class Problem:
    returns: Floats  # (the game's days, m)
    game: Ambiguity
    risk: Risk
    feasible: FeasibleSet


@dataclass(frozen=True)
class Scales:
    """Guesses of the optimum's magnitudes. They change the program's conditioning, never its solution."""

    mass: float
    norm: float
    price: float
    steepness: float


@dataclass(frozen=True)
class Outcome:
    point: Point
    value: float  # an upper bound on the worst case of the point's weights; infinite if they are infeasible
    bound: float  # a lower bound on the optimum
    witness: Witness
    steps: Floats  # (2, days): how far each atom's return moves along `direction`; or (2, days, m): its move
    direction: Floats | None
    reduced: Floats  # each asset's reduced cost
    pieces: Floats  # sᵢ by piece and day

    @property
    def gap(self) -> float:
        return max(self.value - self.bound, 0.0)

    @property
    def certified(self) -> bool:
        """Whether the bounds meet. Bounds that cross by more than rounding prove nothing."""
        return bool(np.isfinite(self.value) and abs(self.value - self.bound) <= RELATIVE_GAP * (1 + abs(self.value)))

    @property
    def tight(self) -> bool:
        """Certified, and close in absolute terms too, which a large value makes the harder test."""
        return self.certified and self.gap <= ABSOLUTE_GAP


Round = Callable[[Problem, Ints, DaySets, Scales, Backend], Outcome | None]


def write_risk(
    daily: DayRows, risk: Variance | Tail, returns: Floats, weights: Ints, scales: Scales
) -> tuple[Reader, Ints | None]:
    """Add the worst-case loss of the columns `weights`. Returns the reader of the duals, and α's rows in its cone."""
    moves = daily.game.slack or daily.game.radius is not None
    reach, unit, ball = daily.norm_cone(weights, scales.norm) if moves else (-1, 1.0, None)
    return risk.write(daily, Exposure(returns, weights, reach, unit, scales.steepness)), ball


def exact_value(risk: Variance | Tail, game: Ambiguity, returns: Floats, point: Point) -> tuple[Point, Floats, float]:
    """The worst case at the point's (β, λ), an upper bound on that of its weights, with the pieces behind it."""
    norm = float(np.linalg.norm(point.weights))
    if game.slack and point.price < (least := risk.least_price(norm)):
        point = replace(point, price=least)
    pieces = risk.pieces(game, returns @ point.weights, norm, point.beta, point.price)
    return point, pieces, game.respond(pieces.max(axis=0), point.price).value + risk.common(point.beta)


def solve_round(problem: Problem, assets: Ints, sets: DaySets, scales: Scales, backend: Backend) -> Outcome | None:
    """Solve on `assets` and `sets`; None if the solver gives no point."""
    game, risk, feasible = problem.game, problem.risk, problem.feasible
    program = ConeProgram()
    rows = FeasibleRows(program, feasible, assets)
    returns = problem.returns[:, assets]
    ball: Ints | None
    if isinstance(risk, Deviation):
        read, ball = risk.write(program, game, returns, rows.columns)
    else:
        daily = DayRows(program, game, sets, scales.mass, scales.price)
        read, ball = write_risk(daily, risk, returns, rows.columns, scales)
    iterate = backend(program)
    if iterate is None:
        return None

    weights = rows.weights(iterate)
    if isinstance(risk, Deviation):
        point, pieces = Point(weights, 0.0, 0.0, 0.0), np.zeros((1, len(game.days)))
        value = risk.value(game, problem.returns @ weights, float(np.linalg.norm(weights)))
    else:
        point, pieces, value = exact_value(risk, game, problem.returns, daily.point(iterate, weights))
    value += feasible.added_loss(weights)

    witness = read(iterate)
    pressure = witness.probability * witness.slope
    gradient = pressure.sum(axis=0) @ problem.returns
    steps, direction = _steps(game, witness), np.zeros(len(weights))
    if ball is not None:
        direction[assets] = -iterate.dual[ball]
        direction /= np.sqrt(direction @ direction) or 1.0
        gradient += (pressure * steps).sum() * direction
    bound, reduced = rows.bound(iterate, gradient)
    if not np.isfinite(bound + witness.constant):
        return None
    return Outcome(point, value, bound + witness.constant, witness, steps, direction, reduced, pieces)


def _steps(game: Ambiguity, witness: Witness) -> Floats:
    """The allowed moves that raise the witness's lines most: a full radius, or all that is left of the budget."""
    if game.radius is not None:
        return np.sign(witness.slope) * game.radius
    square = (witness.probability * np.square(witness.slope)).sum()
    if not game.slack or not square:
        return np.zeros_like(witness.slope)
    return witness.slope * np.sqrt(max(game.remaining(witness.shares), 0.0) / witness.shares.sum() / square)
