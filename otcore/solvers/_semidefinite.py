"""The semidefinite programs: a round like `solve_round`, with the returns confined to an ellipsoid.

For the support h(y) = yᵀQy + 2qᵀy + q₀ ≤ 0, g = Qyᵢ + q and a multiplier w ≥ 0, the S-lemma states
sᵢ ≥ sup ℓ(y) − λ‖y − yᵢ‖² as

    variance   [ λI + wQ   wg           α ]      CVaR, each piece   [ λI + wQ   aα/2 + wg                ]
               [ ·         T + wh(yᵢ)   ξ ] ⪰ 0                     [ ·         T + a·yᵢᵀα + wh(yᵢ) ] ⪰ 0
               [ ·         ·            1 ]

with T the day's headroom. In Q's eigenbasis the top left is diagonal, so each matrix splits into one small
block a direction and a corner. With no support, Q = 0 and w drops out.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from otcore._checks import Floats, Ints
from otcore.errors import DataError
from otcore.solvers._ambiguity import Ambiguity
from otcore.solvers._cone import NONNEGATIVE, SECOND_ORDER, SEMIDEFINITE, ZERO, Backend, ConeProgram, Iterate
from otcore.solvers._day_rows import DayRows, DaySets
from otcore.solvers._enclosure import Enclosure
from otcore.solvers._feasible import FeasibleRows
from otcore.solvers._program import Outcome, Problem, Scales, lower_bound, unexposed
from otcore.solvers._risks import TINY, Deviation, Tail, Variance, Witness

MOST_BLOCKS = 12_000
"""The size limit: assets × days in the working set."""

_Reader = Callable[[Iterate], Iterator[tuple[Witness, Floats]]]
"""Gives the witnesses to try, each with its atoms' moves in the enclosure's basis, (2, days, m)."""


def semidefinite_round(
    enclosure: Enclosure, problem: Problem, assets: Ints, sets: DaySets, scales: Scales, backend: Backend
) -> Outcome | None:
    """Solve Proposition B.1 or B.2 for a game with slack, on `assets` and `sets`; None if the solver gives no point."""
    game, risk, size = problem.game, problem.risk, len(enclosure.curvature)
    assert not isinstance(risk, Deviation)
    if (days := int(np.count_nonzero(sets.pieces.any(axis=0)))) * size > MOST_BLOCKS:
        raise DataError(
            f"This bounded support needs {size} assets × {days} days of semidefinite blocks, past the limit of "
            f"{MOST_BLOCKS:,}. Take fewer assets, a smaller ε or γ, or a wider support."
        )
    program = ConeProgram()
    rows = FeasibleRows(program, problem.feasible, assets)
    daily = DayRows(program, game, sets, scales.mass, scales.price, lump=False)
    turned, turning = program.variables(size), program.rows(ZERO, size)
    program.put(turning, turned, -1.0)
    program.put(turning, rows.columns[:, None], enclosure.basis[assets])
    program.add(turning, -problem.benchmark @ enclosure.basis)
    position = problem.position(program, assets, rows.columns)
    program.put(program.rows(NONNEGATIVE, 1), daily.price, 1.0)
    writer = _Writer(daily, enclosure, position.returns, position.columns, turned, scales)
    read = writer.variance(risk) if isinstance(risk, Variance) else writer.tail(risk)
    iterate = backend(program)
    if iterate is None:
        return None

    point = daily.point(iterate, rows.weights(iterate))
    active = problem.active(point.weights)
    pieces = enclosure.pieces(risk, problem.returns @ active, active, point)
    value = game.respond(pieces.max(axis=0), point.price).value + risk.common(point.beta)
    value += problem.feasible.added_loss(point.weights)
    best = None
    for witness, moves in read(iterate):
        moves = _allowed(enclosure, game, witness, moves)
        gradient = np.einsum("kd,kdm->m", witness.probability * witness.slope, problem.returns + moves)
        bound, reduced = lower_bound(problem, gradient, witness, rows.prices(iterate))
        if np.isfinite(bound) and (best is None or bound > best.bound):
            outcome = Outcome(point, value, bound, witness, moves, None, reduced, pieces)
            if (best := unexposed(problem, outcome, problem.norm(point.weights))).tight:
                break
    return best


def _allowed(enclosure: Enclosure, game: Ambiguity, witness: Witness, moves: Floats) -> Floats:
    """`moves` in the enclosure's basis as moves of the returns, cut back into the support and the budget."""
    moves = enclosure.confined(moves)
    spent = game.mass(witness.shares) * (witness.probability * np.square(moves).sum(axis=2)).sum()
    if spent > (left := max(game.remaining(witness.shares), 0.0)):
        moves *= np.sqrt(left / spent)
    return moves @ enclosure.basis.T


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

    def dual(self, iterate: Iterate, i: int, j: int) -> Floats:
        """Entry (i, j) of the dual matrices. They are the adversary's moments, times the day's probability."""
        return np.sum([iterate.dual[rows] * factor for rows, factor in self.place(i, j)], axis=0) / (1 + (i != j))


