"""The feasible portfolios, and their rows in a cone program."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from otcore._checks import Bools, Floats, Ints
from otcore._limits import Row
from otcore.errors import ConstraintError
from otcore.solvers._cone import NONNEGATIVE, ZERO, ConeProgram, Iterate, run_clarabel

FEASIBLE = 1e-8
CONTRADICTION = "The constraints contradict each other"


@dataclass(frozen=True)
class Prices:
    """The multipliers of the total, of the linear limits and of the distances. Any numbers give a valid bound."""

    total: float
    sums: Floats
    distances: Floats


@dataclass(frozen=True)
class FeasibleSet:
    lower: Floats
    upper: Floats  # may be infinite
    total: float = 1.0  # like the limits, net of the holdings that are kept
    limits: tuple[Row, ...] = ()  # with fees in units of the loss
    budget: str = "100 %"  # the total, for messages
    sunk: float = 0.0  # the fees of trades that are already settled

    @cached_property
    def sums(self) -> Floats:
        """The linear limits are sums·α ≤ caps."""
        return np.array([limit.row for limit in self.limits if limit.origin is None]).reshape(-1, len(self.lower))

    @cached_property
    def caps(self) -> Floats:
        return np.array([limit.cap for limit in self.limits if limit.origin is None])

    @cached_property
    def distances(self) -> list[Row]:
        return [limit for limit in self.limits if limit.origin is not None]

    @cached_property
    def usable(self) -> Bools:
        return (self.lower != 0) | (self.upper != 0)

    @cached_property
    def ceiling(self) -> Floats:
        """The upper bounds, made finite by the total and tightened by the distances."""
        ceiling = np.minimum(self.upper, self.total - self.lower.sum() + self.lower)
        for limit in self.distances:
            ceiling = np.minimum(ceiling, np.maximum(limit.origin + limit.cap, self.lower))
        return ceiling

    @property
    def boxed(self) -> bool:
        """Whether bounds are the only limits."""
        return all(limit.cap == np.inf for limit in self.limits)

    def added_loss(self, weights: Floats) -> float:
        """The loss of trading into `weights`; infinite if they are not feasible."""
        if not self.violation(weights) <= FEASIBLE:
            return np.inf
        return self.sunk + float(sum(x.fees @ np.abs(weights - x.origin) for x in self.distances))

    def violation(self, weights: Floats) -> float:
        beyond = [limit.used(weights) - limit.cap for limit in self.limits]
        return float(
            max(abs(weights.sum() - self.total), (self.lower - weights).max(), (weights - self.upper).max(), *beyond)
        )

    def tidied(self, weights: Floats) -> Floats:
        """A solver's weights, moved the last digits into their bounds, the total and the distances."""
        weights = np.minimum(np.maximum(weights, self.lower), self.upper)
        if self.boxed:
            weights = np.where(weights - self.lower < 1e-8, self.lower, weights)
        missing = self.total - weights.sum()
        room = np.minimum(self.ceiling - weights, np.abs(weights)) if missing > 0 else weights - self.lower
        if (total := room.sum()) > 0:
            weights = weights + room * min(max(missing / total, -1.0), 1.0)
        for limit in self.distances:
            if (beyond := limit.used(weights) - limit.cap) > 0:  # take as much off the rises as off the falls
                up, down = np.maximum(weights - limit.origin, 0.0), np.maximum(limit.origin - weights, 0.0)
                if cut := min(beyond / 2, up.sum(), down.sum()):
                    weights = weights - up * (cut / up.sum()) + down * (cut / down.sum())
        return weights


