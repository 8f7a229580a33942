"""The semidefinite programs: a round like `solve_round`, with the returns confined to an ellipsoid.

For the support h(y) = yᵀQy + 2qᵀy + q₀ ≤ 0, g = Qyᵢ + q and a multiplier w ≥ 0, the S-lemma states
sᵢ ≥ sup ℓ(y) − λ‖y − yᵢ‖² as

    variance   [ λI + wQ   wg           α ]      CVaR, each piece   [ λI + wQ   aα/2 + wg                ]
               [ ·         T + wh(yᵢ)   ξ ] ⪰ 0                     [ ·         T + a·yᵢᵀα + wh(yᵢ) ] ⪰ 0
               [ ·         ·            1 ]

with T the day's headroom. Along Q's axes the top left is diagonal, so each matrix splits into one small
block an axis and a corner. With no support, Q = 0 and w drops out. A game with no slack here means
that moves are free (λ = 0), which is the uninformative problem.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from otcore._checks import Floats, Ints
from otcore.errors import DataError
from otcore.solvers._axes import Axes
from otcore.solvers._cone import NONNEGATIVE, SECOND_ORDER, SEMIDEFINITE, ZERO, Answer, Backend, ConeProgram
from otcore.solvers._frame import DaySets, Frame
from otcore.solvers._mandate import MandateRows
from otcore.solvers._program import Outcome, Problem, Scales
from otcore.solvers._risks import TINY, Deviation, Tail, Variance, Witness

MOST_BLOCKS = 12_000
"""The size limit: assets × days in the working set."""

_Reader = Callable[[Answer], tuple[Witness, Floats]]  # also the atoms' moves along the axes, (2, days, m)


def semidefinite_round(
    axes: Axes, problem: Problem, assets: Ints, sets: DaySets, scales: Scales, backend: Backend
) -> Outcome | None:
    """Solve on `assets` and `sets`; None if the solver gives no point."""
    game, risk, size = problem.game, problem.risk, len(axes.curvature)
    assert not isinstance(risk, Deviation)
    if (days := int(np.count_nonzero(sets.pieces.any(axis=0)))) * size > MOST_BLOCKS:
        raise DataError(
            f"This bounded support needs {size} assets × {days} days of semidefinite blocks, past the limit of "
            f"{MOST_BLOCKS:,}. Take fewer assets, a smaller ε or γ, or a wider support."
        )
    program = ConeProgram()
    rows = MandateRows(program, problem.mandate, assets)
    frame = Frame(program, game, sets, scales.mass, scales.price, lump=False)
    turned, turning = program.variables(size), program.rows(ZERO, size)
    program.put(turning, turned, -1.0)
    program.put(turning, rows.columns[:, None], axes.basis[assets])
    if game.slack:
        program.put(program.rows(NONNEGATIVE, 1), frame.price, 1.0)
    writer = _Writer(frame, axes, problem.returns[:, assets], rows.columns, turned, scales)
    read = writer.variance(risk) if isinstance(risk, Variance) else writer.tail(risk)
    answer = backend(program)
    if answer is None:
        return None

    point = frame.point(answer, rows.weights(answer))
    pieces = axes.pieces(risk, problem.returns @ point.weights, point)
    value = game.respond(pieces.max(axis=0), point.price).value + risk.common(point.beta)
    witness, moves = read(answer)
    moves = axes.confined(moves)
    spent = witness.shares.sum() * (witness.probability * np.square(moves).sum(axis=2)).sum()
    if game.slack and spent > (left := max(game.remaining(witness.shares), 0.0)):
        moves *= np.sqrt(left / spent)
    moves = moves @ axes.basis.T
    gradient = np.einsum("kd,kdm->m", witness.probability * witness.slope, problem.returns + moves)
    bound, reduced = rows.bound(answer, gradient)
    if not np.isfinite(bound + witness.constant):
        return None
    value += problem.mandate.added_loss(point.weights)
    return Outcome(point, value, bound + witness.constant, witness, moves, None, reduced, pieces)


class _Blocks:
    """An array of symmetric 2 × 2 or 3 × 3 matrices that must be positive semidefinite.

    Each is scaled on both sides by the diagonal `units`, which keeps that property.
    """

    def __init__(self, program: ConeProgram, shape: tuple[int, ...], *units: Any) -> None:
        self.program, self.units = program, units
        kind, size = (SECOND_ORDER, 3) if len(units) == 2 else (SEMIDEFINITE, 6)
        self._rows = program.blocks(kind, size, int(np.prod(shape))).T.reshape(size, *shape)

    def place(self, i: int, j: int) -> list[tuple[Ints, Any]]:
        """The rows that entry (i, j), i ≤ j, goes into, each with its factor."""
        unit = self.units[i] * self.units[j]
        if len(self.units) == 3:
            return [(self._rows[j * (j + 1) // 2 + i], unit * (1.0 if i == j else np.sqrt(2)))]
        if i == j:
            return [(self._rows[0], unit), (self._rows[1], unit * (1 - 2 * i))]
        return [(self._rows[2], 2 * unit)]

    def put(self, i: int, j: int, columns: Any, values: Any) -> None:
        for rows, factor in self.place(i, j):
            self.program.put(rows, columns, factor * values)

    def add(self, i: int, j: int, values: Any) -> None:
        for rows, factor in self.place(i, j):
            self.program.add(rows, factor * values)

    def dual(self, answer: Answer, i: int, j: int) -> Floats:
        """Entry (i, j) of the dual matrices. They are the adversary's moments, times the day's probability."""
        return np.sum([answer.dual[rows] * factor for rows, factor in self.place(i, j)], axis=0) / (1 + (i != j))


@dataclass(frozen=True)
class _Writer:
    frame: Frame
    axes: Axes
    returns: Floats
    weights: Ints
    turned: Ints  # α along the axes
    scales: Scales

    def _axis_blocks(self, days: Ints, *units: float) -> tuple[_Blocks, Ints | None]:
        """A block for each axis and day, with λ + wQ and wg in place. Also returns w's columns."""
        frame, axes, program = self.frame, self.axes, self.frame.program
        typical = self.scales.steepness * self.scales.norm / (2 * np.sqrt(axes.curvature.mean() or 1.0))
        diagonal = (frame.price_unit if frame.game.slack else 0.0) + typical * axes.curvature[:, None]
        blocks = _Blocks(program, (len(self.turned), len(days)), diagonal**-0.5, *units)
        if frame.game.slack:
            blocks.put(0, 0, frame.price, frame.price_unit)
        if not axes.bounded:
            return blocks, None
        multipliers = program.variables(len(days))
        program.put(program.rows(NONNEGATIVE, len(days)), multipliers, 1.0)
        blocks.put(0, 0, multipliers, axes.curvature[:, None])
        blocks.put(0, 1, multipliers, axes.gradient[days].T)
        return blocks, multipliers

    def variance(self, risk: Variance) -> _Reader:
        frame, axes, program, days = self.frame, self.axes, self.frame.program, self.frame.open
        unit = 2 / self.scales.steepness
        program.cost(frame.beta, -risk.eta)
        blocks, multipliers = self._axis_blocks(days, unit, 1.0)
        blocks.put(0, 2, self.turned[:, None], 1.0)
        corner = _Blocks(program, (len(days),), unit, 1.0)
        for i, j in ((0, 0), (0, 1), (1, 1)):
            parts = program.variables(len(self.turned) * len(days)).reshape(-1, len(days))
            blocks.put(i + 1, j + 1, parts, unit ** (i + j - 2))
            corner.put(i, j, parts, -(unit ** (i + j - 2)))
        for rows, factor in corner.place(0, 0):
            frame.headroom(rows, scale=factor)
        corner.add(0, 0, risk.eta**2 / 4)
        if multipliers is not None:
            corner.put(0, 0, multipliers, axes.height[days])
        corner.put(0, 1, self.weights[:, None], self.returns[days].T)
        corner.put(0, 1, frame.beta, -1.0)
        corner.add(0, 1, -risk.eta / 2)
        corner.add(1, 1, 1.0)

        def read(answer: Answer) -> tuple[Witness, Floats]:
            # The duals hold the first two moments of the move Δ and of the moved ξ. Two atoms reproduce them.
            inside = np.maximum(corner.dual(answer, 0, 0), TINY)
            mean = -corner.dual(answer, 0, 1) / inside
            deviation = np.sqrt(np.maximum(corner.dual(answer, 1, 1) / inside - mean**2, 0.0))
            own = np.maximum(blocks.dual(answer, 1, 1), TINY)
            move = blocks.dual(answer, 0, 1) / own
            covariance = (move * blocks.dual(answer, 1, 2) - blocks.dual(answer, 0, 2)) / own
            swing = np.where(deviation > 1e-7, covariance / np.maximum(deviation, 1e-7), 0.0).T
            scores = axes.two_points(days, move.T, swing)

            count = len(frame.game.days)
            split, slope = np.full((2, count), 0.5), np.full((2, count), -risk.eta)
            moves = np.zeros((2, count, len(self.turned)))
            split[:, days] = 1 / (1 + scores**2)
            slope[:, days] = 2 * (mean + deviation * scores)
            moves[:, days] = move.T + scores[:, :, None] * swing
            shares = frame.shares(answer, inside)
            return risk.witness(shares, split * (shares / shares.sum()), slope), moves

        return read

    def tail(self, risk: Tail) -> _Reader:
        frame, program = self.frame, self.frame.program
        program.cost(frame.beta, 1.0)
        piece, which = np.nonzero(frame.sets.pieces[:, frame.open])
        days, rates = frame.open[which], risk.rates[piece]
        blocks, multipliers = self._axis_blocks(days, 1.0)
        blocks.put(0, 1, self.turned[:, None], rates / 2)
        parts = program.variables(len(self.turned) * len(days)).reshape(-1, len(days))
        blocks.put(1, 1, parts, 1.0)
        rows = risk.loss_rows(frame, self.returns, self.weights, piece, which)
        program.put(rows, parts, -1.0)
        if multipliers is not None:
            program.put(rows, multipliers, self.axes.height[days])

        def read(answer: Answer) -> tuple[Witness, Floats]:
            split, moves = np.zeros((2, len(frame.game.days))), np.zeros((2, len(frame.game.days), len(self.turned)))
            split[piece, days] = np.maximum(answer.dual[rows], TINY)
            moves[piece, days] = (blocks.dual(answer, 0, 1) / np.maximum(blocks.dual(answer, 1, 1), TINY)).T
            inside = split.sum(axis=0)
            return risk.witness(frame.shares(answer, inside[frame.open]), split[1] / np.maximum(inside, TINY)), moves

        return read
