"""Local midnights that were stamped in UTC. East of Greenwich they fall on the day before, Mondays on Sundays.

Such stamps move to the next day if they fall on Sundays and hardly on Fridays, or at 22:00 in one season and 23:00 in
the other. Those on Fridays and never on Sundays are closing times, and stay. Any others stay with a warning, as do
those always at 12:00, when Riyadh closes. Times with no zone are moved only from 18:00 on, and plain dates never.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from otcore._checks import Bools, Ints

_HOUR = 3600
_FRIDAY, _SUNDAY = 4, 6
_REMEDY = "If that is wrong, give the market's own dates, with no time of day."


class LocalDays(NamedTuple):
    days: np.ndarray
    notes: list[str]
    doubts: list[str]


def local_days(days: np.ndarray, clocks: Ints, utc: Bools) -> LocalDays:
    """The market's own dates for stamps at `clocks` seconds past midnight of `days`, in UTC where `utc` says so."""
    result = LocalDays(days.astype("datetime64[D]"), [], [])
    # Midnight somewhere from Auckland to London. Zones off the whole hour lie between Nepal and Iran.
    midnight = (clocks >= 11 * _HOUR) & (clocks % np.where(clocks > 18 * _HOUR, _HOUR // 4, _HOUR) == 0)
    times = np.unique(clocks[midnight])
    # Summer time moves one market's stamps by an hour; stamps further apart belong to different markets.
    for market in np.split(times, np.flatnonzero(np.diff(times) > _HOUR) + 1) if len(times) else []:
        rows = np.isin(clocks, market)
        weekdays = _weekdays(result.days[rows])
        fridays, sundays, marked = weekdays[_FRIDAY], weekdays[_SUNDAY], bool(utc[rows].all())
        when = " and ".join(f"{time // _HOUR}:{time % _HOUR // 60:02}" for time in market) + " UTC" * marked
        if fridays and not sundays:
            continue
        early = sundays > 4 * fridays
        # Riyadh closes at 12:00 UTC, and every Sunday market by 18:00 of its own time.
        may_be_close = market.tolist() == [12 * _HOUR] if marked else market[-1] < 18 * _HOUR
        if (early and not may_be_close) or (marked and market.tolist() == [22 * _HOUR, 23 * _HOUR]):
            result.days[rows] += 1
            evidence = "fall on Sundays instead of Fridays" if early else "follow European summer time"
            result.notes.append(
                f"Rows stamped {when} {evidence}, so they are local midnights of the next day, and were dated so."
            )
        elif early or marked:
            result.doubts.append(
                f"Rows stamped {when} keep the date as written, but may be local midnights of the next day. {_REMEDY}"
            )
    if runs_from_sunday(result.days[clocks <= 0]):
        result.notes.append(
            "Its weeks run from Sunday to Thursday, as in Riyadh. If its market trades from Monday to Friday, "
            "every date is a day early and must be corrected."
        )
    return result


def runs_from_sunday(days: np.ndarray) -> bool:
    weekdays = _weekdays(days)
    return bool(weekdays[:_FRIDAY].all() and weekdays[_SUNDAY] and not weekdays[_FRIDAY:_SUNDAY].any())


def mixed_weeks(tables: Sequence[tuple[str, np.ndarray]]) -> list[str]:
    """A warning for each named table whose weeks run from Sunday to Thursday, if another has Fridays."""
    if not any(_weekdays(days)[_FRIDAY] for _, days in tables):
        return []
    return [
        f"{name} has weeks from Sunday to Thursday, unlike the rest. Unless its market trades so, every date is a day "
        "early and gives away the next day. If so, correct the dates."
        for name, days in tables
        if runs_from_sunday(days)
    ]


def _weekdays(days: np.ndarray) -> Ints:
    """How many of the dates are Mondays, Tuesdays and so on."""
    return np.bincount((np.unique(days.astype("datetime64[D]")).astype(int) + 3) % 7, minlength=7)
