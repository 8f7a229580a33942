"""A dated table as it was read, and the guess at what its numbers are."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from otcore.errors import DataError
from otcore.market import _calendar

UNITS = {"prices": "prices", "percent": "returns in percent", "decimal": "returns as decimals"}

# Yearly volatility if the numbers were decimals: few assets pass 150 %, and few stay under 1.5 %.
_DIVIDE, _DOUBTFUL = 1.5, (0.8, 3.0)


@dataclass(frozen=True, eq=False)
class Table:
    """Series by date, with the numbers as the source has them.

    Attributes
    ----------
    frame : DataFrame, (dates, series)
        Oldest first; NaN where a value is missing.
    name : str
        The file or source.
    unit : "prices", "percent" or "decimal"
        What the numbers are if they stand for assets: prices, or returns of which 1.5 or 0.015 is 1.5 %.
    unit_reason : str
        The evidence for `unit`.
    notes : tuple of str
        What was decided or left out while reading.
    bars : bool
        Whether the values are the closes of open-high-low-close bars, which vendors date at the start of a period.
    """

    frame: pd.DataFrame
    name: str
    unit: str
    unit_reason: str = ""
    notes: tuple[str, ...] = ()
    bars: bool = False

    def __post_init__(self) -> None:
        if self.unit not in UNITS:
            raise DataError(f"The unit must be 'prices', 'percent' or 'decimal', not {self.unit!r}.")

    def __repr__(self) -> str:
        return f"Table({self.name!r}, {summary(self.frame)}, unit={self.unit!r})"


class Guess(NamedTuple):
    unit: str
    reason: str
    sure: bool = True


def frequency(frame: pd.DataFrame) -> tuple[str, int]:
    """The frequency of the fullest column, which the calendars of the others cannot blur."""
    return _calendar.frequency(frame.iloc[:, frame.count().argmax()].dropna().index)


def summary(frame: pd.DataFrame) -> str:
    rows = f"{len(frame):,} {_calendar.adjective(frequency(frame)[0])} row{'s' * (len(frame) != 1)}"
    return f"{frame.shape[1]:,} series, {rows}, {frame.index[0]:%Y-%m-%d} to {frame.index[-1]:%Y-%m-%d}"


def price_like(frame: pd.DataFrame) -> pd.Series:
    """Which columns are nearly always positive and move little against their own level."""
    step = (frame - frame.ffill().shift()).abs().median().fillna(0.0)
    return ((frame > 0).sum() >= 0.8 * frame.count()) & (step < 0.35 * frame.abs().median())


def guess_unit(frame: pd.DataFrame, percent_signs: bool = False) -> Guess:
    """Tell prices, percent returns and decimal returns apart."""
    if percent_signs:
        return Guess("percent", "the numbers carry percent signs")
    frame = frame.iloc[:, :: max(1, frame.shape[1] // 100)]
    if price_like(frame).mean() >= 0.5:
        return Guess("prices", "the numbers are positive and each is close to the one before")
    if (frame.min() >= 0).all() and frame.median().median() > 5:
        return Guess("prices", "the numbers are large and never negative", sure=False)
    period, per_year = frequency(frame)
    move = float(frame.std().fillna(frame.abs().max()).median())
    yearly = move * np.sqrt(per_year)
    typical = f"they swing around zero by about {move:.2g} a {period}"
    if (frame < -1).sum().sum() > 0.01 * frame.count().sum():
        return Guess("percent", f"{typical}, and a decimal return cannot be below −1")
    unit, volatility = ("percent", yearly) if yearly > _DIVIDE else ("decimal", 100 * yearly)
    reason = f"{typical}, which makes a volatility of {volatility:.3g} % a year"
    return Guess(unit, reason, sure=not _DOUBTFUL[0] < yearly < _DOUBTFUL[1])
