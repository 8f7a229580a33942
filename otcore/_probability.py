"""Days of unequal probability: where the probabilities come from, and how such days are ranked."""

from typing import Any

import numpy as np
import pandas as pd

from otcore import _checks
from otcore._checks import Floats
from otcore.errors import DataError


def decay(days: int, half_life: float) -> Floats:
    """2^(−age/half_life) for `days` rows, oldest first."""
    return np.exp2(np.arange(1 - days, 1) / half_life)


def frequency_of(probability: Any, half_life: float | None, rows: pd.Index) -> Floats:
    """Nπ: how many days each of `rows` counts for."""
    if half_life is not None:
        if probability is not None:
            raise DataError("Give either probability or half_life, not both.")
        if not _checks.number(half_life, "The half-life"):
            raise DataError("The half-life must be above 0. Leave it out to weigh all rows alike.")
        if isinstance(rows, pd.DatetimeIndex) and rows[0] > rows[-1] and rows.is_monotonic_decreasing:
            raise DataError("A half-life needs the rows oldest first, but they are newest first. Sort them by date.")
        probability = decay(len(rows), half_life)
    if probability is None:
        return np.ones(len(rows))
    labels = probability.index if isinstance(probability, pd.Series) else rows[:0]
    if not isinstance(rows, pd.RangeIndex) and len(labels) == len(rows) and rows.is_unique and rows.isin(labels).all():
        probability = probability.reindex(rows)
    given = _checks.array(probability, "probability", ndim=1)
    if len(given) != len(rows):
        raise DataError(f"probability has {len(given)} values for {len(rows)} rows. Give one for each row.")
    if given.min() < 0 or not given.any():
        raise DataError("probability must not be negative, and must be above 0 for at least one row.")
    given = np.where(given / given.max() < 1e-100, 0.0, given / given.max())  # products of smaller ones underflow
    return given * (len(rows) / given.sum())


def ranked(costs: Floats, frequency: Floats) -> tuple[Floats, Floats]:
    """The first and the last rank of each day, if days were repeated by their probability, and its cost at both."""
    days = np.flatnonzero(frequency)
    days = days[costs[days].argsort()]
    repeats = np.maximum(frequency[days] / max(frequency[days].min(), 1e-200), 1.0)
    ends = np.where(np.abs(repeats - repeats.round()) < 1e-9, repeats.round(), repeats).cumsum()
    ranks = np.column_stack([np.append(0.0, ends[:-1]), ends - 1]).ravel()
    return np.maximum.accumulate(ranks), costs[days].repeat(2)
