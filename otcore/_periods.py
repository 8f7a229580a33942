"""The kinds of period that a row of data can span, and every default that depends on the kind."""

import math
from typing import NamedTuple


class Period(NamedTuple):
    """The defaults for one kind of period. Lengths count periods of that kind."""

    longest_spacing: float  # the longest median spacing of dates, in calendar days, that counts as this kind
    per_year: int  # a market that also trades at weekends has 365 days instead
    window: int  # the estimation window
    half_life: int  # what Usual(1) means
    min_history: int  # the returns that a recent listing needs in the user's own data
    test_block: int  # the returns on which one decision is judged out of sample
    forecast_block: int  # the returns against which one risk forecast is checked
    covariate_block: int  # the same in the side-information test, where it is short because a signal fades
    trailing: int  # the span of the volatility and the return that are derived from an index
    max_gap: int  # the longest pause in an asset's prices that is bridged
    largest_move: float  # the most that a price is taken to move, as a ratio, while its unit changes


# fmt: off
PERIODS = {
    #                   spacing   year window life  min test fore cov trail gap  move
    "day":       Period(       4,  252,  504,   63,  63,  60,  21,  21,  21,  5, 1.25),
    "week":      Period(      10,   52,  156,   42,  26,  13,  13,   4,  13,  1, 1.35),
    "fortnight": Period(      20,   26,  104,   36,  20,  13,  13,   3,   6,  0, 1.5),
    "month":     Period(      45,   12,  120,   30,  18,  12,  12,   3,   6,  0, 1.5),
    "quarter":   Period(     135,    4,   60,   22,  12,   8,   8,   3,   6,  0, 1.5),
    "year":      Period(math.inf,    1,   30,   16,  10,   5,   5,   3,   6,  0, 1.5),
}
# fmt: on


def defaults_for(period: str) -> Period:
    """The defaults for `period`. A `Sample` may call its rows anything, and an unknown name counts as a day."""
    return PERIODS.get(period, PERIODS["day"])


def usual_holding(per_year: float) -> int:
    """The periods from one rebalancing to the next for one who has no view on it: about a month, and at least one."""
    return max(int(per_year) // 12, 1)
