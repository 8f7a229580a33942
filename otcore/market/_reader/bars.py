"""Know open-high-low-close bars by their numbers, whatever their headings.

Low ≤ open, close ≤ high also holds for a yield curve, or for four stocks at different prices. In bars, besides, the
range is about as wide as a period's move, and each open takes up where the close before it left off.
"""

from itertools import permutations, product
from typing import NamedTuple

import numpy as np
import pandas as pd

from otcore._checks import Bools, Floats

_LEAST_ROWS, _ENOUGH_ROWS, _MOST_ROWS = 5, 12, 400
_ORDERS = ("ohlc", "ochl", "hloc", "olhc")
_NEIGHBOURS = 12
_MOSTLY = 0.9  # real files have bars that break the inequalities
_WIDEST = 8  # the range in typical moves, which is about 2.3 for a random walk


class Bar(NamedTuple):
    """The positions of one security's columns."""

    high: int
    low: int
    close: int
    open: int | None
    inside: tuple[int, ...]  # all that lie between low and high
    sure: bool


def find(values: Floats, follows: Bools) -> list[Bar]:
    """The bars among the columns of `values`, oldest row first. `follows` marks rows that continue the one above."""
    values, follows = values[-_MOST_ROWS:], follows[-_MOST_ROWS:][1:]
    return (_by_motion(values, follows) if follows.sum() >= _LEAST_ROWS - 1 else []) or _by_order(values, follows)


def _by_order(values: Floats, follows: Bools) -> list[Bar]:
    """Too few rows show no motion. Four neighbours in a customary order may still keep the inequalities in all."""
    if len(values) > 2 * _ENOUGH_ROWS or not follows.any() or values.shape[1] > _NEIGHBOURS:
        return []
    # A volume is positive, and jumps about as no price does.
    least = np.where((values % 1 == 0).all(axis=0), 0.05, 0.2) * np.median(values, axis=0)
    jumpy = (values > 0).all(axis=0) & (np.median(np.abs(np.diff(values, axis=0)), axis=0) > least)
    for first, order in product(range(values.shape[1] - 3), _ORDERS):
        open_, high, low, close = (first + order.index(letter) for letter in "ohlc")
        inside, width = values[:, [open_, close]], values[:, high] - values[:, low]
        if not ((values[:, [low]] <= inside) & (inside <= values[:, [high]]) & (inside > 0)).all() or not width[0]:
            continue
        # Securities side by side, and the points of a curve, keep their places within the range, or start as one.
        places = (inside - values[:, [low]])[width > 0] / width[width > 0, None]
        body = places[:, 0] - places[:, 1]
        lively = np.ptp(body) > 0.7 and body.min() < 0 < body.max() and np.ptp(places, axis=0).min() > 0.4
        narrow = np.median(width / values[:, high]) < 0.15
        volume = np.delete(jumpy, np.s_[first : first + 4]).any()
        if narrow and (volume or (lively and order == "ohlc" and values.shape[1] == 4)):
            gaps = np.abs(inside[1:] - inside[:-1, ::-1])[follows].sum(axis=0)
            if order == "ochl" and gaps[1] < gaps[0]:  # some vendors put the close first
                open_, close = close, open_
            return [Bar(high, low, close, open_, (open_, close), False)]
    return []


def _by_motion(values: Floats, follows: Bools) -> list[Bar]:
    level = pd.DataFrame(values).rank(axis=1, pct=True).mean().to_numpy()
    order = np.argsort(level, kind="stable")
    found = []
    for distance in range(2, min(_NEIGHBOURS, len(order) - 1) + 1):
        lows, highs = order[:-distance], order[distance:]
        spreads = values[:, highs] - values[:, lows]
        for at in np.flatnonzero(_share(spreads >= 0, spreads) >= _MOSTLY):
            if bar := _bar(values, follows, highs[at], lows[at], order[at + 1 : at + distance]):
                found.append(bar)
    # A bid and an ask, or the day's price limits, may enclose a bar too. Its own high and low are the tightest pair.
    found.sort(key=lambda bar: (not bar.sure, bar.open is None, level[bar.high] - level[bar.low]))
    bars: list[Bar] = []
    for bar in found:
        if not any({bar.high, bar.low, *bar.inside} & {other.high, other.low, *other.inside} for other in bars):
            bars.append(bar)
    return sorted(bars, key=lambda bar: bar.close)


def of_one_security(values: Floats, follows: Bools, found: list[Bar]) -> list[Bar]:
    """`found`, or only the one with the smallest jumps if all move as one, as raw and adjusted bars do."""
    closes = values[:, [bar.close for bar in found]]
    moves = np.diff(np.log(np.where(closes > 0, closes, np.nan)), axis=0)[follows[1:]]
    moves = moves[~np.isnan(moves).any(axis=1)]
    if len(found) < 2 or not len(moves):
        return found
    apart = np.median(np.abs(moves - moves[:, :1]), axis=0).max()
    return [found[np.abs(moves).max(axis=0).argmin()]] if apart < 0.05 * np.median(np.abs(moves)) else found


