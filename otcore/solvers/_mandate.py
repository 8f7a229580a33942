"""Constraints as arrays over a sample's assets: their rows, and their share of the lower bound."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from otcore import _checks
from otcore._checks import Bools, Floats, Ints
from otcore.constraints import Constraints
from otcore.errors import ConstraintError, DataError
from otcore.sample import Sample
from otcore.solvers._cone import NONNEGATIVE, ZERO, Answer, ConeProgram, run_clarabel

FEASIBLE = 1e-8
_CONTRADICTION = "The constraints contradict each other"


@dataclass(frozen=True)
class Mandate:
    lower: Floats
    upper: Floats  # may be infinite
    sums: Floats  # (limits, m): the group limits are sums·α ≤ caps
    caps: Floats
    names: tuple[str, ...]  # of the group limits, for messages
    holdings: Floats | None = None  # None where no limit or cost depends on them
    turnover: float = np.inf  # what is left of the limit after selling the assets outside the sample
    fees: Floats | float = 0.0  # loss for each unit traded
    sunk: float = 0.0  # the fees of selling the assets outside the sample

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
        return not len(self.caps) and self.turnover == np.inf

    def added_loss(self, weights: Floats) -> float:
        """The loss of trading into `weights`; infinite if they are not feasible."""
        if not self.violation(weights) <= FEASIBLE:
            return np.inf
        return 0.0 if self.holdings is None else float((self.fees * np.abs(weights - self.holdings)).sum()) + self.sunk

    def violation(self, weights: Floats) -> float:
        worst = max(abs(weights.sum() - 1), (self.sums @ weights - self.caps).max(initial=0.0))
        traded = 0.0 if self.holdings is None else np.abs(weights - self.holdings).sum()
        return float(max(worst, traded - self.turnover, (self.lower - weights).max(), (weights - self.upper).max()))

    def tidied(self, weights: Floats) -> Floats:
        """A solver's weights, moved the last digits into their bounds, the budget and the turnover limit."""
        weights = np.minimum(np.maximum(weights, self.lower), self.upper)
        if self.boxed:
            weights = np.where(weights - self.lower < 1e-8, self.lower, weights)
        missing = 1 - weights.sum()
        room = np.minimum(self.ceiling - weights, np.abs(weights)) if missing > 0 else weights - self.lower
        total = room.sum()
        if total > 0:
            weights = weights + room * min(max(missing / total, -1.0), 1.0)
        if self.holdings is not None and 0 <= self.turnover < (traded := np.abs(weights - self.holdings).sum()):
            weights = self.holdings + (weights - self.holdings) * (self.turnover / traded)
        return weights


class MandateRows:
    """Adds α and its constraints to `program`. The assets outside `assets` are held at zero."""

    def __init__(self, program: ConeProgram, mandate: Mandate, assets: Ints) -> None:
        self.mandate, self.assets = mandate, assets
        self.columns = columns = program.variables(len(assets))
        self._total = int(program.rows(ZERO, 1)[0])
        program.put(self._total, columns, 1.0)
        program.add(self._total, -1.0)
        rows = program.rows(NONNEGATIVE, len(assets))
        program.put(rows, columns, 1.0)
        program.add(rows, -mandate.lower[assets])
        capped = mandate.upper[assets] <= mandate.ceiling[assets]
        if capped.any():
            rows = program.rows(NONNEGATIVE, int(capped.sum()))
            program.put(rows, columns[capped], -1.0)
            program.add(rows, mandate.upper[assets[capped]])
        self._groups = program.rows(NONNEGATIVE, len(mandate.caps))
        if len(mandate.caps):
            program.put(self._groups[:, None], columns, -mandate.sums[:, assets])
            program.add(self._groups, mandate.caps)
        self._turnover = -1
        if mandate.holdings is not None:
            traded, signs = program.variables(len(assets)), np.array([[1.0], [-1.0]])
            rows = program.rows(NONNEGATIVE, 2 * len(assets)).reshape(2, -1)
            program.put(rows, traded, 1.0)
            program.put(rows, columns, signs)
            program.add(rows, -signs * mandate.holdings[assets])
            program.cost(traded, np.broadcast_to(mandate.fees, mandate.lower.shape)[assets])
            if mandate.turnover < np.inf:
                self._turnover = int(program.rows(NONNEGATIVE, 1)[0])
                program.put(self._turnover, traded, -1.0)
                program.add(self._turnover, mandate.turnover - np.abs(np.delete(mandate.holdings, assets)).sum())

    def weights(self, answer: Answer) -> Floats:
        weights = np.zeros(len(self.mandate.lower))
        weights[self.assets] = answer.primal[self.columns]
        return self.mandate.tidied(weights)

    def bound(self, answer: Answer, gradient: Floats) -> tuple[float, Floats]:
        """A lower bound on gradient·α + fees over all feasible α, and each asset's reduced cost at zero.

        The rows that couple assets are priced at their multipliers, which leaves one small problem an asset.
        """
        mandate, total = self.mandate, answer.dual[self._total]
        reduced = gradient - total
        if len(mandate.caps):
            prices = np.maximum(answer.dual[self._groups], 0.0)
            reduced, total = reduced + prices @ mandate.sums, total - prices @ mandate.caps
        if mandate.holdings is None:
            return float(total + np.minimum(reduced * mandate.lower, reduced * mandate.ceiling).sum()), reduced
        fees = mandate.fees
        if self._turnover >= 0:
            price = max(answer.dual[self._turnover], 0.0)
            fees, total = fees + price, total - price * mandate.turnover
        corners = np.array([mandate.lower, mandate.ceiling, np.clip(mandate.holdings, mandate.lower, mandate.ceiling)])
        least = (reduced * corners + fees * np.abs(corners - mandate.holdings)).min(axis=0)
        return float(total + least.sum() + mandate.sunk), reduced + np.where(mandate.holdings > 0, -fees, fees)


