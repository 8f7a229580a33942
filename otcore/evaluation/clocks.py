"""Trending indicators, called clocks in the code: the past periods most like today are simply the latest."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from otcore import _checks
from otcore._checks import Floats
from otcore.market import Market
from otcore.text import counted, listed

__all__ = ["Clock", "clock_warning", "clocks"]

_MOSTLY = 0.55  # chance gives 0.25, the VIX about 0.45, and a stock index about 0.7
_DATES = 200
_LEAST_WINDOW = 20


@dataclass(frozen=True)
class Clock:
    """A covariate whose similar periods are mostly the latest.

    Attributes
    ----------
    recent
        The share of them that lies in the latest quarter of the window. By chance it would be 0.25.
    age
        On a typical date, half of them are at most this many periods old.
    window, period
        The window on which this was measured, and what one row of it is.

    Examples
    --------
    >>> from otcore.market import bundled_market
    >>> [(clock.name, clock.window) for clock in clocks(bundled_market("vix"))]
    [('S&P 500', 504), ('WTI oil ($)', 504)]
    """

    name: Hashable
    recent: float
    age: int
    window: int
    period: str


def clocks(market: Market, window: int | None = None) -> list[Clock]:
    """The covariates that trend, so that they mostly tell the time. The clearest case comes first.

    On up to 200 dates spread over the history, take the tenth of the window that is nearest to that date in one
    covariate. It is a clock if over 55 % of those periods lie in the latest quarter of the window. A level that drifts,
    such as an index or a price, does this. `Strategy(changes=...)` takes its change instead.

    Parameters
    ----------
    window : int, optional
        By default the usual one. At most half of the history is used, and under 20 periods nothing is a clock.

    Examples
    --------
    >>> from otcore.market import bundled_market
    >>> market = bundled_market("vix")
    >>> [clock.name for clock in clocks(market)]
    ['S&P 500', 'WTI oil ($)']
    >>> clocks(market.with_changes(["S&P 500", "WTI oil ($)"]))
    []
    """
    _checks.instance(market, Market, "market", "a Market")
    known = market.covariates.dropna()
    window = min(market.usual_window() if window is None else _checks.whole(window, "The window"), len(known) // 2)
    if window < _LEAST_WINDOW:
        return []
    measured = (Clock(name, *_recency(x.to_numpy(), window), window, market.period) for name, x in known.items())
    return sorted((clock for clock in measured if clock.recent > _MOSTLY), key=lambda clock: -clock.recent)


def clock_warning(found: list[Clock]) -> str:
    """What `clocks` found and why it matters, or "" if it found none.

    Examples
    --------
    >>> print(clock_warning([Clock("DJI", recent=0.8, age=30, window=504, period="day")]))  # doctest: +ELLIPSIS
    DJI is a trending indicator: the days most like today are simply the latest. Half of them lie in the last 30 days...
    """
    return "{}: {}".format(*warning_parts(found)) if found else ""


def warning_parts(found: list[Clock]) -> tuple[str, str]:
    """The finding of `clock_warning`, and its explanation."""
    first, many = found[0], len(found) > 1
    names = [clock.name for clock in found]
    several = f"{listed(names[:-1])} and {names[-1]} are trending indicators"
    half = f"For {first.name}, half" if many else "Half"
    return several if many else f"{first.name} is a trending indicator", (
        f"the {first.period}s most like today are simply the latest. "
        f"{half} of them lie in the last {counted(first.age, first.period)} of "
        f"{first.window:,}, on a typical date."
    )


def _recency(x: Floats, window: int) -> tuple[float, int]:
    """The mean share of the nearest tenth that lies in the latest quarter, and the median of their median age."""
    today = np.unique(np.linspace(window, len(x) - 1, _DATES).astype(int))
    ages = np.arange(1, window + 1)
    gaps = np.abs(x[today[:, None] - ages] - x[today, None])
    gaps[np.logical_and.accumulate(gaps == 0, axis=1)] = np.inf  # today's own reading, carried since it was published
    count = max(window // 10, 3)
    nearest = np.isfinite(gaps) & (gaps <= np.partition(gaps, count - 1)[:, count - 1, None])
    if not len(nearest := nearest[nearest.any(axis=1)]):
        return 0.0, window
    shares = nearest.cumsum(axis=1) / nearest.sum(axis=1, keepdims=True)
    return float(shares[:, window // 4 - 1].mean()), int(np.median((shares < 0.5).sum(axis=1) + 1))
