"""The part of the cone program that every loss shares: the dual of the adversary's choice of days (Theorem 4.4).

    minimise   φ + t
    such that  uᵢ ≥ sᵢ − φ − λ·pullᵢ        (the day is in; the loss adds these rows)
               uᵢ ≥ −λ·pushᵢ                (the day is out)
               Σfᵢuᵢ + slack·λ ≤ count·t    (the budget row)
               t ≥ −c*·λ

Here λ ≥ 0 is the price of a unit of budget, and φ the loss above which a day is worth having in the fiber. Day i gains
uᵢ over φ, the adversary gains t in the mean, and sᵢ is the day's loss after its best move at the price λ. The cone
‖σ∘(α − b)‖² ≤ λ·v makes v a bound on the gain from moving a return. Near ρ_min, λ grows like 1/√slack, so λ and v are
scaled by a sketch of the optimum.

Leaving out any of a day's rows relaxes the program. A day left with a single row needs no variable:
it is *lumped* into the budget row, so the size of the program follows the days in doubt, not N.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from otcore._checks import Bools, Floats, Ints
from otcore.solvers._ambiguity import Ambiguity
from otcore.solvers._cone import NONNEGATIVE, SECOND_ORDER, ConeProgram, Iterate

_LEAST_PART = 1e-15  # a smaller factor leaves uᵢ all but free. The certificate uses the true one.


@dataclass(frozen=True)
class Point:
    """A value of the program's few true unknowns."""

    weights: Floats  # α
    beta: float
    price: float  # λ, what a unit of budget is worth; 0 where there is no slack
    threshold: float  # φ


@dataclass(frozen=True)
class DaySets:
    """The rows that the program keeps for each day."""

    pieces: Bools  # (pieces of the loss, days)
    out: Bools  # (days,)


@dataclass(frozen=True)
class Position:
    """The active weights α − b in a program's columns: their returns, and the vector σ∘(α − b) under the norm."""

    returns: Floats  # (days, columns)
    columns: Ints
    scale: Any = 1.0
    shift: Any = 0.0

    @property
    def size(self) -> int:
        """The length of that vector."""
        return len(self.columns)

    def put(self, program: ConeProgram, rows: Ints, factor: float) -> "Lean":
        """Put `factor` times that vector into `rows`."""
        program.put(rows, self.columns, factor * self.scale)
        program.add(rows, factor * self.shift)
        return lambda iterate: -factor * iterate.dual[rows]


Lean = Callable[[Iterate], Floats]
"""Reads the multiplier of a position's vector, which points where the returns move."""


class DayRows:
    """Adds the shared rows to `program`. `mass` and `price` are guesses of Σfp and λ, used only for scaling."""

    def __init__(
        self, program: ConeProgram, game: Ambiguity, sets: DaySets, mass: float, price: float, lump: bool = True
    ) -> None:
        self.program, self.game, self.sets = program, game, sets
        kept = sets.pieces.sum(axis=0)
        alone = (kept == 1) & ~sets.out & lump
        self.lumped = np.flatnonzero(alone)
        self.open = np.flatnonzero((kept > 0) & ~alone)
        self.per_day = 1 / mass
        self.parts = np.maximum(game.frequency / mass, _LEAST_PART)  # each day's factor in the budget row
        self.price_unit = price
        self.beta, self.level = program.variable(), program.variable()
        self.price = program.variable() if game.slack else -1
        self._excess = program.variables(len(self.open))
        program.cost(self.level, 1.0)

        self._leaves = sets.out[self.open]
        bounded = game.count > 0 and not game.exact
        rows = program.rows(NONNEGATIVE, 1 + bounded + int(self._leaves.sum()))
        self.budget, self._out_rows = int(rows[0]), rows[1 + bounded :]
        program.put(self._out_rows, self._excess[self._leaves], 1.0)
        program.put(self.budget, self._excess, -self.parts[self.open])
        program.put(self.budget, self.level, self.parts[self.lumped].sum())
        if game.count:
            spare = program.variable()
            program.cost(spare, 1.0)
            program.put(rows[: 1 + bounded], spare, np.array([game.count * self.per_day, 1.0])[: 1 + bounded])
        if game.slack:
            settled = game.frequency @ (game.pull * alone + game.push * (kept == 0))
            program.put(self.budget, self.price, (settled - game.slack) * self.per_day * price)
            program.put(self._out_rows, self.price, game.push[self.open[self._leaves]] * price)
            if bounded:
                program.put(int(rows[1]), self.price, game.marginal * price)

    def headroom(self, rows: Ints, which: Any = slice(None), scale: float = 1.0) -> None:
        """Put scale·(uᵢ + φ + λ·pullᵢ) of the open days `which` into `rows`, whose last axis is the day."""
        self.program.put(rows, self._excess[which], scale)
        self.program.put(rows, self.level, scale)
        if self.game.slack:
            self.program.put(rows, self.price, self.game.pull[self.open[which]] * (scale * self.price_unit))

    def norm_cone(self, position: Position, norm: float) -> tuple[int, float, Lean]:
        """With n = ‖σ∘(α − b)‖, add n² ≤ λ·v where there is slack, else n ≤ v. `norm` is a guess of n.

        Returns v's column, v's unit and the reader of the direction in which returns move.
        """
        program, column, size = self.program, self.program.variable(), position.size
        norm *= 2.5  # α sits well inside the cone at the solver's starting point
        if not self.game.slack:
            rows = program.blocks(SECOND_ORDER, size + 1, 1)[0]
            program.put(rows[0], column, 1 / norm)
            return column, 1.0, position.put(program, rows[1:], 1 / norm)
        rows = program.blocks(SECOND_ORDER, size + 2, 1)[0]
        program.put(rows[:2], self.price, 1.0)
        program.put(rows[:2], column, np.array([1.0, -1.0]))
        return column, norm**2 / self.price_unit, position.put(program, rows[2:], 2 / norm)

    def point(self, iterate: Iterate, weights: Floats) -> Point:
        price = max(iterate.primal[self.price], 1e-12) * self.price_unit if self.game.slack else 0.0
        return Point(weights, float(iterate.primal[self.beta]), float(price), float(iterate.primal[self.level]))

    def shares(self, iterate: Iterate, inside: Floats) -> Floats:
        """The adversary's share of each day, from the multipliers `inside` of the open days' loss rows."""
        outside = np.zeros(len(self.open))
        outside[self._leaves] = np.maximum(iterate.dual[self._out_rows], 0.0)
        shares = np.zeros(len(self.game.days))
        shares[self.lumped] = 1.0
        shares[self.open] = inside / (inside + outside)
        return self.game.repaired(shares)
