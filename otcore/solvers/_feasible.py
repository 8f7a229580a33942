"""Constraints as arrays over a sample's assets: their rows, and their share of the lower bound."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from otcore import _checks
from otcore._checks import Bools, Floats, Ints
from otcore.constraints import Constraints, Limit
from otcore.errors import ConstraintError, DataError
from otcore.sample import Sample
from otcore.solvers._cone import NONNEGATIVE, ZERO, ConeProgram, Iterate, run_clarabel

FEASIBLE = 1e-8
_CONTRADICTION = "The constraints contradict each other"


@dataclass(frozen=True)
class FeasibleSet:
    lower: Floats
    upper: Floats  # may be infinite
    limits: tuple[Limit, ...] = ()  # net of the assets outside the sample, with fees in units of the loss
    sunk: float = 0.0  # the fees of selling the assets outside the sample

    @cached_property
    def sums(self) -> Floats:
        """The linear limits are sums·α ≤ caps."""
        return np.reshape([limit.row for limit in self.limits if limit.origin is None], (-1, len(self.lower)))

    @cached_property
    def caps(self) -> Floats:
        return np.array([limit.cap for limit in self.limits if limit.origin is None])

    @cached_property
    def distances(self) -> list[Limit]:
        return [limit for limit in self.limits if limit.origin is not None]

    @cached_property
    def usable(self) -> Bools:
        return (self.lower != 0) | (self.upper != 0)

    @cached_property
    def ceiling(self) -> Floats:
        """The upper bounds, made finite by the budget."""
        return np.minimum(self.upper, 1 - self.lower.sum() + self.lower)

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
        return float(max(abs(weights.sum() - 1), (self.lower - weights).max(), (weights - self.upper).max(), *beyond))

    def tidied(self, weights: Floats) -> Floats:
        """A solver's weights, moved the last digits into their bounds, the budget and the turnover limit."""
        weights = np.minimum(np.maximum(weights, self.lower), self.upper)
        if self.boxed:
            weights = np.where(weights - self.lower < 1e-8, self.lower, weights)
        missing = 1 - weights.sum()
        room = np.minimum(self.ceiling - weights, np.abs(weights)) if missing > 0 else weights - self.lower
        if (total := room.sum()) > 0:
            weights = weights + room * min(max(missing / total, -1.0), 1.0)
        for limit in self.distances:
            if 0 <= limit.cap < (used := limit.used(weights)):
                weights = limit.origin + (weights - limit.origin) * (limit.cap / used)
        return weights


class FeasibleRows:
    """Adds α and its constraints to `program`. The assets outside `assets` are held at zero."""

    def __init__(self, program: ConeProgram, feasible: FeasibleSet, assets: Ints) -> None:
        self.feasible, self.assets = feasible, assets
        self.columns = columns = program.variables(len(assets))
        self._total = int(program.rows(ZERO, 1)[0])
        program.put(self._total, columns, 1.0)
        program.add(self._total, -1.0)
        capped = np.flatnonzero(feasible.upper[assets] <= feasible.ceiling[assets])
        for sign, limits, which in ((1.0, feasible.lower, np.arange(len(assets))), (-1.0, feasible.upper, capped)):
            rows = program.rows(NONNEGATIVE, len(which))
            program.put(rows, columns[which], sign)
            program.add(rows, -sign * limits[assets[which]])
        self._sums, self._distances = program.rows(NONNEGATIVE, len(feasible.caps)), []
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

    def bound(self, iterate: Iterate, gradient: Floats) -> tuple[float, Floats]:
        """A lower bound on gradient·α + fees over all feasible α, and each asset's reduced cost at zero.

        The rows that couple assets are priced at their multipliers, which leaves one small problem an asset.
        """
        feasible, total, prices = self.feasible, iterate.dual[self._total], np.maximum(iterate.dual[self._sums], 0.0)
        reduced, total = gradient - total + prices @ feasible.sums, total - prices @ feasible.caps + feasible.sunk
        kinks = [np.clip(limit.origin, feasible.lower, feasible.ceiling) for limit in feasible.distances]
        corners = np.array([feasible.lower, feasible.ceiling, *kinks])
        costs = reduced * corners
        for limit, row in zip(feasible.distances, self._distances, strict=True):
            price = max(iterate.dual[row].sum(), 0.0)
            total -= price and price * limit.cap
            costs += (limit.fees + price) * np.abs(corners - limit.origin)
            reduced += (limit.fees + price) * np.where(limit.origin > 0, -1, 1)
        return float(total + costs.min(axis=0).sum()), reduced


