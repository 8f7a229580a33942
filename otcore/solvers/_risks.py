"""The three objectives: for each, its value at a point, its rows in the cone program, and its reading of the duals.

With the day's active return r, and v from _day_rows.py, a day's loss after its best move is

    mean-variance   (r − β − η/2)² / (1 − v) − ηβ − η²/4                                         (β is the mean)
    mean-CVaR       the larger of −a·r + k·β + a²v/4 for (a, k) = (η, 1) and (η + 1/τ, 1 − 1/τ)  (β is the VaR)

A loss is `common(β)` plus the largest of one or two pieces. The duals give a *witness*: an allowed
distribution, with a line under the loss at each of its atoms. That yields a lower bound which holds
however inexact the duals are.

The kernel states the same rows again in C, and _semidefinite.py states them for a bounded support. The answers of
all three are certified with the witnesses here.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from otcore._checks import Floats, Ints
from otcore.solvers._ambiguity import Ambiguity
from otcore.solvers._cone import NONNEGATIVE, SECOND_ORDER, ConeProgram, Iterate
from otcore.solvers._day_rows import DayRows, Lean, Position

TINY = 1e-200  # keeps ratios of multipliers defined
NEGLIGIBLE = 1e-13  # a probability
_SIGNS = np.array([[1.0], [-1.0]])


@dataclass(frozen=True)
class Witness:
    """Two atoms a day. For all α and β, the mean loss is at least constant + Σ probability·slope·(return of α)."""

    shares: Floats  # (days,)
    probability: Floats  # (2, days)
    slope: Floats  # (2, days)
    constant: float


Reader = Callable[[Iterate], Witness]


@dataclass(frozen=True)
class Exposure:
    """What a loss needs to write its rows."""

    returns: Floats  # (days, assets in the program)
    weights: Ints  # α's columns
    reach: int  # v's column, or −1 where returns cannot move
    reach_unit: float
    steepness: float  # a guess of the root-mean-square slope of the loss, for scaling


@dataclass(frozen=True)
class Variance:
    """The loss of Lemma 2.2: (r − β)² − ηr = ξ² − η²/4 − ηβ with ξ = r − β − η/2.

    Its rows are those of Propositions 3.3 and 4.5. With a radius they are C.2's, and the pieces are the signs of ξ.
    """

    eta: float

    @property
    def cost_weight(self) -> float:
        """How much the loss rises when every return falls by 1."""
        return self.eta

    def common(self, beta: float) -> float:
        return -self.eta * beta

    def pieces(self, game: Ambiguity, returns: Floats, norm: float, beta: float, price: float) -> Floats:
        centred = returns - (beta + self.eta / 2)
        if game.radius is not None:
            return np.square(np.maximum(_SIGNS * centred + game.radius * norm, 0.0)) - self.eta**2 / 4
        return (np.square(centred) / (1 - norm**2 / price if price else 1.0) - self.eta**2 / 4)[None]

    def least_price(self, norm: float) -> float:
        """At or below ‖α‖², moving a return gains more than it costs."""
        return norm**2 * (1 + 1e-8)

    def profile(self, returns: Floats, probability: Floats) -> tuple[float, float]:
        """For portfolio returns that do not move: β, and the root-mean-square slope."""
        mean = float(probability @ returns)
        squares = np.square(returns - mean)
        variance = max(probability @ squares, squares.mean() / 20)  # one day alone has none, but can be swapped
        return mean, float(np.sqrt(4 * variance + self.eta**2 + 4e-6))

    def write(self, daily: DayRows, exposure: Exposure) -> Reader:
        program, game, eta = daily.program, daily.game, self.eta
        opened, lumped = daily.open, daily.lumped
        scale = exposure.steepness / 2
        program.cost(daily.beta, -eta)

        def sides(rows: Ints) -> None:
            """T·(1 − v) ≥ ξ² is ‖(T/k − k(1 − v), 2ξ)‖ ≤ T/k + k(1 − v). Here: all but T's variables and ξ."""
            program.add(rows, eta**2 / 4 / scale + scale * _SIGNS)
            if game.slack:
                program.put(rows, exposure.reach, -scale * exposure.reach_unit * _SIGNS)

        cones = program.blocks(SECOND_ORDER, 3, len(opened)).T
        sides(cones[:2])
        daily.headroom(cones[:2], scale=1 / scale)
        if game.radius is None:
            self._centred(daily, exposure, cones[2], opened, 2.0)
        else:
            piece, which = np.nonzero(daily.sets.pieces[:, opened])
            bounds, folds = program.variables(len(opened)), program.rows(NONNEGATIVE, len(which))
            program.put(cones[2], bounds, 2.0)
            program.put(folds, bounds[which], 1.0)
            program.put(folds, exposure.reach, -game.radius[opened[which]])
            self._centred(daily, exposure, folds, opened[which], -_SIGNS[piece, 0])

        if len(lumped):
            table = np.column_stack([exposure.returns[lumped], np.full(len(lumped), -1.0)])
            columns = np.append(exposure.weights, daily.beta)
            if game.radius is not None:
                signed = np.where(daily.sets.pieces[0, lumped], game.radius[lumped], -game.radius[lumped])
                table, columns = np.column_stack([signed, table]), np.append(exposure.reach, columns)
            parts = daily.parts[lumped]
            factor, expanded = _compressed(table, parts / parts.sum())
            mean_square, cone = program.variable(), program.blocks(SECOND_ORDER, 2 + len(factor), 1)[0]
            sides(cone[:2, None])
            program.put(cone[:2], mean_square, 1 / scale)
            program.put(cone[2:, None], columns, 2 * factor)
            program.add(cone[2:], eta * factor[:, -1])
            program.put(daily.budget, mean_square, -parts.sum())

        def read(iterate: Iterate) -> Witness:
            dual, days = iterate.dual, len(game.days)
            head, tail, side = dual[cones]
            inside = np.maximum((head + tail) / scale, TINY)
            square = 4 * scale * (head - tail).sum()
            slope, upper = np.full(days, -eta), np.ones(days)
            slope[opened] = -2 * side / inside
            if len(lumped):
                weight = max((dual[cone[0]] + dual[cone[1]]) / scale, TINY)
                slope[lumped] = expanded(dual[cone[2:]]) * (-2 / weight)
                square += 4 * scale * (dual[cone[0]] - dual[cone[1]])
            if game.radius is not None:
                split = np.zeros((2, len(opened)))
                split[piece, which] = np.maximum(dual[folds], TINY)
                upper[opened] = split[0] / split.sum(axis=0)
            shares = daily.shares(iterate, inside)
            probability = np.array([upper, 1 - upper]) * game.chance(shares)
            return self.witness(shares, probability, _SIGNS * slope, square if game.slack else 0.0)

        return read

    def witness(self, shares: Floats, probability: Floats, slope: Floats, square: float = 0.0) -> Witness:
        """The line of slope h under the loss is h·ξ − h²/4 − η²/4 − ηβ, and β drops out if h has the mean −η."""
        slope = np.where(probability > NEGLIGIBLE, slope, -self.eta)  # a wild one would spend the budget unseen
        slope -= (probability * slope).sum() + self.eta
        probability, slope = _spread(probability, slope, square)
        return Witness(shares, probability, slope, -float((probability * np.square(slope + self.eta)).sum()) / 4)

    def _centred(self, daily: DayRows, exposure: Exposure, rows: Ints, days: Ints, factor: float | Floats) -> None:
        """Put factor·ξ of `days` into `rows`."""
        daily.program.put(rows, exposure.weights[:, None], exposure.returns[days].T * factor)
        daily.program.put(rows, daily.beta, -factor)
        daily.program.add(rows, -factor * self.eta / 2)


