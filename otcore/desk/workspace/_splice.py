"""Two downloads of one series as one history.

A split or a dividend changes every earlier adjusted close by one factor, so closes from two days' files cannot stand
side by side. The file that ends later sets the scale, and the other is multiplied by the factor that their shared
dates show. That leaves every return as one of the two files has it.
"""

import numpy as np
import pandas as pd

from otcore._checks import Floats

_SAME = 1e-4  # ratios of closes that differ by less differ by rounding
_SPLIT = np.log(1.18)  # a little under five for four
_FEW = 5  # values that a later file may withdraw


def spliced(old: pd.Series, new: pd.Series, rescale: bool) -> pd.Series:
    """One history, from two with no NaN. Within its span, the one that ends later holds; `new` if they end together."""
    if old.empty or new.empty:
        return new if old.empty else old
    other, leader = (old, new) if new.index[-1] >= old.index[-1] else (new, old)
    rest = other[~other.index.isin(leader.index)]
    inside = rest.index > leader.index[0]
    if inside.sum() <= max(_FEW, len(leader) / 100):  # more are a stretch that the leader does not cover
        rest = rest[~inside]
    if rest.empty:
        return leader
    ratios = _ratios(other, leader)
    if rescale and len(ratios):
        factors = ratios.reindex(rest.index, method="bfill").fillna(ratios.iloc[-1])
        before = rest.index < ratios.index[0]
        factors[before] = _first_factor(ratios.to_numpy(), rest[before], leader[ratios.index[0]])
        rest = rest * factors
    return pd.concat([rest, leader]).sort_index()


def is_rebased(old: pd.Series, new: pd.Series) -> bool:
    """Whether the two differ by one factor, as an adjusted price or an index with a new base year does."""
    ratios = _ratios(old, new).to_numpy()[:10]
    return len(ratios) >= 3 and abs(np.median(ratios) - 1) > max(_SAME, 3 * np.ptp(ratios))


def looks_adjusted(old: pd.Series, new: pd.Series) -> bool:
    """Whether the step from the last of the closes `old` to the first of `new` may be a split or a large payout."""
    if min(old.iloc[-1], new.iloc[0]) <= 0:
        return False
    step, usual = abs(np.log(new.iloc[0] / old.iloc[-1])), np.log(old[old > 0].iloc[-250:]).diff().std()
    return bool(step > _SPLIT or step > max(8 * usual, 0.04))


def _ratios(other: pd.Series, leader: pd.Series) -> pd.Series:
    return (leader[leader > 0] / other[other > 0]).dropna()


def _first_factor(ratios: Floats, before: pd.Series, first: float) -> float:
    """The ratio on the first shared date, unless that close alone was revised."""
    if len(ratios) < 3 or before.empty or before.iloc[-1] <= 0:
        return float(ratios[0])
    own, following = ratios[0], np.median(ratios[1:4])
    apart = abs(np.log(own / following))
    if apart < max(_SAME, 3 * abs(np.log(ratios[1] / following))):
        return float(own)
    if apart > _SPLIT:  # a misprint that was mended, or a split that was not yet adjusted for: neither leaves a jump
        return float(min(own, following, key=lambda factor: abs(np.log(first / (factor * before.iloc[-1])))))
    return float(following)
