"""The portfolios one step from a given one, with a position added, dropped or replaced, the most promising first."""

from collections.abc import Iterator

import numpy as np

from otcore._checks import Bools, Floats
from otcore.solvers._objectives import Quadratic, best_positions
from otcore.solvers._positions import DUST, Branch, sides_of

_LEAVERS = 30  # the smallest positions; a larger one is seldom worth replacing
_STIFF = 30.0  # how much harder it is to move a weight that rests on a bound or a kink


def swaps(root: Branch, weights: Floats, local: Quadratic, movable: Bools) -> Iterator[Floats]:
    """The sides of each neighbour, by the objective that `local` predicts once the other positions have adjusted.

    Only the `movable` assets enter or leave.
    """
    sides, movable = sides_of(weights), movable & root.undecided
    held = np.flatnonzero(sides)
    rows = np.flatnonzero(movable[held])
    rows = rows[np.argsort(np.abs(weights[held[rows]]), kind="stable")[:_LEAVERS]]
    leavers, sold = held[rows], weights[held[rows]]
    entering, passed, pivots, stiffness = _eliminated(root.only(sides), weights, local)
    passed, pivots = passed[rows], pivots[rows]
    leaving = sold * (sold * (1 / pivots - stiffness[rows]) / 2 - local.slope[leavers])
    for origin, fees in local.kinks:
        leaving += fees[leavers] * (np.abs(origin[leavers]) - np.abs(sold - origin[leavers]))

    # A row for each leaver, and a last one for none. A column for each entrant, and a last one for none.
    curvature = np.vstack([entering + np.square(passed) / pivots[:, None], entering])
    slope = np.vstack([local.slope - (sold / pivots)[:, None] * passed, local.slope])
    bought, costs = best_positions(root, curvature, slope, local.kinks)
    costs[(np.abs(bought) <= DUST) | (sides != 0) | ~movable] = np.inf
    costs = np.column_stack([costs, np.full(len(costs), 0.0 if root.limits.least else np.inf)])
    costs[:-1] += leaving[:, None]
    costs[-1, slice(None) if len(held) >= root.limits.most else -1] = np.inf
    while np.isfinite(costs.flat[best := costs.argmin()]):
        row, entrant = divmod(int(best), costs.shape[1])
        costs[row, entrant], swapped = np.inf, sides.copy()
        swapped[leavers[row : row + 1]] = 0.0
        swapped[entrant : entrant + 1] = np.sign(bought[row, entrant : entrant + 1])
        yield swapped


def _eliminated(bounds: Branch, weights: Floats, local: Quadratic) -> tuple[Floats, Floats, Floats, Floats]:
    """The curvature that is left when the positions held adjust to a step, and keep the total.

    With M the inverse of their optimality conditions and B each asset's column in them, it returns each asset's
    curvature, M·B and the diagonal of M, from which a rank-one change takes out a leaver, and the stiffness added.
    """
    held = np.flatnonzero(sides_of(weights))
    own = np.einsum("ij,ij->j", local.days, local.days) + local.ridge
    size, count = own.mean() + 1e-12, len(held)
    columns = np.vstack([local.days[:, held].T @ local.days, np.ones(len(own))])
    columns[np.arange(count), held] += local.ridge[held]
    rests = np.array([bounds.lower, bounds.upper, *(origin for origin, _ in local.kinks)])
    stiffness = size * np.where((np.abs(rests - weights)[:, held] <= DUST).any(axis=0), _STIFF, 1e-8)
    conditions = np.column_stack([columns[:, held], np.append(np.ones(count), -1e-6 / size)])
    conditions[np.arange(count), np.arange(count)] += stiffness
    inverse = np.linalg.inv(conditions)
    passed = inverse @ columns
    return np.maximum(own - (columns * passed).sum(axis=0), 1e-8 * size), passed, inverse.diagonal(), stiffness
