"""The limits on the number and the size of positions, and the convex problems into which they divide a mandate."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from otcore._checks import Bools, Floats
from otcore.solvers._feasible import FeasibleSet

DUST = 1e-6  # a solver's weight of this size stands for zero


@dataclass(frozen=True)
class PositionLimits:
    """At most `most` weights differ from zero, and each of those is at least `least` in size."""

    most: int  # net of the holdings that are kept
    least: float
    holdings: Floats  # today's weights, which settle ties
    stated: int | None  # the mandate's own count, for messages

    def excess(self, weights: Floats) -> int:
        """How many positions should go: those beyond `most`, or the small ones that the small ones cannot fund."""
        sizes = np.abs(weights[np.abs(weights) > DUST])
        small = sizes[sizes < self.least - DUST]
        unfunded = len(small) - round(small.sum() / self.least) if len(small) else 0
        return max(len(sizes) - self.most, unfunded)

    def met_by(self, weights: Floats) -> bool:
        sizes = np.abs(weights[weights != 0])
        return bool(len(sizes) <= self.most and (sizes >= self.least).all())


@dataclass(frozen=True)
class Branch:
    """The portfolios within these bounds. Each asset is held, fixed at zero, or still undecided."""

    limits: PositionLimits
    lower: Floats
    upper: Floats
    held: Bools  # it counts as a position, and its bounds keep it at the minimum size or above

    @classmethod
    def root(cls, limits: PositionLimits, feasible: FeasibleSet) -> Self:
        """All portfolios, with the bounds and the count tightened by the minimum size."""
        lower, upper, least = feasible.lower, feasible.upper, limits.least
        held = (lower > 0) | (upper < 0)
        lower = np.where(lower > 0, np.maximum(lower, least), np.where(lower > -least, 0.0, lower))
        upper = np.where(upper < 0, np.minimum(upper, -least), np.where(upper < least, 0.0, upper))
        if least and not (lower < 0).any():
            limits = replace(limits, most=min(limits.most, math.floor(feasible.total / least + 1e-9)))
        return cls(limits, lower, upper, held)._settled()

    @property
    def undecided(self) -> Bools:
        return ~self.held & (self.lower < self.upper)

    @property
    def key(self) -> bytes:
        """Equal for branches that have the same convex problem."""
        return self.lower.tobytes() + self.upper.tobytes()

    def can_total(self, total: float) -> bool:
        """Whether the bounds can add up to `total`, with no more positions than are allowed."""
        room, others = self.limits.most - int(self.held.sum()), self.undecided
        if room < 0 or (self.lower > self.upper).any():
            return False
        lowest = self.lower[self.held].sum() + np.sort(self.lower[others])[:room].sum()
        highest = self.upper[self.held].sum() - np.sort(-self.upper[others])[:room].sum()
        return bool(lowest - 1e-12 <= total <= highest + 1e-12)

    def contains(self, weights: Floats) -> bool:
        return bool((self.lower <= weights).all() and (weights <= self.upper).all())

    def without(self, assets: Bools) -> Self:
        """Those of `assets` that are undecided, fixed at zero."""
        out = assets & ~self.held
        return replace(self, lower=np.where(out, 0.0, self.lower), upper=np.where(out, 0.0, self.upper))

    def holding(self, sides: Floats) -> Self:
        """The undecided assets held long where `sides` is positive, and short where it is negative."""
        least, sides = self.limits.least, np.where(self.undecided, sides, 0.0)
        lower = np.where(sides > 0, least, self.lower) if least else self.lower
        upper = np.where(sides < 0, -least, self.upper) if least else self.upper
        return replace(self, lower=lower, upper=upper, held=self.held | (sides != 0))._settled()

    def only(self, sides: Floats) -> Self:
        """Like `holding`, with every other undecided asset fixed at zero."""
        return self.holding(sides).without(sides == 0)

    def divided(self, asset: int) -> Iterator[Self]:
        """Branches that together have all of this one's portfolios: `asset` is held long, held short, or not held."""
        alone = np.arange(len(self.held)) == asset
        for side in (1.0, -1.0) if self.limits.least else (1.0,):
            yield self.holding(side * alone)
        yield self.without(alone)

    def _settled(self) -> Self:
        return self.without(~self.held) if self.held.sum() >= self.limits.most else self


def sides_of(weights: Floats) -> Floats:
    """1 for a long position, −1 for a short one, and 0 for none."""
    return np.where(np.abs(weights) > DUST, np.sign(weights), 0.0)