class FeasibleRows:
    """Adds α and its constraints to `program`. The assets outside `assets` are held at zero."""

    def __init__(self, program: ConeProgram, feasible: FeasibleSet, assets: Ints) -> None:
        self.feasible, self.assets = feasible, assets
        self.columns = columns = program.variables(len(assets))
        self._total = int(program.rows(ZERO, 1)[0])
        program.put(self._total, columns, 1.0)
        program.add(self._total, -feasible.total)
        capped = np.flatnonzero(feasible.upper[assets] <= feasible.ceiling[assets])
        for sign, limits, which in ((1.0, feasible.lower, np.arange(len(assets))), (-1.0, feasible.upper, capped)):
            if len(which):
                rows = program.rows(NONNEGATIVE, len(which))
                program.put(rows, columns[which], sign)
                program.add(rows, -sign * limits[assets[which]])
        self._sums, self._distances = program.rows(NONNEGATIVE, len(feasible.caps)), []
        if len(feasible.caps):
            program.put(self._sums[:, None], columns, -feasible.sums[:, assets])
            program.add(self._sums, feasible.caps)
        for limit in feasible.distances:
            apart, signs = program.variables(len(assets)), np.array([[1.0], [-1.0]])
            rows = program.rows(NONNEGATIVE, 2 * len(assets)).reshape(2, -1)
            program.put(rows, apart, 1.0)
            program.put(rows, columns, signs)
            program.add(rows, -signs * limit.origin[assets])
            program.cost(apart, limit.fees[assets])
            self._distances.append(rows := program.rows(NONNEGATIVE, int(limit.cap < np.inf)))
            program.put(rows[:, None], apart, -1.0)
            program.add(rows, limit.cap - np.abs(np.delete(limit.origin, assets)).sum())

    def weights(self, iterate: Iterate) -> Floats:
        weights = np.zeros(len(self.feasible.lower))
        weights[self.assets] = iterate.primal[self.columns]
        return self.feasible.tidied(weights)

    def prices(self, iterate: Iterate) -> Prices:
        distances = np.array([iterate.dual[row].sum() for row in self._distances])
        return Prices(float(iterate.dual[self._total]), iterate.dual[self._sums], distances)


def least_norm(feasible: FeasibleSet, sizes: Floats | None = None) -> Floats:
    """The feasible portfolio of least Σ sizes·α², or a ConstraintError that names a smallest conflict."""
    sizes = np.ones(len(feasible.lower)) if sizes is None else sizes
    if (weights := _least_norm(feasible, sizes)) is not None:
        return weights
    for limit in reversed(feasible.limits):
        fewer = replace(feasible, limits=tuple(x for x in feasible.limits if x is not limit))
        if _least_norm(fewer, sizes) is None:
            feasible = fewer
    portfolio = "fully invested portfolio" if feasible.total == 1 else f"portfolio that totals {feasible.budget}"
    raise ConstraintError(
        f"{CONTRADICTION}: no {portfolio} within the bounds on each asset meets "
        f"{'; '.join(str(row.limit) for row in feasible.limits)}. Loosen one of these."
    )


def _least_norm(feasible: FeasibleSet, sizes: Floats) -> Floats | None:
    free = feasible.total * (feasible.usable / sizes) / (feasible.usable / sizes).sum()
    if feasible.violation(free) <= 1e-14:
        return free
    found = priced_nearest(feasible, sizes, 0 * sizes)
    return None if found is None else found[0]


def priced_nearest(feasible: FeasibleSet, sizes: Floats, centre: Floats) -> tuple[Floats, Prices] | None:
    """The feasible portfolio of least Σ sizes·(α − centre)² and the limits' multipliers, or None if none is found."""
    program = ConeProgram()
    unpriced = replace(feasible, limits=tuple(replace(limit, fees=0 * limit.fees) for limit in feasible.limits))
    rows = FeasibleRows(program, unpriced, np.flatnonzero(feasible.usable))
    program.squared = 2 * sizes[feasible.usable]
    program.cost(rows.columns, -2 * (sizes * centre)[feasible.usable])
    iterate = run_clarabel(program, careful=True)
    if iterate and feasible.violation(weights := rows.weights(iterate)) <= FEASIBLE:
        return weights, rows.prices(iterate)
    return None