def best_close(values: Floats, follows: Bools, bar: Bar) -> int:
    """The adjusted close, else the close. It moves with the close but for steps up at dividends, and ends near it."""
    close = bar.close
    for at in range(values.shape[1]):
        rows = (values[:, at] > 0) & (values[:, close] > 0)
        pairs = (rows[1:] & rows[:-1] & follows[1:]).nonzero()[0]
        if at == close or len(pairs) < _LEAST_ROWS:
            continue
        logs = np.log(np.where(rows[:, None], values[:, [at, close]], 1))
        ratio = logs[:, 0] - logs[:, 1]
        steps, moves = np.diff(ratio)[pairs], np.abs(np.diff(logs[:, 1])[pairs])
        rounding = 3 * np.quantile(np.abs(steps), 0.8) + 1e-4
        tied = np.median(np.abs(steps)) < 0.1 * np.median(moves) and (steps < -2 * rounding).mean() < 0.02
        if tied and steps.sum() > 2 * rounding and -0.7 < ratio[rows][-1] < rounding:
            return at
    return close


def _share(holds: Bools, values: Floats) -> Floats:
    """For each column, the share of the rows with a value in which something holds."""
    return holds.sum(axis=0) / np.maximum((~np.isnan(values)).sum(axis=0), _LEAST_ROWS)


def _bar(values: Floats, follows: Bools, high: int, low: int, between: np.ndarray) -> Bar | None:
    top, bottom, middle = values[:, [high]], values[:, [low]], values[:, between]
    inside = np.sort(between[_share((bottom <= middle) & (middle <= top), top + bottom + middle) >= _MOSTLY])
    if not len(inside):
        return None
    rows = ~np.isnan(values[:, [high, low, *inside]]).any(axis=1) & (values[:, high] > values[:, low])
    now = np.flatnonzero(rows[1:] & rows[:-1] & follows) + 1
    if len(now) < _LEAST_ROWS - 1:
        return None
    today, before = values[now], values[now - 1]
    width = today[:, high] - today[:, low]
    moves = np.quantile(np.abs(today[:, inside] - before[:, inside]), [0.5, 0.8])
    move = max(moves[0], moves[1] / 2)  # a price of a few ticks is often unchanged
    if np.median(width) > _WIDEST * move or move > 0.35 * np.median(np.abs(today[:, inside])):
        return None

    def gap(open_: int, close: int) -> float:
        return float(
            np.mean(np.abs(today[:, open_] - before[:, close]) / (width + np.abs(today[:, high] - before[:, high])))
        )

    def flips(ahead: Floats) -> float:
        """How often a difference changes its sign: in half the periods within bars, and seldom between securities."""
        signs = np.sign(ahead[ahead != 0])
        return float((signs[1:] != signs[:-1]).sum() / max(len(signs) - 1, _LEAST_ROWS - 1))

    def roams(at: int) -> bool:
        place = (today[:, at] - today[:, low]) / width
        strict = ((place >= 0) & (place <= 1)).mean() >= 0.99
        return bool(
            strict and np.quantile(place, 0.1) < 0.3 and np.quantile(place, 0.9) > 0.7 and flips(place - 0.5) > 0.3
        )

    found, enough = (int(high), int(low)), len(now) >= _ENOUGH_ROWS
    pairs = [(a, b) for a, b in permutations(inside.tolist(), 2) if flips(today[:, a] - today[:, b]) > 0.15]
    if pairs:
        open_, close = min(pairs, key=lambda pair: (gap(*pair), -pair[1]))
        # The fewer the rows, the plainer it must be that an open is nearer the last close than a close the last open.
        if gap(open_, close) < min(0.75, 0.11 * np.sqrt(len(now))) * gap(close, open_):
            return Bar(*found, close, open_, tuple(inside.tolist()), enough or gap(open_, close) == 0)
        # Where nights move as much as days, a bar still has wicks and a body whose lengths change freely.
        body = np.sort(today[:, [open_, close]], axis=1)
        wicks = np.array([today[:, high] - body[:, 1], body[:, 0] - today[:, low]]) / width
        free = (np.quantile(wicks, 0.1, axis=1) < 0.22).all() and flips(today[:, open_] - today[:, close]) > 0.3
        if free and (wicks >= 0).mean() >= 0.99 and np.median(width) < 5 * move and len(now) > _LEAST_ROWS:
            if gap(open_, close) > 0.8 * gap(close, open_):
                open_, close = sorted((open_, close))
            return Bar(*found, close, open_, tuple(inside.tolist()), False)
    # With no open, the close ends near the high when it rose, and near the low when it fell.
    close = int(inside[-1])
    if len(now) >= 2 * _ENOUGH_ROWS and np.median(width) < 5 * move and roams(close):
        upper = 2 * today[:, close] > today[:, high] + today[:, low]
        if (upper == (today[:, close] > before[:, close])).mean() > 0.65:
            return Bar(*found, close, None, tuple(inside.tolist()), False)
    return None
