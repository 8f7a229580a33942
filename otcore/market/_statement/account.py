"""Add the lines of a statement up to one account."""

import numpy as np
import pandas as pd

from otcore._checks import listed
from otcore.errors import DataError
from otcore.market._reader import numbers
from otcore.market._reader.context import Context
from otcore.market._statement import lines as table_lines
from otcore.market._statement import tables, words
from otcore.market._statement.tables import Cells, Listing
from otcore.text import counted

_ROUNDING = 0.005  # weights that miss 100 % by less are whole
_MOST_GROSS = 10
UNVALUED = "No value is given for"


def gather(sheets: list[Cells], names: words.Names, context: Context, warnings: list[str]) -> pd.DataFrame:
    """The lines of every table that belongs to the account, and the cash that stands beside the tables."""
    found = [listing for cells in sheets for listing in tables.listings(cells)] or [tables.unrecognised(sheets[0])]
    main = max(found, key=lambda x: ("symbol" in x.roles, len({*x.roles} & {"shares", "price", "value", "weight"})))
    parts: list[pd.DataFrame] = []
    for listing in sorted(found, key=lambda listing: listing is not main):
        # The same header again starts another account. Any other table may be another view of the same positions.
        alike = listing.cells is main.cells and listing.roles == main.roles
        if listing.header[1] == "Header":  # a statement in sections, which heads each kind of security anew
            if listing.header[0] == main.header[0]:
                parts.append(table_lines.read(listing, names, context, warnings).assign(table=len(parts)))
        elif alike or _is_more(listing, parts, names):
            parts.append(table_lines.read(listing, names, context, warnings).assign(table=len(parts)))
        else:
            place = listing.cells.sheet.place(listing.top)
            warnings.append(f"The table on {place} may repeat another, and was left out. To add it, join the two.")
    stated = [total for part in parts for total in part.attrs.get("totals", ())]
    lines = pd.concat(parts, ignore_index=True)
    if lines.empty:
        raise DataError("It has totals, but no positions.")
    inside = {row for listing in found if listing.cells is main.cells for row in listing.rows}
    if not lines["cash"].any() and lines[["shares", "value"]].notna().any(axis=None):
        lines = _with_cash_outside(lines, main.cells, inside, context, warnings)
    for measure, amount, place in stated:
        if not np.isclose([lines[measure].sum(), lines[measure][~lines["cash"]].sum()], amount, rtol=0.001).any():
            warnings.append(
                f"The total on {place} is {amount:,.10g}, but the rows add up to {lines[measure].sum():,.10g}. "
                "Check that no row is missing or there twice."
            )
    _check(lines, warnings)
    return lines


def _is_more(listing: Listing, parts: list[pd.DataFrame], names: words.Names) -> bool:
    """Whether a table under another header lists more positions, in a measure that can be added to the rest."""
    before = pd.concat(parts)
    try:
        part = table_lines.read(listing, names, Context(), [])
    except DataError:
        return False
    measure = next((role for role in ("value", "shares", "weight") if before[role].notna().any()), "value")
    if part[measure].isna().all():
        return False
    sums = [before[measure].sum(), before[measure][~before["cash"]].sum()]
    summary = measure != "shares" and np.isclose(part[measure].sum(), sums, rtol=0.001).any()
    loose = ~part["cash"] & part["shares"].isna() & before["shares"].notna().any()
    return not (summary or loose.any() or part["asset"].isin(before["asset"]).mean() >= 0.5)


