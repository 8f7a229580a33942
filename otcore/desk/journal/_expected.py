"""The account that recorded orders leave, for as long as no newer export shows it."""

from dataclasses import replace

import pandas as pd

from otcore._checks import listed
from otcore.desk.journal import _splits
from otcore.desk.journal._entry import Entry, Journal
from otcore.market import Holdings, Market
from otcore.text import counted

_EXACTLY = 0.005  # an adjustment that is further from a split's ratio is left for the user to explain


def account_after(entry: Entry) -> Holdings:
    """The decision's holdings after its fills, at its closes."""
    decision, traded = entry.decision, entry.fills["shares"]
    held, moved = decision.holdings, traded.add(pd.Series(entry.late_shares, dtype=float), fill_value=0.0)
    moved = moved[moved != 0]
    rows = held.positions.reindex(held.positions.index.union(moved.index, sort=False)).rename_axis("asset")
    each, before = decision.share_values.reindex(moved.index), rows.loc[moved.index]
    shares = (before["shares"].fillna(before["value"] / each).fillna(0.0) + moved).round(9)
    rows.loc[moved.index, "shares"] = shares
    rows.loc[moved.index, "value"] = shares * each
    rows.loc[moved.index, "price"] = before["price"].fillna(decision.closes).where(each.notna())
    rows = rows.drop(shares.index[(shares == 0) | ((shares * each).abs() < 0.005)])
    cash = round((held.cash or 0.0) + entry.late_cash - entry.spent, 6) + 0.0
    total = float(rows["value"].sum()) + cash
    return replace(
        held,
        name=f"Record {entry.number}",
        positions=rows.assign(weight=rows["value"] / total),
        cash=cash,
        total=total,
        notes=(),
        warnings=(),
        date=decision.date,
        other_date=None,
        discrepancies=(),
    )


def expected_account(journal: Journal, market: Market | None) -> Holdings | None:
    """The account after the records that count, with warnings that say so. None if no record counts."""
    if not (counting := [entry for entry in journal if entry.counts]):
        return None
    held = account_after(counting[-1])
    rows = held.positions
    ratios = _splits.since(counting[-1].decision, market, _EXACTLY).reindex(rows.index[rows["shares"].notna()]).dropna()
    warnings = [_counted(counting)]
    if len(ratios):
        rows, each = rows.copy(), ratios.reindex(rows.index, fill_value=1.0)
        rows["shares"], rows["price"] = _splits.applied(rows["shares"], ratios), rows["price"] / each
        warnings += [
            f"The data shows a {_splits.named(ratio)} split of {asset} since {held.date:%Y-%m-%d}, so its "
            f"{held.positions.loc[asset, 'shares']:,.10g} shares now count as {rows.loc[asset, 'shares']:,.10g}."
            for asset, ratio in ratios.items()
        ]
    return replace(held, positions=rows, warnings=tuple(warnings))


def _counted(counting: list[Entry]) -> str:
    def records(entries: list[Entry]) -> str:
        each = (f"{entry.number} ({entry.decision.date:%Y-%m-%d})" for entry in entries)
        return f"record{'s' * (len(entries) > 1)} {listed(each)}"

    assumed, entered = ([x for x in counting if (x.source == "user") == known] for known in (False, True))
    parts = [f"includes the fills that you entered for {records(entered)}"] * bool(entered)
    if assumed:
        parts.append(
            f"counts the {counted(sum(len(x.fills) for x in assumed), 'order')} of {records(assumed)} as filled"
        )
    remedy = "Load a newer export or enter the actual fills" if assumed else "Load a newer export"
    return f"The account {', and '.join(parts)}. {remedy} to replace this estimate."
