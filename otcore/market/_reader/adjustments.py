"""Columns that correct the price or return beside them: delisting returns, and factors for splits and dividends."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from otcore._checks import listed
from otcore.market._reader import words
from otcore.market._reader.context import Context

_CRSP_MISSING = (-44.0, -55.0, -66.0, -77.0, -88.0, -99.0)
_FAILURES = (400, 599)  # CRSP's delisting codes for a liquidation, or for being dropped by the exchange
_SPLIT = np.log(1.05)  # a smaller change of a factor is lost in the day's own move


class Adjusted(NamedTuple):
    frame: pd.DataFrame
    splits: bool = False
    dividends: bool = False


class Companions:
    """The other columns of a table, by the key of their heading. `read` lays one out like the chosen field."""

    def __init__(self, headings: Mapping[int, str], read: Callable[[int], pd.DataFrame]) -> None:
        self.headings, self.read = headings, read

    def find(self, wanted: tuple[str, ...]) -> int | None:
        best = words.best(list(self.headings.values()), wanted)
        return None if best is None else list(self.headings)[best]


def adjusted(frame: pd.DataFrame, field: str, others: Companions, asked: bool, context: Context) -> Adjusted:
    """`frame`, which holds the column `field`, with the corrections that the other columns state.

    Adjusted prices end at the last close of the file, so that orders are priced as the market quotes. If the user
    `asked` for the field, its prices stay as they are, with a warning.
    """
    key = words.key(field)
    if key in (*words.RETURNS, "retx"):
        return Adjusted(
            _with_delistings(
                frame.mask(frame.isin(_CRSP_MISSING)) if key in words.CRSP else frame, True, others, context
            )
        )
    if key not in words.CLOSES + words.UNADJUSTED:
        return Adjusted(frame)
    if key in words.CRSP and (frame < 0).any(axis=None):
        context.note(f"A negative {field} marks the midpoint of bid and ask, so its sign was dropped.")
        frame = frame.abs()
    splits, dividends = _split_factors(frame, others), _factors(frame, others, words.RETURN_FACTORS)
    found = [each for each in (splits, dividends) if each is not None]
    factor = frame * 0 + 1
    for _, each in found:
        factor *= each
    factor /= factor.ffill().iloc[-1]
    names = listed(name for name, _ in found)
    if ((factor - 1).abs() > 1e-9).any(axis=None):
        if asked:
            context.warn(f"{field} is not adjusted by {names}. Leave the field unset to get adjusted prices.")
            return Adjusted(_with_delistings(frame, False, others, context))
        context.note(f"Adjusted {field} by {names}, so that each series ends at its last close.")
        frame = frame * factor
    return Adjusted(_with_delistings(frame, False, others, context), splits is not None, dividends is not None)


def _factors(prices: pd.DataFrame, others: Companions, wanted: tuple[str, ...]) -> tuple[str, pd.DataFrame] | None:
    """The heading and the values of a cumulative factor. A blank or a zero keeps the value before it."""
    if (at := others.find(wanted)) is None:
        return None
    values = others.read(at).reindex_like(prices)
    return others.headings[at], values.where(values > 0).ffill().bfill().fillna(1.0)


def _split_factors(prices: pd.DataFrame, others: Companions) -> tuple[str, pd.DataFrame] | None:
    """What the prices must be multiplied by to undo their splits.

    CRSP and Compustat state a cumulative divisor. Other vendors' factors multiply or divide, are cumulative or mark
    one day, and may be applied already. The reading that leaves the smallest jumps is taken.
    """
    if stated := _factors(prices, others, words.SPLIT_DIVISORS):
        return stated[0], 1 / stated[1]
    if (at := others.find(words.OTHER_FACTORS)) is None:
        return None
    values = others.read(at).reindex_like(prices)
    logs = np.log(values.where(values > 0))
    level, events = logs.ffill().bfill().fillna(0.0), logs.fillna(0.0)
    steps = events if events.eq(0).mean(axis=None) > 0.5 and not _persists(events) else level.diff().fillna(0.0)
    if not (large := steps.abs() > _SPLIT).any(axis=None):
        return None
    moves = np.log(prices.where(prices > 0)).ffill().diff()
    sign = min((0, 1, -1), key=lambda sign: (moves + sign * steps)[large].abs().sum(axis=None))
    return (others.headings[at], np.exp(sign * steps.cumsum())) if sign else None


def _persists(logs: pd.DataFrame) -> bool:
    """Whether a factor other than 1 is repeated on the next date, as a cumulative one is."""
    return bool(((logs != 0) & (logs == logs.shift())).any(axis=None))


def _with_delistings(frame: pd.DataFrame, returns: bool, others: Companions, context: Context) -> pd.DataFrame:
    """`frame` with CRSP's delisting return compounded into the return or the price of its date."""
    final = frame * np.nan
    if (at := others.find(words.DELISTING_RETURNS)) is not None:
        given = others.read(at)
        frame = frame.reindex(frame.index.union(given.index))
        final = given.reindex_like(frame).where(lambda x: x >= -1)
        if (known := final.notna()).any(axis=None):
            whole = (
                (1 + frame.fillna(0.0)) * (1 + final) - 1 if returns else frame.where(frame > 0).ffill() * (1 + final)
            )
            frame = frame.mask(known, whole)
            names = listed(frame.columns[known.any()])
            context.note(f"Included the delisting return ({others.headings[at]}) of {names}.")
    if (at := others.find(words.DELISTING_CODES)) is not None:
        codes = others.read(at).reindex(columns=frame.columns)
        if (unknown := (codes.ge(_FAILURES[0]) & codes.le(_FAILURES[1])).any() & final.isna().all()).any():
            context.warn(
                f"{others.headings[at]} says that {listed(frame.columns[unknown])} failed or was dropped, but there is "
                "no delisting return, so the loss is missing. Fill in DLRET."
            )
    return frame