def _with_cash_outside(
    lines: pd.DataFrame, cells: Cells, inside: set[int], context: Context, warnings: list[str]
) -> pd.DataFrame:
    if not (balances := tables.cash_outside(cells, inside)):
        return lines
    cell = balances[0]
    if others := [cells.sheet.place(x[0]) for x in balances if cells.rough[x] not in (0, cells.rough[cell])]:
        warnings.append(f"Another amount of cash, on {listed(others)}, was left out. If it counts too, add the two up.")
    place = cells.sheet.place(cell[0])
    marks = cells.marks(sorted(inside))
    column = tables.column_of([cells.text[cell[0]][cell[1]]])
    amount = numbers.values(column, "Cash", marks, cells.sheet.delimiter, lambda _: place, context)[0]
    context.note(f"Took the cash from {place}.")
    blank = dict.fromkeys(("money", "account", "date", "sector", "name"), "") | {"table": 0, "percent_sign": False}
    row = blank | {"asset": "Cash", "cash": True, "value": amount, "place": place, "text": place}
    return pd.concat([lines, pd.DataFrame([row])], ignore_index=True)


def _check(lines: pd.DataFrame, warnings: list[str]) -> None:
    held = lines[~lines["cash"]]
    if len(dated := held.groupby("asset", sort=False)["date"].nunique().loc[lambda count: count > 1]):
        dates = listed(held["date"][held["asset"] == dated.index[0]].unique(), 3)
        raise DataError(f"{dated.index[0]} is listed for several dates ({dates}). Keep the rows of one date.")
    if len(twice := lines[lines.duplicated(["table", "text"])]):
        warnings.append(
            f"{twice['place'].iloc[0].capitalize()} repeats an earlier row of {twice['asset'].iloc[0]}, and the two "
            "were added. If it is not a second lot, delete it."
        )
    prices = held.groupby("asset", sort=False)["price"].agg(["min", "max"])
    if len(apart := prices.index[prices["max"] > 1.1 * prices["min"]]):
        warnings.append(
            f"Rows of {listed(apart)} were added, but their prices differ. They may be different securities."
        )
    names = held[held["name"] != ""].groupby(["table", "account", "asset"], sort=False)["name"].nunique()
    if unlike := [key[-1] for key in names.index[names > 1] if key[-1] not in apart]:
        warnings.append(
            f"Rows of {listed(unlike)} were added, but their names differ. They may be different securities."
        )


def add_up(
    lines: pd.DataFrame, context: Context, warnings: list[str]
) -> tuple[pd.DataFrame, float | None, float | None]:
    """The positions by asset, the cash and the value of the whole account. Either may be unknown."""
    is_cash = lines["cash"].astype(bool)
    accounts = max(len(lines.loc[~is_cash, ["table", "account"]].drop_duplicates()), 1)
    each = lines["price"] * lines["multiplier"]
    value = lines["value"].fillna(lines["shares"] * each.where(~is_cash, 1.0))
    value = value * lines["rate"].fillna(1.0)
    weight = _fractions(lines, accounts, context, warnings)
    if len(moneys := sorted(set(lines["money"][lines["rate"].isna() & value.notna()]) - {""})) > 1:
        if weight[~is_cash].isna().any():
            raise DataError(
                f"Its values are in {listed(moneys)}, and cannot be added. "
                "Export them in one currency, or add a column of weights."
            )
        context.note(f"Its values are in {listed(moneys)}, so only its weights and shares are used.")
        value[:] = np.nan
    total = None
    if value[~is_cash].notna().all() or (value[~is_cash].notna().any() and weight[value.isna()].isna().any()):
        total = _total(value, weight, is_cash, accounts, warnings)
        if len(unvalued := lines["asset"][value.isna()]):
            warnings.append(f"{UNVALUED} {listed(unvalued)}, so the weights leave that out.")
        weight = value / total
    elif weight.notna().any():
        _check_whole(weight, is_cash, accounts, warnings)
    held = lines.assign(value=value, weight=weight)[~is_cash]
    groups = held.groupby("asset", sort=False)
    positions = (
        groups[["shares", "value", "weight"]]
        .sum()
        .mask(groups[["shares", "value", "weight"]].count().lt(groups.size(), axis=0))
    )
    positions.insert(1, "price", groups["price"].first())
    positions["sector"] = held["sector"].where(held["sector"].str.contains(r"\w")).groupby(held["asset"]).first()
    if accounts > 1:
        context.note(f"Added up {accounts} accounts or sections.")
    elif len(positions) < len(held):
        context.note(f"Added up the rows of {listed(held['asset'][held['asset'].duplicated()].unique())}.")
    if is_cash.any():
        context.note(f"Counted as cash: {listed(lines['asset'][is_cash].unique())}.")
    in_money = value[is_cash].notna().any() or (total is not None and not is_cash.any())
    return positions, float(value[is_cash].sum()) if in_money else None, total