def feasible_set(constraints: Constraints | None, sample: Sample, cost_weight: float) -> FeasibleSet:
    """Resolve `constraints` against the sample. `cost_weight` turns a cost in percent into loss."""
    assets = sample.assets
    if constraints is None:
        return FeasibleSet(np.zeros(len(assets)), np.full(len(assets), np.inf))
    if not isinstance(constraints, Constraints):
        raise DataError(f"constraints must be a Constraints object or None, not {type(constraints).__name__}.")
    _check_names(constraints, sample)
    lower, upper = constraints._spread("lower", assets, 0.0), constraints._spread("upper", assets, np.inf)
    if constraints.excluded:
        excluded = assets.isin(constraints.excluded)
        lower[excluded] = upper[excluded] = 0.0
    _check_bounds(lower, upper, sample)
    limits, sunk, rate = [], 0.0, cost_weight / constraints.holding_periods
    others = pd.Index(list(sample.unavailable)) if sample.unavailable else assets[:0]
    for limit, outside in zip(constraints._limits(assets), constraints._limits(others), strict=True):
        cap = limit.cap - outside.used(np.zeros(len(others)))
        sunk += 0.0 if limit.origin is None else rate * outside.fees @ np.abs(outside.origin)
        if limit.origin is not None or limit.row.any() or cap < 0:
            limits.append(replace(limit, cap=cap, fees=rate * limit.fees))
    return FeasibleSet(lower, upper, tuple(limits), sunk)


def least_norm(feasible: FeasibleSet) -> Floats:
    """The feasible portfolio of least norm, or a ConstraintError that names a smallest conflict."""
    if (weights := _least_norm(feasible)) is not None:
        return weights
    for limit in reversed(feasible.limits):
        if _least_norm(fewer := replace(feasible, limits=tuple(x for x in feasible.limits if x is not limit))) is None:
            feasible = fewer
    raise ConstraintError(
        f"{_CONTRADICTION}: no fully invested portfolio within the bounds on each asset meets "
        f"{'; '.join(limit.name for limit in feasible.limits)}. Loosen one of these."
    )


def _least_norm(feasible: FeasibleSet) -> Floats | None:
    equal = feasible.usable / np.count_nonzero(feasible.usable)
    if feasible.violation(equal) <= 1e-14:
        return equal
    program = ConeProgram()
    unpriced = replace(feasible, limits=tuple(replace(limit, fees=0 * limit.fees) for limit in feasible.limits))
    rows = FeasibleRows(program, unpriced, np.flatnonzero(feasible.usable))
    program.squared = len(rows.columns)
    iterate = run_clarabel(program, careful=True)
    return weights if iterate and feasible.violation(weights := rows.weights(iterate)) <= FEASIBLE else None


def _check_names(constraints: Constraints, sample: Sample) -> None:
    named = {name: value for name, value in vars(constraints).items() if isinstance(value, dict) or name == "excluded"}
    for name, value in named.items():
        if unknown := [asset for asset in value if asset not in sample.assets and asset not in sample.unavailable]:
            raise DataError(
                f"The constraint '{name}' names {_checks.listed(unknown)}, which the sample does not have. "
                "Check the spelling, or drop such entries with Constraints.restricted_to."
            )


def _check_bounds(lower: Floats, upper: Floats, sample: Sample) -> None:
    if (crossed := lower > upper).any():
        raise ConstraintError(
            f"{_CONTRADICTION}: the lower bound of {_checks.listed(sample.assets[crossed])} is above the upper bound."
        )
    if upper.sum() < 1 - 1e-12:
        raise ConstraintError(
            f"{_CONTRADICTION}: the upper bounds of the {np.count_nonzero(upper)} assets that may be held add up to "
            f"{100 * upper.sum():.10g} %, short of 100 %. Raise them, or allow more assets."
        )
    if lower.sum() > 1 + 1e-12:
        raise ConstraintError(
            f"{_CONTRADICTION}: the lower bounds add up to {100 * lower.sum():.10g} %, more than 100 %. Lower them."
        )
