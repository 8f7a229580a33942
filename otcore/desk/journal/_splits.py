"""Splits that happened after a decision. The data shows one by adjusting the close that the record froze."""

from fractions import Fraction

import numpy as np
import pandas as pd

from otcore.desk._account import closes
from otcore.desk.journal._entry import Decision
from otcore.market import Market

_FORWARD = np.array([5 / 4, 4 / 3, 3 / 2, 5 / 3, 5 / 2, *range(2, 11), 12, 15, 20, 25, 30, 40, 50])
_RATIOS = np.concatenate([_FORWARD, 1 / _FORWARD])
WITH_DIVIDEND = 0.03  # how far a dividend in the same weeks may move the adjustment from the split's ratio


def usual_ratio(ratio: float, within: float) -> float:
    """The ratio of a usual split that lies within this share of `ratio`, or else 1."""
    if not 0 < ratio < np.inf:
        return 1.0
    nearest = _RATIOS[np.abs(np.log(_RATIOS / ratio)).argmin()]
    return float(nearest) if abs(ratio / nearest - 1) <= within else 1.0


def since(decision: Decision, market: Market | None, within: float = WITH_DIVIDEND) -> pd.Series:
    """For each asset that has split since `decision`, the shares that one share has become."""
    if market is None:
        return pd.Series(dtype=float)
    adjusted = (decision.closes / closes(market, decision.date)).dropna()
    ratios = adjusted[np.abs(adjusted - 1) > 0.1].map(lambda x: usual_ratio(x, within)).astype(float)
    return ratios[ratios != 1]


def between(earlier: Decision, later: Decision, market: Market | None) -> pd.Series:
    """The same from one decision to another."""
    return since(earlier, market).div(since(later, market), fill_value=1.0)


def applied(shares: pd.Series, ratios: pd.Series) -> pd.Series:
    """`shares` after the splits. A whole number of shares stays whole, since the odd fraction is paid in cash."""
    after = (shares * ratios.reindex(shares.index, fill_value=1.0)).round(9)
    return after.where(shares % 1 != 0, np.trunc(after))


def named(ratio: float) -> str:
    """Such as "3-for-2"."""
    fraction = Fraction(ratio).limit_denominator(50)
    return f"{fraction.numerator}-for-{fraction.denominator}"
