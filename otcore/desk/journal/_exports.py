"""A new export of the account: which recorded orders it covers, and how it differs from what they should have left."""

from collections.abc import Hashable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from otcore.desk._reconcile.splits import usual_ratio
from otcore.desk.journal import _splits
from otcore.desk.journal._changes import carried_forward
from otcore.desk.journal._entry import Comparison, Difference, Entry, Journal, digests
from otcore.desk.journal._expected import account_after
from otcore.market import Holdings, Market

_SAME_SHARES = 1e-3  # brokers round fractions of a share
_SLIPPAGE, _INCOME = 0.01, 0.002  # of the amount traded, and of the account: cash that is no deposit or withdrawal
_PRICE_MOVE = 0.12  # how far a price may have moved beside a split that only the export shows


def covers(export: Holdings, entry: Entry, journal: Journal) -> bool:
    """Whether `export` was taken after the orders of `entry`."""
    decision, own = entry.decision, set(digests(export))
    if any(own.intersection(earlier.decision.export) for earlier in journal[: entry.number]):
        return False
    if export.date is None or export.date > decision.date:
        return True
    if export.date < decision.date or export.shares is None:
        return False
    # On the day of the decision only the shares can tell, and a split that was stated since is no fill.
    ordered = decision.ordered["shares"]
    before, now = (x.positions["shares"].reindex(ordered.index).fillna(0.0) for x in (decision.holdings, export))
    now /= pd.Series(_splits.stated_since(decision, export), dtype=float).reindex(ordered.index, fill_value=1.0)
    return bool(ordered.empty or ((now - before) * np.sign(ordered) > _SAME_SHARES).any())


def is_older(export: Holdings, kept: Holdings | None, journal: Journal) -> bool:
    """Whether `export` is known to predate the `kept` one."""
    if kept is not None and kept.date is not None and export.date is not None and export.date < kept.date:
        return True
    own = set(digests(export))
    return any(own.intersection(entry.decision.export) for entry in journal)


def with_export(journal: Journal, export: Holdings, market: Market | None) -> Journal:
    """The journal once `export` has replaced the records that it covers."""
    last = max((x.number for x in journal if x.pending and covers(export, x, journal)), default=0)
    covered = [entry for entry in journal[:last] if entry.counts]
    found = {entry.number: entry for entry in journal}
    if covered:
        settled, shares, cash = _compared(covered, export, market)
        found = {x.number: x for x in carried_forward(journal, covered[-1], shares, cash, market)}
        found |= {entry.number: entry for entry in settled}
    return tuple(replace(x, pending=False) if x.pending and x.number <= last else x for x in found.values())


def _compared(covered: list[Entry], export: Holdings, market: Market | None) -> tuple[list[Entry], pd.Series, float]:
    """The entries with the fills that `export` implies, and the shares and cash that it has beyond those expected."""
    last, expected = covered[-1], account_after(covered[-1])
    if export.shares is None or expected.shares is None:
        unchecked = Comparison(export.name, export.date, (Difference("unchecked"),))
        return [*covered[:-1], replace(last, comparison=unchecked)], pd.Series(dtype=float), 0.0
    assets = expected.shares.index.union(export.shares.index, sort=False).union(last.fills.index, sort=False)
    shares = pd.DataFrame(
        {"expected": expected.shares, "found": export.shares, "traded": last.fills["shares"]}, assets
    ).fillna(0.0)
    shares = shares.drop([asset for x in (expected.shares, export.shares) for asset in x.index[x.isna()]])
    ratios = _split_ratios(shares, last, export, market)
    same = (shares["found"] - _splits.applied(shares["expected"], ratios)).abs() <= _SAME_SHARES
    beyond = (shares["found"] / ratios - shares["expected"]).round(9).mask(same, 0.0)
    differences = [Difference("split", x, shares.at[x, "expected"], ratios[x]) for x in ratios.index[ratios != 1]]

    settled, unexplained = _with_implied_fills(covered, beyond, market)
    for before, after in zip(covered, settled, strict=True):
        ordered, filled = before.fills["shares"], after.fills["shares"]
        short = ordered.index[filled != ordered]
        differences += [Difference("unfilled", x, ordered[x], filled[x], after.number) for x in short]
    others = unexplained[unexplained.abs() > _SAME_SHARES]
    differences += [
        Difference("trade", x, shares.at[x, "found"] - others[x] * ratios[x], shares.at[x, "found"])
        for x in others.index
    ]
    if export.cash is not None and expected.cash is not None:
        each = last.decision.share_values.combine_first(export.positions["value"] / export.shares * ratios)
        bought = others * each.combine_first(last.decision.closes).reindex(others.index)
        cash = expected.cash + sum(x.spent for x in covered) - sum(x.spent for x in settled) - bought.sum()
        traded = sum(x.fills["shares"].abs() @ x.fills["price"] for x in settled) + bought.abs().sum()
        differences += _of_cash(cash, export.cash, _SLIPPAGE * traded + _INCOME * (expected.total or 0.0))
    settled[-1] = replace(settled[-1], comparison=Comparison(export.name, export.date, tuple(differences)))
    return settled, beyond, 0.0 if export.cash is None else export.cash - (expected.cash or 0.0)


