"""The account that recorded orders leave, for as long as no newer export shows it."""

from dataclasses import replace

import pandas as pd

from otcore._checks import listed
from otcore.desk._reconcile.splits import named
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
    unsettled = tuple(each for each in held.discrepancies if each.material)  # recording does not settle them
    return replace(
        held,
        name=f"Record {entry.number}",
        positions=rows.assign(weight=rows["value"] / total),
        cash=cash,
        total=total,
        notes=(),
        warnings=tuple(each.message for each in unsettled),
        date=decision.date,
        other_date=None,
        priced_on=None,
        discrepancies=unsettled,
        corrections=replace(held.corrections, splits={}, date=None),
    )


def expected_account(journal: Journal, export: Holdings, market: Market | None) -> Holdings | None:
    """The account after the records that count, with warnings that say so. None if no record counts.

    It follows the corrections that the user has made to `export` since: exchange rates, currencies and splits.
    """
    if not (counting := [entry for entry in journal if entry.counts]):
        return None
    decision, held = counting[-1].decision, account_after(counting[-1])
    rows, shown = held.positions, _splits.since(decision, market, _EXACTLY).to_dict()
    ratios = pd.Series(shown | _splits.stated_since(decision, export), dtype=float)
    ratios = ratios.reindex(rows.index[rows["shares"].notna()]).dropna()
    shares, price = _splits.applied(rows["shares"], ratios), rows["price"] / ratios.reindex(rows.index, fill_value=1.0)
    splits = [
        f"{asset} has had a {named(ratio)} split since {held.date:%Y-%m-%d}, so its {rows['shares'][asset]:,.10g} "
        f"shares now count as {shares[asset]:,.10g}."
        for asset, ratio in ratios[ratios != 1].items()
    ]
    rows = rows.assign(shares=shares, price=price, value=rows["value"] * _kept(rows["shares"], shares, ratios))
    return replace(
        held,
        positions=rows,
        total=float(rows["value"].sum()) + (held.cash or 0.0),
        warnings=(_counted(counting), *splits, *held.warnings),
        corrections=replace(export.corrections, splits=ratios.to_dict(), date=None),
    )


def _kept(before: pd.Series, after: pd.Series, ratios: pd.Series) -> pd.Series:
    """The part of each position's value that is left once a split's odd fraction of a share is gone."""
    return (after / (before * ratios)).reindex(before.index).fillna(1.0)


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
