"""One round: write the cone program on given working sets, solve it, and certify the answer.

Both bounds are computed here from the data of the full problem, so neither trusts the solver.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from otcore._checks import Floats, Ints
from otcore.solvers._ambiguity import Ambiguity
from otcore.solvers._cone import ZERO, Backend, ConeProgram
from otcore.solvers._day_rows import DayRows, DaySets, Lean, Point, Position
from otcore.solvers._feasible import FeasibleRows, FeasibleSet, Prices
from otcore.solvers._relaxation import least_loss
from otcore.solvers._risks import Deviation, Exposure, Reader, Risk, Tail, Variance, Witness

RELATIVE_GAP = 1e-6
ABSOLUTE_GAP = 1e-5


@dataclass(frozen=True)
class Problem:
    """The loss sees the weights α only through yᵢᵀ(α − b) and the norm ‖σ∘(α − b)‖, which may be 0."""

    returns: Floats  # (the game's days, m)
    game: Ambiguity
    risk: Risk
    feasible: FeasibleSet
    benchmark: Floats  # b
    move_scale: Floats  # σ: a move Δy costs ‖Δy/σ‖²

    def active(self, weights: Floats) -> Floats:
        return weights - self.benchmark

    def norm(self, weights: Floats) -> float:
        scaled = self.move_scale * (weights - self.benchmark)
        return float(np.sqrt(scaled @ scaled))

    def position(self, program: ConeProgram, assets: Ints, columns: Ints) -> Position:
        """α − b, where `columns` hold `assets` and the rest of α is 0. A last column, fixed at 1, carries −b."""
        returns, scale = self.returns[:, assets], self.move_scale[assets]
        if not self.benchmark.any():
            return Position(returns, columns, scale)
        one, row, shift = program.variable(), program.rows(ZERO, 1), -self.move_scale * self.benchmark
        program.put(row, one, 1.0)
        program.add(row, -1.0)
        returns = np.column_stack([returns, -self.returns @ self.benchmark])
        outside = np.linalg.norm(np.delete(shift, assets))
        return Position(returns, np.append(columns, one), np.append(scale, 0.0), np.append(shift[assets], outside))

    def lean(self, position: Position, assets: Ints, found: Floats) -> Floats:
        """The multiplier of σ∘(α − b) on all assets, from the one `found` for the position's vector."""
        lean = np.zeros(len(self.benchmark))
        if len(found) > len(assets) and position.shift[-1]:  # the members left out share one row
            lean = self.move_scale * self.benchmark * (-found[-1] / position.shift[-1])
        lean[assets] = found[: len(assets)]
        return lean

    def move(self, lean: Floats) -> Floats:
        """The move of the returns along `lean`, which costs ‖lean‖²."""
        return self.move_scale * lean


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
    direction: Floats | None  # in returns; a step of 1 along it costs at most 1
    reduced: Floats  # each asset's reduced cost
    pieces: Floats  # sᵢ by piece and day
    prices: Prices | None = None  # the limits' multipliers
    by_kernel: bool = False  # whether the compiled kernel found it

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


def write_risk(daily: DayRows, risk: Variance | Tail, position: Position, scales: Scales) -> tuple[Reader, Lean | None]:
    """Add the worst-case loss of `position`, and return the readers of the duals.

    With every λᵢ raised to one λ, this is Propositions 4.5 and 4.6, and at γ = 0 Propositions 3.3 and 3.4.
    """
    moves = daily.game.slack or daily.game.radius is not None
    reach, unit, lean = daily.norm_cone(position, scales.norm) if moves else (-1, 1.0, None)
    return risk.write(daily, Exposure(position.returns, position.columns, reach, unit, scales.steepness)), lean


def exact_value(risk: Risk, game: Ambiguity, returns: Floats, norm: float, point: Point) -> tuple[Point, Floats, float]:
    """The worst case of a portfolio's `returns` at the point's (β, λ), with the pieces behind it.

    By Theorems 3.2 and 4.4 it is an upper bound on the true one, which the best (β, λ) attain.
    """
    if isinstance(risk, Deviation):
        return point, np.zeros((1, len(returns))), risk.value(game, returns, norm)
    if game.slack and point.price < (least := risk.least_price(norm)):
        point = replace(point, price=least)
    pieces = risk.pieces(game, returns, norm, point.beta, point.price)
    return point, pieces, game.respond(pieces.max(axis=0), point.price).value + risk.common(point.beta)


