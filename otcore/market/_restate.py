"""Apply the corrections that need no file: which symbol is which asset, splits, the currency and the date."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

import pandas as pd

from otcore._checks import listed
from otcore.errors import DataError
from otcore.market import _exchanges
from otcore.market._corrections import CASH, Corrections
from otcore.market._holdings import Holdings
from otcore.market._statement.words import Names

_SUMS = ["shares", "value", "weight"]


def restated(held: Holdings, corrections: Corrections, assets: Iterable[Hashable]) -> Holdings:
    """`held` under `corrections`, in place of those that it has. Its columns and rows stay as they were read."""
    before, assets = held.corrections, list(assets)
    if held.currency and corrections.currency not in (None, held.currency) and before.currency != held.currency:
        raise DataError(
            f"{held.name} was read in {held.currency}. To value it in {corrections.currency}, load the file again."
        )
    names = _new_names(held, corrections, assets)
    earlier = {names.get(asset, asset): ratio for asset, ratio in before.splits.items()}
    filed = {symbol: names.get(asset, asset) for asset, symbol in held.renamed.items()} | names
    held = _renamed(held, names) if names else held
    known = Names([*assets, *held.positions.index])

    def meant(key: Any) -> Any:
        """The asset that the user means, by its name in the file or in the data."""
        symbol = Names(filed).get(str(key))
        return next((x for x in (filed.get(symbol), known.get(str(key))) if x is not None), key)

    splits = {meant(key): ratio for key, ratio in corrections.splits.items()}
    # An asset of the data may have been bought by orders that were recorded after this export.
    if strange := [asset for asset in splits if known.get(str(asset)) is None]:
        raise DataError(f"A split is stated for {listed(strange)}, but {held.name} has no such position.")
    quotes = {meant(key): code for key, code in corrections.quotes.items()}
    held = replace(
        held,
        currency=corrections.currency or (None if before.currency else held.currency),
        corrections=replace(corrections, splits=splits, quotes=quotes),
    )
    if corrections.date is not None and corrections.date != held.date:
        held = replace(held, date=corrections.date, other_date=None)
    return _split(held, {x: splits.get(x, 1.0) / earlier.get(x, 1.0) for x in {**earlier, **splits}})


def _new_names(held: Holdings, corrections: Corrections, assets: list[Hashable]) -> dict[Any, Any]:
    """The positions that take another name, or become cash."""
    known, symbols = Names(assets), Names(corrections.symbols)
    suffixed = [x for x in assets if corrections.suffix and str(x).endswith(corrections.suffix)]
    matches = _exchanges.namesakes([x for x in held.positions.index if known.get(str(x)) is None], suffixed)
    names = {}
    for asset in held.positions.index:
        keys = (symbols.get(str(x)) for x in (held.renamed.get(asset), asset, held.isins.get(asset)) if x is not None)
        if (key := next((key for key in keys if key is not None), None)) is not None:
            target = corrections.symbols[str(key)]
            names[asset] = target if target == CASH or (found := known.get(str(target))) is None else found
        elif asset in held.renamed and not (corrections.suffix and str(asset).endswith(corrections.suffix)):
            names[asset] = held.renamed[asset]  # the correction was taken back
        elif len(matches.get(asset, ())) == 1:
            names[asset] = matches[asset][0]
    return names


def _renamed(held: Holdings, names: dict[Any, Any]) -> Holdings:
    rows, cash, total = held.positions, held.cash, held.total
    money = rows.index.map(lambda asset: names.get(asset) == CASH).to_numpy(bool)
    if (amounts := rows["value"].fillna(rows["shares"])[money]).notna().any():
        cash = (cash or 0.0) + float(amounts.sum())
        total = total and total + float(amounts[rows["value"][money].isna()].sum())
    groups = rows[~money].rename(index=names).groupby(level=0, sort=False)
    positions = groups.first()
    positions[_SUMS] = groups[_SUMS].sum().mask(groups[_SUMS].count().lt(groups.size(), axis=0))
    if total and held.total:
        positions["weight"] *= held.total / total
    moved: dict[str, Any] = {
        name: {names.get(asset, asset): x for asset, x in getattr(held, name).items() if names.get(asset) != CASH}
        for name in ("quotes", "multipliers", "isins")
    }
    first = {names.get(asset, asset): held.renamed.get(asset, str(asset)) for asset in rows.index[~money]}
    moved["renamed"] = {asset: symbol for asset, symbol in first.items() if symbol != str(asset)}
    # To name a row's asset settles what that row is, but not whether several rows were rightly added.
    held = held._settled(lambda each: each.kind == "symbol" and bool(each.assets) and set(each.assets) <= set(names))
    changed = listed(f"{asset} is {name}" for asset, name in names.items() if asset != name)
    held = held._doubted([], [f"Your corrections say that {changed}."] * bool(changed))
    return replace(held, positions=positions, cash=cash, total=total, **moved)


def _split(held: Holdings, ratios: dict[Any, float]) -> Holdings:
    if not (
        ratios := {asset: x for asset, x in ratios.items() if x != 1 and asset in held.positions["shares"].dropna()}
    ):
        return held
    rows = held.positions
    factor = pd.Series(ratios, dtype=float).reindex(rows.index, fill_value=1.0)
    shares = (rows["shares"] * factor).round(6)
    notes = [f"The split turns {rows['shares'][x]:,.10g} shares of {x} into {shares[x]:,.10g}." for x in ratios]
    return replace(held._doubted([], notes), positions=rows.assign(shares=shares, price=rows["price"] / factor))
