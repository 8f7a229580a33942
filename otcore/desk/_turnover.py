"""A turnover limit that leaves no way from the holdings to the other limits, and the least that does."""

import math
from dataclasses import replace

from otcore._limits import percent
from otcore.constraints import Constraints
from otcore.errors import ConstraintError, SolverError
from otcore.models import EqualWeight
from otcore.sample import Sample
from otcore.strategy import Strategy

_STEPS = 1000  # in the whole account: the least turnover is rounded up to a tenth of a point


class TurnoverError(ConstraintError):
    """The other limits can be met, but only by trading `least` of the account or more.

    Examples
    --------
    >>> from otcore.desk import propose
    >>> from otcore.market import bundled_market
    >>> try:
    ...     propose(bundled_market(), Strategy.recommended(constraints=Constraints(holdings={"KO": 0.6}, turnover=0.1)))
    ... except TurnoverError as error:
    ...     print(error.least)
    0.4
    """

    least: float


def explained(error: ConstraintError, strategy: Strategy, sample: Sample) -> ConstraintError:
    """A `TurnoverError` if a higher turnover limit alone would mend `error`, and otherwise the cause that remains."""
    limits = strategy.constraints or Constraints()
    if limits.turnover is None:
        return error

    def traded(cap: float | None) -> float:
        plain = replace(strategy, model=EqualWeight(), constraints=replace(limits, turnover=cap))
        return float(limits.trades(plain.solve(sample, search="quick").weights)["trade"].abs().sum())

    try:
        low, high = math.floor(_STEPS * limits.turnover + 1e-6), math.floor(_STEPS * traded(None)) + 1
    except ConstraintError as remaining:
        return remaining
    if high <= low:
        return error
    while high - low > 1:
        middle = (low + high) // 2
        try:
            traded(middle / _STEPS)
            high = middle
        except (ConstraintError, SolverError):
            low = middle
    idle = limits.total - sum(dict(limits.holdings or {}).values())
    idle = idle if strategy.volatility_target is None else min(idle, 0.0)  # under a target cash may stay idle
    use = "Investing the spare cash" if idle > 0 else "Covering the cash shortfall"
    found = TurnoverError(
        f"The turnover limit of {percent(limits.turnover)} is too tight for this account. Meeting the other limits "
        f"takes buys plus sells of {percent(high / _STEPS)}. "
        + f"{use} alone takes {100 * abs(idle):.1f} %. " * bool(abs(idle) > limits.turnover)
        + "Raise the turnover limit to that level, or loosen the other limits."
    )
    found.least = high / _STEPS
    return found
