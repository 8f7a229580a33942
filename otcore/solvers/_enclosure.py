"""A support in the basis of its principal directions, and the worst loss of a day that must stay within it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from otcore._checks import Floats, Ints
from otcore.solvers._day_rows import Point
from otcore.solvers._risks import Tail, Variance
from otcore.support import Ellipsoid


@dataclass(frozen=True)
class Enclosure:
    """After a move Δ in that basis, day i is in the support if height + 2·gradient·Δ + curvature·Δ² ≤ 0."""

    basis: Floats  # (m, k): the move of the returns for a step along each direction, which costs 1
    reading: Floats  # (m, k): takes a move of the returns back to steps
    curvature: Floats  # (k,)
    gradient: Floats  # (days, k)
    height: Floats  # (days,)

    @classmethod
    def of(cls, support: Ellipsoid | None, returns: Floats, move_scale: Floats) -> Self:
        """The directions span the k assets that can move. Columns beyond the support's are not confined."""
        size, movable = 0 if support is None else len(support.center), move_scale > 0
        whitening, offsets = np.zeros((returns.shape[1],) * 2), np.zeros(returns.shape)
        if support is not None:
            whitening[:size, :size] = np.linalg.inv(np.linalg.cholesky(support.shape))
            offsets[:, :size] = (returns[:, :size] - support.center) @ whitening[:size, :size].T
        left, roots, right = np.linalg.svd((whitening * move_scale)[:, movable], full_matrices=False)
        basis, reading = np.zeros((2, len(movable), len(roots)))
        basis[movable], reading[movable] = right.T * move_scale[movable, None], right.T / move_scale[movable, None]
        return cls(basis, reading, roots**2, offsets @ left * roots, np.minimum((offsets**2).sum(axis=1) - 1, 0.0))

    @property
    def bounded(self) -> bool:
        return bool(self.curvature.any())

    def confined(self, moves: Floats) -> Floats:
        """`moves` (…, days, k), each cut short where it would leave the support."""
        bend, rise = moves**2 @ self.curvature, (moves * self.gradient).sum(axis=-1)
        outside = self.height + 2 * rise + bend > 0
        root = (np.sqrt(rise**2 - bend * self.height) - rise) / np.where(outside, bend, 1.0)
        return moves * np.where(outside, root, 1.0)[..., None]

    def narrowed(self, days: Ints, move: Floats, swing: Floats) -> Floats:
        """`swing`, shortened where the moves `move` ± `swing` would on average leave the support."""
        height = self.height[days] + (move * (2 * self.gradient[days] + move * self.curvature)).sum(axis=1)
        room, bend = np.maximum(-height, 0.0), swing**2 @ self.curvature
        return swing * np.sqrt(np.divide(room, bend, out=np.ones(len(days)), where=bend > room))[:, None]

    def two_points(self, days: Ints, move: Floats, swing: Floats) -> Floats:
        """Two values u, (2, days), of a variable with mean 0 and variance 1; their probabilities are 1/(1 + u²).

        Both moves `move` + u·`swing` end equally far out, so each is in the support if they are on average.
        """
        bend = np.maximum(swing**2 @ self.curvature, 1e-18)
        middle = -(swing * (self.gradient[days] + move * self.curvature)).sum(axis=1) / bend
        far = middle + np.copysign(np.sqrt(middle**2 + 1), middle)
        return np.array([far, -1 / far])

    def pieces(self, risk: Variance | Tail, returns: Floats, active: Floats, point: Point) -> Floats:
        """Upper bounds on the sᵢ of Propositions B.1 and B.2: any multiplier w gives one, and the best w gives sᵢ."""
        turned = active @ self.basis
        price = point.price if self.bounded else max(point.price, risk.least_price(float(np.linalg.norm(turned))))

        def variance(w: Floats) -> Floats:
            diagonal, tilt = price + w[:, None] * self.curvature, w[:, None] * self.gradient
            room = 1 - (turned**2 / diagonal).sum(axis=1)
            centred = returns - point.beta - risk.eta / 2 - (tilt * turned / diagonal).sum(axis=1)
            total = (tilt**2 / diagonal).sum(axis=1) - w * self.height + centred**2 / room
            return np.where(room > 1e-13, total, np.inf) - risk.eta**2 / 4

        def linear(rate: float) -> Callable[[Floats], Floats]:
            def bound(w: Floats) -> Floats:
                tilt = rate * turned / 2 + w[:, None] * self.gradient
                return (tilt**2 / (price + w[:, None] * self.curvature)).sum(axis=1) - w * self.height - rate * returns

            return bound

        if isinstance(risk, Variance):
            return _least(variance, len(returns))[None]
        body, tail = (_least(linear(rate), len(returns)) for rate in risk.rates)
        return np.array([body, tail - point.beta / risk.tau])


def _least(convex: Callable[[Floats], Floats], size: int) -> Floats:
    """The minima over w > 0 of `size` convex functions, which may be infinite for small w, by narrowing log w."""
    low, width = np.full(size, -28.0), 56.0
    for _ in range(60):
        left, right = convex(np.exp(low + 0.4 * width)), convex(np.exp(low + 0.6 * width))
        low = np.where(right <= left, low + 0.4 * width, low)
        width *= 0.6
    return np.minimum(convex(np.exp(low + width)), np.minimum(left, right))
