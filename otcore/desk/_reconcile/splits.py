"""The ratios in which shares are usually split."""

from fractions import Fraction

import numpy as np

_SMALL = np.array([11 / 10, 6 / 5])  # stock dividends, which only an exact match tells from a move
_FORWARD = np.array([5 / 4, 4 / 3, 3 / 2, 5 / 3, 5 / 2, *range(2, 11), 12, 15, 20, 25, 30, 40, 50])
EXACTLY = 0.0015  # the rounding of two prices
WITH_DIVIDEND = 0.03  # how far a dividend in the same weeks may move a ratio from that of the split


def usual_ratio(ratio: float, within: float) -> float:
    """The ratio of a usual split that lies within this share of `ratio`, or else 1."""
    if not 0 < ratio < np.inf:
        return 1.0
    usual = np.concatenate([_FORWARD, 1 / _FORWARD, _SMALL[np.abs(ratio / _SMALL - 1) <= EXACTLY]])
    nearest = usual[np.abs(np.log(usual / ratio)).argmin()]
    return float(nearest) if abs(ratio / nearest - 1) <= within else 1.0


def named(ratio: float, between: str = "-for-") -> str:
    """Such as "3-for-2"."""
    fraction = Fraction(ratio).limit_denominator(1000)
    return f"{fraction.numerator}{between}{fraction.denominator}"
