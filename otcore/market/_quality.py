"""What is doubtful in a history of returns, though not wrong enough to refuse."""

from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from otcore._checks import Bools, Floats, listed

_STALE_RUN = 5
_SPLITS = np.array([2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 50])
_SPLIT_TOLERANCE = 0.05  # a split day has its own move too

_ADVICE = {
    "pence": "Hundredfold jumps: {}. The prices may switch between pence and pounds, or miss a split. Correct them.",
    "split": "Jumps that look like unadjusted splits: {}. If they are, load adjusted prices.",
    "jump": "Very large moves: {}. Check them against another source.",
    "stale": "Stale prices: {}. An asset that does not move looks free of risk, and attracts weight.",
    "late": "Late listings: {}. Each can be held once it has the strategy's minimum history, or else a full window.",
    "ended": "Histories that end early: {}. None of them is traded from then on.",
    "gap": "Gaps: {}. An asset is neither bought nor sold while it has no price, or while its window lacks history.",
}


class Finding(NamedTuple):
    asset: Hashable
    kind: str
    date: pd.Timestamp
    detail: str


def findings(returns: pd.DataFrame, period: str) -> pd.DataFrame:
    """One row for each doubtful spot, the gravest kinds first.

    Examples
    --------
    >>> returns = pd.DataFrame({"A": [1.0, -50.0, 2.0]}, pd.bdate_range("2024-01-01", periods=3))
    >>> findings(returns, "day")["kind"].tolist()
    ['split']
    """
    first = int(returns.notna().any(axis=1).argmax())
    dates = returns.index[first:]
    rows = [row for name, column in returns.items() for row in _inspect(name, column.to_numpy()[first:], dates, period)]
    return pd.DataFrame(sorted(rows, key=lambda row: list(_ADVICE).index(row.kind)), columns=list(Finding._fields))


def warnings(found: pd.DataFrame) -> list[str]:
    """One sentence for each kind of finding, naming the first few.

    Examples
    --------
    >>> warnings(pd.DataFrame({"asset": ["A"], "kind": ["jump"], "detail": ["+250 %"]}))
    ['Very large moves: A (+250 %). Check them against another source.']
    """
    return [
        _ADVICE[kind].format(listed((f"{row.asset} ({row.detail})" for row in rows.itertuples()), 3))
        for kind, rows in found.groupby("kind", sort=False)
    ]


def _inspect(name: Hashable, returns: Floats, dates: pd.DatetimeIndex, period: str) -> Iterator[Finding]:
    traded = np.flatnonzero(~np.isnan(returns))
    if not len(traded):
        yield Finding(name, "late", dates[-1], "no return at all")
        return
    first, last = traded[0], traded[-1]
    if first > _STALE_RUN * (period == "day"):
        yield Finding(name, "late", dates[first], f"first return on {dates[first]:%Y-%m-%d}")
    if last < len(dates) - 1:
        yield Finding(name, "ended", dates[last], f"last on {dates[last]:%Y-%m-%d}")
    if missing := last - first + 1 - len(traded):
        start, length = _longest_run(np.isnan(returns[first:last]))
        date = dates[first + start]
        yield Finding(name, "gap", date, f"{missing} missing, at most {length} in a row, from {date:%Y-%m-%d}")
    start, length = _longest_run(returns == 0)
    if length >= _STALE_RUN:
        yield Finding(name, "stale", dates[start], f"unchanged for {length} {period}s from {dates[start]:%Y-%m-%d}")
    size = np.abs(np.log(np.maximum(1 + returns[traded] / 100, 1e-9)))
    for at in np.sort(np.argsort(-size)[:3]):
        if size[at] < np.log(2) - _SPLIT_TOLERANCE:
            continue
        date, move = dates[traded[at]], returns[traded[at]]
        detail, misfit = f"{move:+.0f} % on {date:%Y-%m-%d}", np.abs(size[at] - np.log(_SPLITS))
        if move == -100 and traded[at] == last:
            continue
        if abs(size[at] - np.log(100)) < 4 * _SPLIT_TOLERANCE:
            yield Finding(name, "pence", date, detail)
        elif misfit.min() < _SPLIT_TOLERANCE * (1 if period == "day" else 2):
            ratio = _SPLITS[misfit.argmin()]
            yield Finding(name, "split", date, f"{detail}, like {f'{ratio} for 1' if move < 0 else f'1 for {ratio}'}")
        else:
            yield Finding(name, "jump", date, detail)


def _longest_run(flags: Bools) -> tuple[int, int]:
    """The start and the length of the longest run of True."""
    starts, stops = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).T
    if not len(starts):
        return 0, 0
    longest = int((stops - starts).argmax())
    return int(starts[longest]), int(stops[longest] - starts[longest])
