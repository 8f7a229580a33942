"""A sample and its constraints, resolved against each other: the columns that the solver sees, and what it may hold."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
import pandas as pd

from otcore import _checks, _index
from otcore._checks import Floats
from otcore._limits import percent
from otcore._names import check_names, known_to, name_notes
from otcore.constraints import Constraints
from otcore.errors import ConstraintError, DataError
from otcore.sample import Sample
from otcore.solvers._feasible import CONTRADICTION, FeasibleSet

_INDEX = "\0index"  # the name of an index series' column, which no asset has


@dataclass(frozen=True)
class Universe:
    """The sample's assets, then an index series if there is one. An index is held at 0 against a benchmark of 1."""

    returns: Floats  # (N, m)
    benchmark: Floats  # b
    move_scale: Floats  # σ
    feasible: FeasibleSet
    kept: dict[Hashable, float] = field(default_factory=dict)  # the holdings that have no returns
    notes: tuple[str, ...] = ()


def universe_of(sample: Sample, constraints: Constraints | None, cost_weight: float) -> Universe:
    """`cost_weight` turns a trading cost in percent into loss."""
    assets, returns, size = sample.assets, sample._y, len(sample.assets)
    scale = np.ones(size) if sample.move_scale is None else sample.move_scale.to_numpy()
    if constraints is None:
        return Universe(returns, np.zeros(size), scale, _long_only(size))
    _checks.instance(constraints, Constraints, "constraints", "a Constraints object or None")
    check_names(constraints, sample)
    constraints = constraints.resolved(sample)
    held = constraints.holdings if isinstance(constraints.holdings, dict) else {}
    priced = set(assets.tolist()) if held else ()
    others = {asset: weight for asset, weight in held.items() if weight and asset not in priced}
    sold = {asset: 0.0 for asset in others if asset in constraints._barred}
    kept = {asset: weight for asset, weight in others.items() if asset not in sold}
    for exposure in constraints.exposures:
        exposure._check_covers([*assets[~assets.isin(constraints._barred)].tolist(), *kept])
    if kept and sum(kept.values()) >= constraints.total - 1e-6 > 0 and held.keys().isdisjoint(known_to(sample)):
        raise DataError(
            f"The holdings name {_checks.listed(kept)}, none of which the sample has, and keeping them leaves nothing "
            "to invest. Check the spelling. To sell them, name them in `excluded`."
        )
    notes: list[str] = [*name_notes(constraints, sample, kept)]
    index = constraints.benchmark if constraints.track_benchmark else None
    if isinstance(index, pd.Series):
        returns = np.column_stack([returns, _index.by_row(index, sample)])
        assets, scale, index = pd.Index([*assets, _INDEX], tupleize_cols=False), np.append(scale, scale.mean()), _INDEX
    if index is None or isinstance(index, dict):
        benchmark = _members(index, sample, notes) if index else np.zeros(size)
    else:
        benchmark = assets.isin([index]).astype(float)
    if constraints.riskless:
        scale = np.where(assets.isin(constraints.riskless), 0.0, scale)
    feasible = _feasible_set(constraints, assets, kept | sold, cost_weight / constraints.holding_periods)
    return Universe(returns, benchmark, scale, feasible, kept, tuple(notes))


@lru_cache(maxsize=16)
def _long_only(size: int) -> FeasibleSet:
    """Shared between solves, with all that it has worked out."""
    return FeasibleSet(np.zeros(size), np.full(size, np.inf))


def _members(weights: dict[Hashable, float], sample: Sample, notes: list[str]) -> Floats:
    """The benchmark's weights. Those of members without returns pass to the others, in proportion."""
    found = np.array([weights.get(asset, 0.0) for asset in sample.assets.tolist()])
    if not (absent := [asset for asset in sample.unavailable if weights.get(asset)]):
        return found
    if found.sum() <= 0 or min(weights.values()) < 0:
        raise DataError(f"There are no returns for {_checks.listed(absent)} in the benchmark. Give an index instead.")
    notes.append(f"There are no returns for {_checks.listed(absent)}, so the benchmark's other members are scaled up.")
    return found * (sum(weights.values()) / found.sum())


def _feasible_set(constraints: Constraints, assets: pd.Index, fixed: dict[Hashable, float], rate: float) -> FeasibleSet:
    """What `assets` may hold, once the other holdings stand at their `fixed` weights."""
    lower, upper = constraints._bounds(assets)
    if assets[-1] == _INDEX:
        lower[-1] = upper[-1] = 0.0
    limits, total, sunk = constraints._rows(assets), constraints.total - sum(fixed.values()), 0.0
    if fixed:
        outside = constraints._rows(pd.Index(list(fixed), tupleize_cols=False))
        weights = np.array(list(fixed.values()))
        limits = [replace(x, cap=x.cap - other.used(weights)) for x, other in zip(limits, outside, strict=True)]
        sunk = rate * sum(x.fees @ np.abs(weights - x.origin) for x in outside if x.origin is not None)
    budget = percent(total)
    if kept := [asset for asset, weight in fixed.items() if weight]:
        budget = f"{percent(round(total, 5))} (the rest is kept in {_checks.listed(kept)}, with no usable returns)"
    _check_bounds(lower, upper, total, budget, assets)
    limits = [replace(limit, fees=rate * limit.fees) for limit in limits if not limit.idle(lower, total)]
    return FeasibleSet(lower, upper, total, tuple(limits), budget, sunk)


def _check_bounds(lower: Floats, upper: Floats, total: float, budget: str, assets: pd.Index) -> None:
    if (crossed := lower > upper).any():
        raise ConstraintError(
            f"{CONTRADICTION}: the lower bound of {_checks.listed(assets[crossed])} is above the upper bound."
        )
    if upper.sum() < total - 1e-12 or not (lower.any() or upper.any()):
        raise ConstraintError(
            f"{CONTRADICTION}: the upper bounds of the {np.count_nonzero(upper)} assets that may be held add up to "
            f"{percent(upper.sum())}, short of {budget}. Raise them, or allow more assets."
        )
    if lower.sum() > total + 1e-12:
        raise ConstraintError(
            f"{CONTRADICTION}: the lower bounds add up to {percent(lower.sum())}, more than {budget}. Lower them."
        )