@dataclass(frozen=True)
class _Writer:
    daily: DayRows
    enclosure: Enclosure
    returns: Floats
    weights: Ints
    turned: Ints  # α − b in the enclosure's basis
    scales: Scales

    def _direction_blocks(self, days: Ints, *units: float) -> tuple[_Blocks, Ints | None]:
        """A block for each direction and day, with λ + wQ and wg in place. Also returns w's columns."""
        daily, enclosure, program = self.daily, self.enclosure, self.daily.program
        typical = self.scales.steepness * self.scales.norm / (2 * np.sqrt(enclosure.curvature.mean() or 1.0))
        diagonal = daily.price_unit + typical * enclosure.curvature[:, None]
        blocks = _Blocks(program, (len(self.turned), len(days)), diagonal**-0.5, *units)
        blocks.put(0, 0, daily.price, daily.price_unit)
        if not enclosure.bounded:
            return blocks, None
        multipliers = program.variables(len(days))
        program.put(program.rows(NONNEGATIVE, len(days)), multipliers, 1.0)
        blocks.put(0, 0, multipliers, enclosure.curvature[:, None])
        blocks.put(0, 1, multipliers, enclosure.gradient[days].T)
        return blocks, multipliers

    def variance(self, risk: Variance) -> _Reader:
        """Proposition B.1, centred on each day so that it is linear."""
        daily, enclosure, program, days = self.daily, self.enclosure, self.daily.program, self.daily.open
        unit = 2 / self.scales.steepness
        program.cost(daily.beta, -risk.eta)
        blocks, multipliers = self._direction_blocks(days, unit, 1.0)
        blocks.put(0, 2, self.turned[:, None], 1.0)
        corner = _Blocks(program, (len(days),), unit, 1.0)
        for i, j in ((0, 0), (0, 1), (1, 1)):
            parts = program.variables(len(self.turned) * len(days)).reshape(-1, len(days))
            blocks.put(i + 1, j + 1, parts, unit ** (i + j - 2))
            corner.put(i, j, parts, -(unit ** (i + j - 2)))
        for rows, factor in corner.place(0, 0):
            daily.headroom(rows, scale=factor)
        corner.add(0, 0, risk.eta**2 / 4)
        if multipliers is not None:
            corner.put(0, 0, multipliers, enclosure.height[days])
        corner.put(0, 1, self.weights[:, None], self.returns[days].T)
        corner.put(0, 1, daily.beta, -1.0)
        corner.add(0, 1, -risk.eta / 2)
        corner.add(1, 1, 1.0)

        def read(iterate: Iterate) -> Iterator[tuple[Witness, Floats]]:
            # The duals hold the first two moments of the move Δ and of the moved ξ. Two atoms reproduce them.
            inside = np.maximum(corner.dual(iterate, 0, 0), TINY)
            mean = -corner.dual(iterate, 0, 1) / inside
            deviation = np.sqrt(np.maximum(corner.dual(iterate, 1, 1) / inside - mean**2, 0.0))
            own = np.maximum(blocks.dual(iterate, 1, 1), TINY)
            move = blocks.dual(iterate, 0, 1) / own
            covariance = (move * blocks.dual(iterate, 1, 2) - blocks.dual(iterate, 0, 2)) / own
            swing = np.where(deviation > 1e-7, covariance / np.maximum(deviation, 1e-7), 0.0).T
            count, shares = len(daily.game.days), daily.shares(iterate, inside)
            # Where no risk is taken the second moments are noise, and less of them gives the better bound.
            trials = (
                (swing, deviation),
                (enclosure.narrowed(days, move.T, swing), deviation),
                (0 * swing, 0 * deviation),
            )
            for swing, deviation in trials:
                scores = enclosure.two_points(days, move.T, swing)
                split, slope = np.full((2, count), 0.5), np.full((2, count), -risk.eta)
                moves = np.zeros((2, count, len(self.turned)))
                split[:, days] = 1 / (1 + scores**2)
                slope[:, days] = 2 * (mean + deviation * scores)
                moves[:, days] = move.T + scores[:, :, None] * swing
                yield risk.witness(shares, split * daily.game.chance(shares), slope), moves

        return read

    def tail(self, risk: Tail) -> _Reader:
        """Proposition B.2."""
        daily, program = self.daily, self.daily.program
        program.cost(daily.beta, 1.0)
        piece, which = np.nonzero(daily.sets.pieces[:, daily.open])
        days, rates = daily.open[which], risk.rates[piece]
        blocks, multipliers = self._direction_blocks(days, 1.0)
        blocks.put(0, 1, self.turned[:, None], rates / 2)
        parts = program.variables(len(self.turned) * len(days)).reshape(-1, len(days))
        blocks.put(1, 1, parts, 1.0)
        rows = risk.loss_rows(daily, self.returns, self.weights, piece, which)
        program.put(rows, parts, -1.0)
        if multipliers is not None:
            program.put(rows, multipliers, self.enclosure.height[days])

        def read(iterate: Iterate) -> Iterator[tuple[Witness, Floats]]:
            split, moves = np.zeros((2, len(daily.game.days))), np.zeros((2, len(daily.game.days), len(self.turned)))
            split[piece, days] = np.maximum(iterate.dual[rows], TINY)
            moves[piece, days] = (blocks.dual(iterate, 0, 1) / np.maximum(blocks.dual(iterate, 1, 1), TINY)).T
            inside = split.sum(axis=0)
            shares = daily.shares(iterate, inside[daily.open])
            yield risk.witness(shares, daily.game.chance(shares), split[1] / np.maximum(inside, TINY)), moves

        return read
