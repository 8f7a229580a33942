"""Choose one order for each asset from a few that can be placed, so that the whole is funded and within its limits.

Every quantity that matters (cash, a sector's weight, turnover, the distance from the proposal) is a sum over assets of
a function of that asset's order. So it is linear in the choices, whatever the function.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from otcore._checks import Bools, Floats, Ints
from otcore._highs import milp

WITHIN = 1e-3  # basis points beyond a limit that are no breach
_BREACH = 1e5  # what a basis point beyond a limit weighs, against squared basis points of distance
_REMNANT = 1e3  # and what it weighs to leave a part of a position that the proposal closes
_NODES = 60  # bounds the search by its steps, so that the answer does not depend on the machine's speed
_SECONDS = 20.0


@dataclass(frozen=True)
class OrderChoices:
    """The C orders on offer, asset after asset. All amounts are in basis points of the account."""

    asset: Ints  # (C,), ascending from 0
    near: Bools  # next to the proposed trade; the others are there to mend a limit
    miss: Floats  # the order less the proposed trade
    outside: Floats  # how far it leaves the asset beyond its own bounds
    remnant: Bools  # it leaves a part of a position that is to be closed
    spends: Floats  # its amount and its cost
    uses: Floats  # (limits, C)
    room: Floats  # (limits,): Σ uses may be this much
    cash: float  # Σ spends may be this much
    wanted: float  # and should be this much

    def funded(self, chosen: Ints) -> bool:
        return bool(self.spends[chosen].sum() <= self.cash)

    def breach(self, chosen: Ints) -> float:
        return float(self.outside[chosen].sum() + _beyond(self.uses[:, chosen].sum(axis=1) - self.room).sum())

    @cached_property
    def score(self) -> Floats:
        return np.square(self.miss) + _BREACH * self.outside + _REMNANT * self.remnant


def choose(choices: OrderChoices, start: Ints) -> Ints:
    """An order for each asset: by rounding or, where that breaks a limit, by a mixed-integer program."""
    chosen = _improved(choices, start, choices.near)
    if not choices.funded(chosen):
        chosen = _improved(choices, chosen, np.ones_like(choices.near))
    if choices.breach(chosen) <= WITHIN or not choices.funded(chosen) or (found := _programmed(choices)) is None:
        return chosen
    allowed = choices.near.copy()
    allowed[found] = True
    found = _improved(choices, found, allowed)
    better = choices.funded(found) and choices.breach(found) < choices.breach(chosen) - WITHIN
    return found if better else chosen


def _improved(choices: OrderChoices, chosen: Ints, allowed: Bools) -> Ints:
    """Change one order at a time while that helps. Funds come first, then the limits, then the distance."""
    chosen, offers = chosen.copy(), np.flatnonzero(allowed)
    for _ in range(10 * len(offers)):
        old = chosen[choices.asset[offers]]
        spent = choices.spends[chosen].sum() + (choices.spends[offers] - choices.spends[old])
        excess = (choices.uses[:, chosen].sum(axis=1) - choices.room)[:, None] + (
            choices.uses[:, offers] - choices.uses[:, old]
        )
        scores = choices.score[offers] - choices.score[old] + np.square(spent - choices.wanted)
        scores += _BREACH * _beyond(excess).sum(axis=0)
        short, stay = np.maximum(spent - choices.cash, 0.0), int((offers == old).argmax())
        if short.min() > 0:  # no one change is enough: take the one that raises cash at the least harm
            if not (helps := np.flatnonzero(short < short[stay])).size:
                break
            best = helps[((scores[helps] - scores[stay]) / (short[stay] - short[helps])).argmin()]
        else:
            best = np.where(short > 0, np.inf, scores).argmin()
            if not short[stay] and scores[best] >= scores[stay] - 1e-9 * (1 + abs(scores[stay])):
                break
        chosen[choices.asset[offers[best]]] = offers[best]
    return chosen


def _programmed(choices: OrderChoices) -> Ints | None:
    """The funded choice of least breach and, among those, about the least distance."""
    from scipy import optimize, sparse  # slow to import, and rounding is mostly enough

    size, limits, assets = len(choices.asset), len(choices.room), choices.asset[-1] + 1
    one_each = sparse.csr_array((np.ones(size), (choices.asset, np.arange(size))), (assets, size + limits))
    sums = np.block([[choices.spends, np.zeros(limits)], [choices.uses, -np.eye(limits)]])
    result = milp(
        np.append(choices.score, np.full(limits, _BREACH)),
        integrality=np.arange(size + limits) < size,
        bounds=optimize.Bounds(0, np.append(np.ones(size), np.full(limits, np.inf))),
        constraints=[
            optimize.LinearConstraint(one_each, 1, 1),
            optimize.LinearConstraint(sums, ub=np.append(choices.cash, choices.room)),
        ],
        options={"node_limit": _NODES, "mip_rel_gap": 0.2, "time_limit": _SECONDS},
    )
    if result.x is None or len(found := np.flatnonzero(result.x[:size] > 0.5)) != assets:
        return None
    return found


def _beyond(excess: Floats) -> Floats:
    return np.maximum(excess - WITHIN / 2, 0.0)
