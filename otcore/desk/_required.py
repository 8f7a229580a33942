"""The trades that the mandate forces, whatever the model."""

from collections.abc import Hashable, Iterable
from dataclasses import replace

import numpy as np

from otcore.desk._decision import SMALLEST, Decision
from otcore.solvers._cone import ConeProgram, run_clarabel
from otcore.solvers._feasible import FeasibleRows, FeasibleSet
from otcore.solvers._universe import universe_of

_PRICED = 1e-5  # a limit with a smaller multiplier plays no part
_THE_OTHERS = "the total to invest, with the limits on the other assets"


def required_trades(proposal: Decision, among: Iterable[Hashable]) -> dict[Hashable, str]:
    """The limits, in words, that force the trade of each asset `among` these. Discretionary trades are left out.

    A trade is required if the position as it stands breaks a limit of its own, or if no portfolio within the limits
    leaves it alone or trades it the other way. The model may still choose to trade more than is required.
    """
    limits, current, assets = proposal.constraints, proposal.current, proposal.sample.assets
    trades = proposal.trades["trade"][list(among)]
    own = (x for x in limits._asset_limits(trades.index) if x.beyond(x.value(current)) > SMALLEST / 2)
    found = {limit.subject: str(limit) for limit in own}
    feasible = universe_of(proposal.sample, limits, 0.0).feasible
    for asset in (asset for asset in trades.index if asset not in found and asset in assets):
        if causes := _causes(feasible, assets.get_loc(asset), np.sign(trades[asset]), current[asset]):
            found[asset] = causes
    return found


def _causes(feasible: FeasibleSet, at: int, direction: float, held: float) -> str:
    """What forces the asset `at` this place away from `held`, or "": a linear program finds its smallest trade."""
    if feasible.boxed:
        others = np.delete(feasible.upper if direction > 0 else feasible.lower, at).sum()
        return _THE_OTHERS * bool(direction * (feasible.total - others - held) > SMALLEST / 2)
    program, limits = ConeProgram(), [x for x in feasible.limits if x.cap < np.inf]
    rows = FeasibleRows(program, replace(feasible, limits=tuple(limits)), np.arange(len(feasible.lower)))
    program.cost(rows.columns[at], direction)
    iterate = run_clarabel(program, careful=True)
    if iterate is None or direction * (iterate.primal[rows.columns[at]] - held) <= SMALLEST / 2:
        return ""
    prices = rows.prices(iterate)
    ordered = [*(x for x in limits if x.origin is None), *(x for x in limits if x.origin is not None)]
    priced = zip(ordered, [*prices.sums, *prices.distances], strict=True)
    return "; ".join(str(row.limit) for row, price in priced if price > _PRICED) or _THE_OTHERS