def _fractions(lines: pd.DataFrame, accounts: int, context: Context, warnings: list[str]) -> pd.Series:
    """The weights as shares of one. A percent sign settles a cell; otherwise their sum does, and then the heading."""
    signed = lines["percent_sign"].astype(bool)
    weight = lines["weight"].where(~signed, lines["weight"] / 100)
    bare = weight[~signed].dropna()
    if not bare.any():
        return weight
    net = abs(bare.sum() + weight[signed].sum()) / accounts
    fractions = net <= 1.5 and bare.abs().sum() / accounts <= 5
    if fractions and lines["percent_heading"].any():
        # A spreadsheet stores a cell that shows 40 % as 0.4, under any heading.
        fractions = net > 0.5 / accounts
        if fractions and abs(net - 1) > _ROUNDING and lines["value"].isna().all():
            warnings.append("The weights are headed as percent, but are so small that 0.01 is taken as 1 %.")
    if fractions:
        context.note("In its weights, 0.01 is 1 %.")
    return weight if fractions else weight.where(signed, weight / 100)


def _total(value: pd.Series, weight: pd.Series, is_cash: pd.Series, accounts: int, warnings: list[str]) -> float:
    """The sum of the values, unless the file's own weights show that it lists only a part of the account."""
    total, both = float(value.sum()), value.notna() & weight.notna()
    if weight[both].any() and value[both].any():
        implied = float(value[both].abs().sum() / weight[both].abs().sum())
        misses = np.abs(np.array([weight[both].sum(), weight[~is_cash].sum(), total / implied]) - 1)
        slack = _ROUNDING + 5e-5 * len(value)
        if not np.allclose(value[both] / implied, weight[both], rtol=0.01, atol=1.1 * _ROUNDING):
            if accounts == 1:
                warnings.append("Its weights and its values disagree, and the values were used. Check their currency.")
        elif min(misses) > slack and (accounts == 1 or total < implied):
            _check_whole(value / implied, is_cash, 1, warnings)
            return implied
    check_net(total, float(value.abs().sum()), warnings)
    return total


def check_net(total: float, gross: float, warnings: list[str]) -> None:
    if total <= 1e-9 * gross:
        raise DataError(
            f"The positions are worth {total:,.2f} in all, so they have no weights. Add a row for the account's cash."
        )
    if gross > _MOST_GROSS * total:
        warnings.append(
            f"The positions are {gross / total:.0f} times the account's value. Check that its cash is listed."
        )


def _check_whole(weight: pd.Series, is_cash: pd.Series, accounts: int, warnings: list[str]) -> None:
    whole = float(weight.sum())
    if accounts > 1 and whole > 1.5:
        raise DataError(
            f"It has {counted(accounts, 'account')} with weights but no values, so they cannot be added. "
            "Export the market values too, or keep one account."
        )
    if weight.abs().sum() > _MOST_GROSS:
        raise DataError(
            f"Its weights add up to {100 * weight.abs().sum():,.0f} %. If they are not weights, head the column "
            "Shares or Market value."
        )
    if abs(whole - 1) > _ROUNDING:
        rest = "counts as cash" if whole < 1 else "counts as borrowed"
        listing = "Its rows, cash included," if is_cash.any() else "Its positions"
        warnings.append(f"{listing} add up to {100 * whole:.4g} % of the account, and the difference {rest}.")
