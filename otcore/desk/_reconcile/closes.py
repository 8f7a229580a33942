"""Compare a file's prices with the closes of the day on which they were noted.

Every distance is the logarithm of a ratio of prices. A dated price may be any of that day's, or the close before it, so
it is measured from the range of those closes. An adjusted close falls with each later dividend, so a price may also
lie above it by a generous yield. A file with no date must agree with some one day of the last year.
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from otcore._checks import Floats
from otcore.desk._reconcile.splits import EXACTLY, usual_ratio
from otcore.market import Market

TOLERANCE = 0.09  # how far a price may stray within a day, or a special dividend move it
_IF_EXACT = 0.05  # the same for a ratio that is exactly that of a split
_YIELD = 0.10  # a year
_DEVIATIONS, _MOST_DRIFT = 4, 0.4  # how far a price may move between the nearest close and the file's date
_SAME = 3e-4  # a price that is a close, but for rounding
_FAR = np.log(1.4)  # from the last close, for one or two prices with no date
_RECENT = 6  # rows
_JUMP = 0.05  # a split day has its own move too


class Comparison(NamedTuple):
    """By asset, how a file's prices compare with the closes of `date`. NaN where either is missing."""

    date: pd.Timestamp
    certain: bool  # whether the file states that date, or its prices are the closes of it
    closes: Floats
    beyond: Floats  # the distance that the day's range and later dividends leave unexplained
    disagrees: np.ndarray