@dataclass(frozen=True)
class Tail:
    """The loss of Lemma 2.3: β − ηr + (−r − β)₊/τ. Its pieces are the body and the tail of the distribution.

    Its rows are those of Propositions 3.4 and 4.6.
    """

    eta: float
    tau: float

    @property
    def cost_weight(self) -> float:
        return 1 + self.eta

    @property
    def rates(self) -> Floats:
        """a, the fall of each piece in r."""
        return np.array([self.eta, self.eta + 1 / self.tau])

    def common(self, beta: float) -> float:
        return beta

    def pieces(self, game: Ambiguity, returns: Floats, norm: float, beta: float, price: float) -> Floats:
        if game.radius is not None:
            returns = returns - game.radius * norm
        rates = self.rates[:, None]
        values = (rates * (norm**2 / (4 * price) if price else 0.0) - returns) * rates
        values[1] -= beta / self.tau
        return values

    def least_price(self, norm: float) -> float:
        return 0.0

    def profile(self, returns: Floats, probability: Floats) -> tuple[float, float]:
        order = returns.argsort()
        edge = min(int(probability[order].cumsum().searchsorted(self.tau)), len(order) - 1)
        steepness = np.sqrt(self.eta**2 + 2 * self.eta + 1 / self.tau)
        return -float(returns[order[edge]]), float(steepness)

    def write(self, daily: DayRows, exposure: Exposure) -> Reader:
        program, game, opened, lumped = daily.program, daily.game, daily.open, daily.lumped
        program.cost(daily.beta, 1.0)
        piece, which = np.nonzero(daily.sets.pieces[:, opened])
        rows, rates = self.loss_rows(daily, exposure.returns, exposure.weights, piece, which), self.rates[piece]
        in_tail, parts = daily.sets.pieces[1, lumped], daily.parts[lumped]
        lumped_rates = self.eta + in_tail / self.tau
        program.put(daily.budget, exposure.weights, (parts * lumped_rates) @ exposure.returns[lumped])
        program.put(daily.budget, daily.beta, parts @ in_tail / self.tau)
        if exposure.reach >= 0:
            program.put(rows, exposure.reach, -exposure.reach_unit * _gain(game, rates, opened[which]))
            program.put(daily.budget, exposure.reach, -exposure.reach_unit * parts @ _gain(game, lumped_rates, lumped))

        def read(iterate: Iterate) -> Witness:
            split = np.zeros((2, len(opened)))
            split[piece, which] = np.maximum(iterate.dual[rows], TINY)
            inside, tail = split.sum(axis=0), np.zeros(len(game.days))
            tail[opened], tail[lumped] = split[1] / inside, in_tail
            shares = daily.shares(iterate, inside)
            return self.witness(shares, game.chance(shares), tail)

        return read

    def loss_rows(self, daily: DayRows, returns: Floats, weights: Ints, piece: Ints, which: Ints) -> Ints:
        """Add headroom ≥ piece for the open days `which`, as if their returns could not move."""
        rows = daily.program.rows(NONNEGATIVE, len(which))
        daily.headroom(rows, which)
        daily.program.put(rows, weights[:, None], returns[daily.open[which]].T * self.rates[piece])
        daily.program.put(rows, daily.beta, piece / self.tau)
        return rows

    def witness(self, shares: Floats, chance: Floats, tail: Floats) -> Witness:
        """Each piece is its own line, and β drops out if the part `tail` of the days has the probability τ."""
        total = chance @ tail
        tail = tail * (self.tau / total) if total > self.tau else 1 - (1 - tail) * ((1 - self.tau) / (1 - total))
        return Witness(shares, np.array([1 - tail, tail]) * chance, np.repeat(-self.rates[:, None], len(tail), 1), 0.0)