def solve_round(problem: Problem, assets: Ints, sets: DaySets, scales: Scales, backend: Backend) -> Outcome | None:
    """Solve on `assets` and `sets`; None if the solver gives no point."""
    game, risk = problem.game, problem.risk
    program = ConeProgram()
    rows = FeasibleRows(program, problem.feasible, assets)
    position = problem.position(program, assets, rows.columns)
    read_lean: Lean | None
    if isinstance(risk, Deviation):
        read, read_lean = risk.write(program, game, position)
    else:
        daily = DayRows(program, game, sets, scales.mass, scales.price)
        read, read_lean = write_risk(daily, risk, position, scales)
    iterate = backend(program)
    if iterate is None:
        return None

    weights = rows.weights(iterate)
    point = Point(weights, 0.0, 0.0, 0.0) if isinstance(risk, Deviation) else daily.point(iterate, weights)
    lean = None if read_lean is None else problem.lean(position, assets, read_lean(iterate))
    return certify(problem, point, read(iterate), lean, rows.prices(iterate))


def certify(problem: Problem, point: Point, witness: Witness, lean: Floats | None, prices: Prices) -> Outcome | None:
    """Both bounds, from any solver's numbers; None if they are wild. Exchanging min and sup is Lemma A.1.

    `lean` is the multiplier of σ∘(α − b) in the norm, or None where returns cannot move. Only its direction
    matters, unless the norm is 0 at the optimum: the adversary then leaves a part of its budget unspent.
    """
    game, weights = problem.game, point.weights
    returns, norm = problem.returns @ problem.active(weights), problem.norm(weights)
    point, pieces, value = exact_value(problem.risk, game, returns, norm, point)
    value += problem.feasible.added_loss(weights)

    pressure, steps = witness.probability * witness.slope, _steps(game, witness)
    gradient, push = pressure.sum(axis=0) @ problem.returns, float((pressure * steps).sum())
    lean = np.zeros(len(weights)) if lean is None else lean
    length, best = float(np.sqrt(lean @ lean)), None
    for divisor in (length, push) if length < (1 - 1e-6) * push else (length,):
        direction = problem.move(lean) / (divisor or 1.0)
        bound, reduced = lower_bound(problem, gradient + push * direction, witness, prices)
        if np.isfinite(bound) and (best is None or bound > best.bound):
            best = Outcome(point, value, bound, witness, steps, direction, reduced, pieces, prices)
            if best.tight:
                break
    return best and unexposed(problem, best, norm)


def lower_bound(problem: Problem, gradient: Floats, witness: Witness, prices: Prices) -> tuple[float, Floats]:
    """The least mean of the witness's lines over all feasible portfolios, and the reduced costs."""
    bound, reduced = least_loss(problem.feasible, gradient, prices)
    return bound - float(gradient @ problem.benchmark) + witness.constant, reduced


def unexposed(problem: Problem, outcome: Outcome, norm: float) -> Outcome:
    """`outcome` with its `norm` exactly 0, where it nearly is and that is no worse: all in cash, or the benchmark."""
    if norm > 1e-3 * problem.move_scale.max():
        return outcome
    point, fixed = outcome.point, problem.move_scale == 0
    weights = np.where(fixed, point.weights, problem.benchmark)
    if fixed.any():
        weights[np.where(fixed, np.abs(weights), -1.0).argmax()] += problem.feasible.total - weights.sum()
    returns, fees = problem.returns @ problem.active(weights), problem.feasible.added_loss(weights)
    beta = problem.risk.profile(returns, outcome.witness.probability.sum(axis=0))[0]
    for trial in (replace(point, weights=weights), Point(weights, beta, 0.0, point.threshold)):
        value = exact_value(problem.risk, problem.game, returns, 0.0, trial)[2] + fees
        if value <= outcome.value:
            outcome = replace(outcome, point=replace(point, weights=weights), value=value)
    return outcome


def _steps(game: Ambiguity, witness: Witness) -> Floats:
    """The allowed moves that raise the witness's lines most: a full radius, or all that is left of the budget."""
    if game.radius is not None:
        return np.sign(witness.slope) * game.radius
    square = (witness.probability * np.square(witness.slope)).sum()
    if not game.slack or not square:
        return np.zeros_like(witness.slope)
    return witness.slope * np.sqrt(max(game.remaining(witness.shares), 0.0) / game.mass(witness.shares) / square)