def mandate_of(constraints: Constraints | None, sample: Sample, cost_weight: float) -> Mandate:
    """Resolve `constraints` against the sample. `cost_weight` turns a cost in percent into loss."""
    assets = sample.assets
    size = len(assets)
    if constraints is None:
        return Mandate(np.zeros(size), np.full(size, np.inf), np.zeros((0, size)), np.zeros(0), ())
    if not isinstance(constraints, Constraints):
        raise DataError(f"constraints must be a Constraints object or None, not {type(constraints).__name__}.")
    _check_names(constraints, sample)
    lower, upper = constraints._spread("lower", assets, 0.0), constraints._spread("upper", assets, np.inf)
    if constraints.excluded:
        excluded = assets.isin(constraints.excluded)
        lower[excluded] = upper[excluded] = 0.0
    _check_bounds(lower, upper, sample)
    limits = [
        (sign * assets.isin(group.assets), sign * limit, f"{word} {_percent(limit)} in {group.name}")
        for group in constraints.groups
        for sign, limit, word in ((-1.0, group.lower, "at least"), (1.0, group.upper, "at most"))
        if limit is not None
    ]
    limits = [limit for limit in limits if limit[0].any() or limit[1] < 0]
    sums = np.reshape([limit[0] for limit in limits], (len(limits), size))
    mandate = Mandate(lower, upper, sums, np.array([limit[1] for limit in limits]), tuple(x[2] for x in limits))
    if constraints.turnover is None and not constraints.trading_cost:
        return mandate
    everything = assets.append(assets[:0].union(list(sample.unavailable))) if sample.unavailable else assets
    holdings = constraints._spread("holdings", everything, 0.0)
    fees = constraints._spread("trading_cost", everything, 0.0) * cost_weight / constraints.holding_periods
    sold = np.abs(holdings[size:])
    turnover = np.inf if constraints.turnover is None else constraints.turnover - sold.sum()
    sunk = float(fees[size:] @ sold)
    return replace(mandate, holdings=holdings[:size], turnover=turnover, fees=fees[:size], sunk=sunk)


def least_norm(mandate: Mandate) -> Floats:
    """The feasible portfolio of least norm, or a ConstraintError that names a smallest conflict."""
    weights = _least_norm(mandate)
    if weights is not None:
        return weights
    if mandate.turnover < np.inf and _least_norm(free := replace(mandate, turnover=np.inf)) is None:
        mandate = free
    for row in reversed(range(len(mandate.caps))):
        names = mandate.names[:row] + mandate.names[row + 1 :]
        fewer = replace(mandate, sums=np.delete(mandate.sums, row, 0), caps=np.delete(mandate.caps, row), names=names)
        if _least_norm(fewer) is None:
            mandate = fewer
    culprits = [*mandate.names, *(["the turnover limit"] if mandate.turnover < np.inf else [])]
    raise ConstraintError(
        f"{_CONTRADICTION}: no fully invested portfolio within the bounds on each asset meets "
        f"{'; '.join(culprits)}. Loosen one of these."
    )


def _least_norm(mandate: Mandate) -> Floats | None:
    equal = mandate.usable / np.count_nonzero(mandate.usable)
    if mandate.violation(equal) <= 1e-14:
        return equal
    program = ConeProgram()
    rows = MandateRows(program, replace(mandate, fees=0.0), np.flatnonzero(mandate.usable))
    program.squared = len(rows.columns)
    answer = run_clarabel(program, careful=True)
    if answer is None:
        return None
    weights = rows.weights(answer)
    return weights if mandate.violation(weights) <= FEASIBLE else None


def _check_names(constraints: Constraints, sample: Sample) -> None:
    named = {name: value for name, value in vars(constraints).items() if isinstance(value, dict) or name == "excluded"}
    if not any(named.values()):
        return
    known = {*sample.assets.tolist(), *sample.unavailable}
    for name, value in named.items():
        if unknown := [asset for asset in value if asset not in known]:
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
            f"{_percent(upper.sum())}, short of 100 %. Raise them, or allow more assets."
        )
    if lower.sum() > 1 + 1e-12:
        raise ConstraintError(
            f"{_CONTRADICTION}: the lower bounds add up to {_percent(lower.sum())}, more than 100 %. Lower them."
        )


def _percent(share: float) -> str:
    return f"{100 * share:.10g} %"