class PastCloses:
    """The closes of some assets."""

    def __init__(self, market: Market, assets: Sequence[Hashable]) -> None:
        prices = pd.DataFrame(index=market.dates) if market.prices is None else market.prices
        self.market, self.dates = market, market.dates
        known = prices.reindex(columns=assets).astype(float).ffill(limit=_RECENT - 1)
        self.logs = np.log(known.where(known > 0).to_numpy())

    def closes(self, date: pd.Timestamp | None) -> Floats:
        """The last closes up to `date`, or the latest."""
        row = len(self.dates) - 1 if date is None else self._row(date)
        return np.exp(self.logs[row]) if row >= 0 else np.full(self.logs.shape[1], np.nan)

    def _row(self, date: pd.Timestamp) -> int:
        return int(self.dates.searchsorted(date, "right")) - 1

    def compare(self, prices: Floats, dates: Sequence[pd.Timestamp]) -> Comparison:
        """`prices` against the likeliest of the file's `dates`, or against the day that they show themselves."""
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.log(np.where(prices > 0, prices, np.nan))
        dated = [self._on(logs, date) for date in dates if self._row(date) >= 0]
        if dated:
            best = min(dated, key=lambda x: (_median(np.abs(logs - np.log(x.closes))), abs(x.date - self.dates[-1])))
            # The stated date may be that of a purchase, or of the printing.
            if 2 * best.disagrees.sum() <= np.isfinite(best.beyond).sum():
                return best
        if (row := self._own_row(logs)) is not None:
            return self._on(logs, self.dates[row])
        return best if dated else self._undated(logs)

    def _on(self, logs: Floats, date: pd.Timestamp) -> Comparison:
        row, last = self._row(date), len(self.dates) - 1
        between = self.dates[row] < date and row < last
        around = self.logs[max(row - 1, 0) : row + 1 + between]
        above = logs - np.fmax.reduce(around) - self._dividends(row)
        beyond = np.maximum(above, 0.0) + np.minimum(logs - np.fmin.reduce(around), 0.0)
        slack = self._drift(row, date)
        disagrees = np.abs(beyond) > TOLERANCE + slack
        for at in np.flatnonzero(~disagrees & (np.abs(beyond) > _IF_EXACT + slack)):
            disagrees[at] = any(usual_ratio(np.exp(logs[at] - close), EXACTLY) != 1 for close in around[:, at])
        # The closes are those of the day that most prices are nearest to, which may be the day before.
        nearest = min(around[::-1], key=lambda closes: _median(np.abs(logs - closes)) > _SAME)
        exact = _median(np.abs(logs - nearest)) <= _SAME
        return Comparison(date, True, np.exp(nearest if exact else self.logs[row]), beyond, disagrees)

    def _dividends(self, rows: int | np.ndarray) -> float | Floats:
        years = (len(self.dates) - 1 - rows) / self.market.periods_per_year
        return _YIELD * years * (self.market.adjusted is not False)

    def _drift(self, row: int, date: pd.Timestamp) -> float | Floats:
        """How far each price may have moved from the nearest close, if there is none within a weekend of `date`."""
        days = min(abs((close - date).days) for close in self.dates[row : row + 2])
        daily = self.market.period == "day"
        if days == 0 or (daily and row < len(self.dates) - 1):
            return 0.0
        periods = np.busday_count(self.dates[row].date(), date.date()) if daily else days / 365 * self._per_year
        moves = np.diff(self.logs[max(row - self._per_year, 0) : row + 1], axis=0)
        spread = np.sqrt(np.nansum(moves**2, axis=0) / np.maximum(np.isfinite(moves).sum(axis=0), 1))
        return np.minimum(_DEVIATIONS * spread * np.sqrt(periods), _MOST_DRIFT)

    @property
    def _per_year(self) -> int:
        return self.market.periods_per_year

    def _year(self) -> np.ndarray:
        """The rows of the last year, the latest first."""
        return np.arange(len(self.dates))[::-1][: self._per_year + 1]

    def _own_row(self, logs: Floats) -> int | None:
        """The row whose closes are most of the prices. With fewer than three, it is recent and explains them all."""
        rows = self._year()
        errors = logs - self.logs[rows]
        matches, known = (np.abs(errors) <= _SAME).sum(axis=1), np.isfinite(errors).sum(axis=1)
        fits = (2 * matches >= known) & (matches >= 3)
        for at in np.flatnonzero((matches[:_RECENT] > 0) & (known[:_RECENT] <= 2 * matches[:_RECENT])):
            others = errors[at][np.abs(errors[at]) > _SAME]
            fits[at] |= all(usual_ratio(ratio, _SAME) != 1 for ratio in np.exp(others))
        return int(rows[np.argmax(np.where(fits, matches, -1))]) if fits.any() else None

    def _undated(self, logs: Floats) -> Comparison:
        rows = self._year()
        errors = logs - self.logs[rows]
        beyond = np.maximum(errors - np.reshape(self._dividends(rows), (-1, 1)), 0.0) + np.minimum(errors, 0.0)
        # A date in the file would allow for the day's range, and for the days since the last close.
        disagrees = np.abs(beyond) > 1.5 * TOLERANCE
        known = np.isfinite(errors)
        enough = known.sum(axis=1) >= known[0].sum()
        typical = pd.DataFrame(np.abs(errors)).median(axis=1).fillna(np.inf).to_numpy()
        if known[0].sum() < 3:  # so few prices agree with some old day by chance
            disagrees |= np.abs(errors[0]) > _FAR
            typical = np.where(np.arange(len(rows)) < _RECENT, typical, np.inf)
        best = np.lexsort((typical, disagrees.any(axis=1), ~enough))[0]
        return Comparison(self.dates[rows[best]], False, np.exp(self.logs[rows[best]]), beyond[best], disagrees[best])

    def common_ratio(self, values: Floats, found: Comparison) -> tuple[float, bool]:
        """The typical ratio of `values` to the closes of their day, and whether that day is known.

        If it was not `found`, it is a day on which the ratios are all the same, or else the latest.
        """
        if found.certain:
            return float(pd.Series(values / found.closes).median()), True
        ratios = pd.DataFrame(np.log(values) - self.logs[self._year()])
        count, middle = ratios.count(axis=1), ratios.median(axis=1)
        spread = ratios.sub(middle, axis=0).abs().median(axis=1)
        steady = spread[(spread <= _SAME) & (count >= np.where(count.index < _RECENT, 2, 3))]
        return float(np.exp(middle[steady.idxmin() if len(steady) else 0])), bool(len(steady))

    def jumps(self, since: pd.Timestamp, until: pd.Timestamp) -> dict[int, tuple[pd.Timestamp, float]]:
        """By column, the date and the ratio of a split that closes which are not adjusted seem to show."""
        first = max(self._row(since), 0)
        falls = np.exp(-np.diff(self.logs[first : self._row(until) + 1], axis=0))
        least = 2.0 if self.market.adjusted is None else 1.5
        found = {}
        for row, at in () if self.market.adjusted else np.argwhere(np.abs(np.log(falls)) > np.log(least) - _JUMP):
            if (ratio := usual_ratio(falls[row, at], _JUMP)) != 1:
                found[int(at)] = self.dates[first + row + 1], ratio
        return found


def _median(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.sort(known)[(len(known) - 1) // 2]) if len(known) else np.inf