@dataclass(frozen=True)
class Deviation:
    """DRMV's objective (section 5.1): standard deviation − η·mean + √((1 + η²)ρ)·‖α‖, over all days."""

    eta: float

    @property
    def cost_weight(self) -> float:
        return self.eta

    def value(self, game: Ambiguity, returns: Floats, norm: float) -> float:
        chance = game.chance(game.base)
        return float(_deviation(returns, chance) - self.eta * (chance @ returns) + self.penalty(game) * norm)

    def penalty(self, game: Ambiguity) -> float:
        return float(np.sqrt((1 + self.eta**2) * game.slack / game.mass(game.base)))

    def profile(self, returns: Floats, probability: Floats) -> tuple[float, float]:
        return 0.0, float(np.sqrt(1 + self.eta**2))

    def write(self, program: ConeProgram, game: Ambiguity, position: Position) -> tuple[Reader, Lean]:
        chance, weights = game.chance(game.base), position.columns
        mean = chance @ position.returns
        factor, expanded = _compressed(position.returns - mean, chance)
        deviation, norm = program.variable(), program.variable()
        cone = program.blocks(SECOND_ORDER, 1 + len(factor), 1)[0]
        program.put(cone[0], deviation, 1.0)
        program.put(cone[1:, None], weights, factor)
        program.cost(deviation, 1.0)
        program.cost(weights, -self.eta * mean)
        ball = program.blocks(SECOND_ORDER, 1 + len(weights), 1)[0]
        program.put(ball[0], norm, 1.0)
        program.cost(norm, self.penalty(game) or 1e-12)

        return lambda iterate: self.witness(game, -expanded(iterate.dual[cone[1:]])), position.put(
            program, ball[1:], 1.0
        )

    def witness(self, game: Ambiguity, score: Floats) -> Witness:
        """The standard deviation is the largest covariance with a score of mean 0 and variance 1."""
        chance = game.chance(game.base)
        score = (score - chance @ score) / max(_deviation(score, chance), 1.0) - self.eta
        return Witness(
            game.base, *_spread(np.array([chance, 0 * chance]), np.array([score, score]), 1 + self.eta**2), 0.0
        )


Risk = Variance | Tail | Deviation


def _gain(game: Ambiguity, rates: Floats, days: Ints) -> Floats:
    """What a linear piece gains, for each unit of v, from moving the return."""
    return np.square(rates) / 4 if game.radius is None else rates * game.radius[days]


def _spread(probability: Floats, slope: Floats, square: float) -> tuple[Floats, Floats]:
    """Split each day's first atom in two, if the slopes' mean square falls short of `square`.

    That happens when the portfolio has no variance on the chosen days: the adversary then moves
    half of each day up and half down.
    """
    lacking = square - (probability * np.square(slope)).sum()
    if lacking <= min(1e-7 * (1 + square), 1e-3 * square):
        return probability, slope
    return np.tile(probability[0] / 2, (2, 1)), slope[0] + _SIGNS * np.sqrt(lacking)


def _deviation(values: Floats, chance: Floats) -> float:
    return float(np.sqrt(chance @ np.square(values - chance @ values)))


def _compressed(table: Floats, chance: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
    """R, where ‖R·x‖² is the mean square of table·x and R has no more rows than columns.

    Also the function that turns a multiplier of R's rows into one for each day, on the scale of a single day.
    """
    root = np.sqrt(chance)
    if len(table) <= 0.6 * table.shape[1]:
        return table * root[:, None], lambda dual: dual / root
    basis, factor = np.linalg.qr(table * root[:, None])
    return factor, lambda dual: basis @ dual / root