def _with_implied_fills(
    covered: list[Entry], beyond: pd.Series, market: Market | None
) -> tuple[list[Entry], pd.Series]:
    """Put each shortfall down to the latest order that can explain it. Also returns the shares that none explains."""
    settled: Journal = ()
    scales = {
        x.number: _splits.between(x.decision, covered[-1].decision, market).reindex(x.fills.index, fill_value=1.0)
        for x in covered
        if x.source == "orders"
    }
    net = sum(
        (x.fills["shares"] * scales[x.number]).reindex(beyond.index, fill_value=0.0)
        for x in covered
        if x.number in scales
    )
    unmoved = beyond.index[((beyond + net).abs() <= _SAME_SHARES) & (beyond != 0)]  # none of their orders was filled
    for entry in reversed(covered):
        if (scale := scales.get(entry.number)) is None:
            settled = (entry, *settled)
            continue
        ordered = entry.fills["shares"]
        filled = ordered + beyond.reindex(ordered.index, fill_value=0.0) / scale
        filled = (
            filled.mask(filled.index.isin(unmoved), 0.0).clip(ordered.clip(upper=0), ordered.clip(lower=0)).round(6)
        )
        filled = filled.mask(filled.abs() <= _SAME_SHARES, 0.0).mask((filled - ordered).abs() <= _SAME_SHARES, ordered)
        beyond = beyond - ((filled - ordered) * scale).reindex(beyond.index, fill_value=0.0)
        fills = entry.fills.assign(shares=filled, cost=entry.fills["cost"] * filled / ordered)
        implied = replace(entry, fills=fills, source="export")
        settled = (implied, *carried_forward(settled, entry, filled - ordered, entry.spent - implied.spent, market))
    return list(settled), beyond


def _split_ratios(shares: pd.DataFrame, last: Entry, export: Holdings, market: Market | None) -> pd.Series:
    """By asset, the shares in `export` for each one of the record. The export may predate a split, or the data may."""
    in_data = _splits.since(last.decision, market)
    fall = last.decision.holdings.positions["price"].combine_first(last.decision.closes) / export.positions["price"]

    def ratio(asset: Hashable, expected: float, found: float, traded: float) -> float:
        priced = 0 < fall.get(asset, np.nan) < np.inf
        ends = [x for x in (expected, expected - traded) if x]  # with the order filled, and unfilled
        if not ends or not found:
            return 1.0
        if (split := float(in_data.get(asset, 1.0))) == 1:
            implied = (usual_ratio(found / end, min(1 / abs(found), 0.02)) for end in ends)
            return next((x for x in implied if priced and abs(fall[asset] / x - 1) < _PRICE_MOVE), 1.0)
        if priced:
            return min(split, 1.0, key=lambda x: abs(np.log(fall[asset] / x)))
        low, high = sorted((expected, expected - traded))
        return min(split, 1.0, key=lambda x: abs(found - x * np.clip(found / x, low, high)))

    return pd.Series([ratio(*row) for row in shares.itertuples(name=None)], shares.index, dtype=float)


def _of_cash(expected: float, found: float, explained: float) -> Iterator[Difference]:
    if abs(more := found - expected) >= 0.01:
        yield Difference(
            "cash" if abs(more) <= explained else "deposit" if more > 0 else "withdrawal", None, expected, found
        )
