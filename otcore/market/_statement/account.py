"""Add the lines of a statement up to one account."""

import numpy as np
import pandas as pd

from otcore._checks import listed
from otcore.errors import DataError
from otcore.market._corrections import Corrections
from otcore.market._discrepancy import Discrepancy, Doubts
from otcore.market._reader import numbers
from otcore.market._reader.context import ChoiceError, Context
from otcore.market._statement import sections, tables, words
from otcore.market._statement.tables import Cells, Listing
from otcore.text import counted

_ROUNDING = 0.005  # weights that miss 100 % by less are whole
_MOST_GROSS = 10
_AGREES, _MATERIAL = 0.001, 0.005  # how far rows may miss their total: by rounding, and by accrued income


def gather(main: Listing, found: list[Listing], names: words.Names, context: Context, doubts: Doubts) -> pd.DataFrame:
    """The lines of every table that belongs to the account, and the cash that stands beside the tables."""
    parts = sections.read(main, found, names, context, doubts)
    stated = [total for part in parts for total in part.attrs.get("totals", ())]
    skipped = {x: sum(part.attrs["skipped"].get(x, 0.0) for part in parts) for x in ("value", "weight")}
    lines = pd.concat(parts, ignore_index=True)
    if lines.empty:
        raise DataError("It has totals, but no positions.")
    cells = main.cells
    inside = {row for listing in found if listing.cells is cells and listing.understood for row in listing.rows}
    inside |= {row for row in range(len(cells.text)) if main.skips(row)}
    if not lines["cash"].any() and lines[["shares", "value"]].notna().any(axis=None):
        lines = _with_cash_outside(lines, cells, inside, context, doubts)
    misses = [_miss(lines, skipped, *total) for total in stated]
    worth = local_values(lines)
    if worth.notna().all() and lines["money"].nunique() <= 1 + (lines["money"] == "").any():
        # Of the totals in a summary, one must be that of these rows.
        valued = lines.assign(value=worth * lines["rate"].fillna(1.0))
        summary = [
            _miss(valued, skipped, "value", _amount(cells, cell, inside, context), cells.sheet.place(cell[0]))
            for cell in tables.totals_outside(cells, inside)
        ]
        misses += summary[:1] if all(summary) and lines["table"].nunique() == 1 else []
    doubts.extend(filter(None, misses))
    confirmed = all(part.attrs["totalled"] for part in parts) and not any(misses)
    _check(lines, confirmed, doubts)
    if not confirmed:
        _check_cash(lines[lines["cash"] & (worth > 0)], doubts)
    return lines


def _miss(lines: pd.DataFrame, skipped: dict[str, float], measure: str, total: float, place: str) -> Discrepancy | None:
    """How the rows miss a stated total, with and without their cash and the rows that the user skips."""
    whole = float(lines[measure].sum())
    sums = np.add.outer([whole, lines[measure][~lines["cash"]].sum()], [0.0, skipped[measure]])
    if (miss := np.abs(sums - total).min()) <= _AGREES * abs(total):
        return None
    message = (
        f"The total on {place} is {total:,.10g}, but the rows add up to {whole:,.10g}. Check that no row is missing. "
        "Skip any row that is there twice, or the total if it counts something else."
    )
    return Discrepancy("total", message, material=bool(miss > _MATERIAL * abs(total)))


def _amount(cells: Cells, cell: tuple[int, int], inside: set[int], context: Context) -> float:
    """A number outside the tables, with their decimal mark."""
    column, place = tables.column_of([cells.text[cell[0]][cell[1]]]), cells.sheet.place(cell[0])
    marks = cells.marks(sorted(inside))
    return float(numbers.values(column, str(cell[1] + 1), marks, cells.sheet.delimiter, lambda _: place, context)[0])


def _with_cash_outside(
    lines: pd.DataFrame, cells: Cells, inside: set[int], context: Context, doubts: Doubts
) -> pd.DataFrame:
    if not (balances := tables.cash_outside(cells, inside)):
        return lines
    cell = balances[0]
    if others := [cells.sheet.place(x[0]) for x in balances if cells.rough[x] not in (0, cells.rough[cell])]:
        message = f"Another amount of cash, on {listed(others)}, was left out. State the account's cash."
        doubts.append(Discrepancy("cash", message))
    place, amount = cells.sheet.place(cell[0]), _amount(cells, cell, inside, context)
    context.note(f"The cash was taken from {place}.")
    blank = dict.fromkeys(("account", "date", "sector", "name", "quote", "home", "isin", "action"), "")
    row = blank | {"asset": "Cash", "cash": True, "value": amount, "place": place, "text": place, "table": 0}
    label = " ".join(filter(None, cells.text[cell[0]]))
    row |= {"percent_sign": False, "label": label, "money": words.currency_in(label)}
    return pd.concat([lines, pd.DataFrame([row])], ignore_index=True)


def _check(lines: pd.DataFrame, confirmed: bool, doubts: Doubts) -> None:
    """Doubt the rows that are added under one asset. A total that agrees has `confirmed` that each of them counts."""
    held = lines[~lines["cash"]]
    dates = held[held["action"] == ""].groupby("asset", sort=False)["date"].nunique()
    if len(dated := dates[dates > 1]):
        which = listed(held["date"][held["asset"] == dated.index[0]].unique(), 3)
        raise DataError(f"{dated.index[0]} is listed for several dates ({which}). Keep the rows of one date.")
    if len(twice := lines[lines.duplicated(["table", "text"])]):
        message = (
            f"{twice['place'].iloc[0].capitalize()} repeats an earlier row of {twice['asset'].iloc[0]}, and the two "
            "were added. If it is not a second lot, skip it."
        )
        skipped = Corrections(skip_lines=twice["line"].astype(int).tolist())
        doubts.append(Discrepancy("row", message, tuple(twice["asset"].unique()), not confirmed, skipped))
    several = held[held.duplicated(["table", "account", "asset"], keep=False) & (held["action"] == "")]
    for (*_, asset), rows in () if confirmed else several.groupby(["table", "account", "asset"], sort=False):
        if len(rows) > 2 and np.isclose(2 * rows["shares"].iloc[0], rows["shares"].sum(), rtol=1e-6):
            message = (
                f"The shares of {asset} on {rows['place'].iloc[0]} are the sum of its other rows, and all were added. "
                "If the others are its lots, skip that line."
            )
            skipped = Corrections(skip_lines=[int(rows["line"].iloc[0])])
            doubts.append(Discrepancy("row", message, (asset,), suggestion=skipped))
    each = held["price"].fillna((held["value"] / held["shares"]).where(held["action"] == ""))
    prices = each.abs().groupby(held["asset"], sort=False).agg(["min", "max"])
    if len(apart := prices.index[prices["max"] > 1.1 * prices["min"]]):
        message = (
            f"Rows of {listed(apart)} were added, but their prices differ. They may be different securities, such as "
            "a stock and its options. Skip the rows that are not that asset, or choose another column as the symbol."
        )
        doubts.append(Discrepancy("row", message, tuple(apart)))
    names = held[held["name"] != ""].groupby(["table", "account", "asset"], sort=False)["name"].nunique()
    if unlike := [key[-1] for key in names.index[names > 1] if key[-1] not in apart]:
        doubts.append(f"Rows of {listed(unlike)} were added, but their names differ. They may be different securities.")


def _check_cash(credits: pd.DataFrame, doubts: Doubts) -> None:
    """Doubt the positive amounts of cash that are called a debt, or that may be the available part of another."""
    available = credits["label"].map(lambda label: "available" in words.tokens(label)).astype(bool)
    for rows, doubt in (
        (credits["label"].map(words.is_debt).astype(bool), "it may be a debt"),
        (available & (not available.all()), "another row of cash may already include it"),
    ):
        if rows.any():
            message = (
                f"The amount on {listed(credits['place'][rows], 3)} was added to the cash, but {doubt}. "
                "State the account's cash."
            )
            doubts.append(Discrepancy("cash", message))


def local_values(lines: pd.DataFrame) -> pd.Series:
    """Each line's value in its own `money`: as it is stated, or else shares times price."""
    each = (lines["price"] * lines["multiplier"]).mask(lines["cash"].astype(bool), 1.0)
    return lines["value"].fillna(lines["shares"] * each)


def add_up(lines: pd.DataFrame, context: Context, doubts: Doubts) -> tuple[pd.DataFrame, float | None, float | None]:
    """The positions by asset, the cash and the account's value, which may be unknown. `lines` have their `rate`."""
    is_cash = lines["cash"].astype(bool)
    accounts = max(len(lines.loc[~is_cash, ["table", "account"]].drop_duplicates()), 1)
    value = local_values(lines)
    weight = _fractions(lines, accounts, context, doubts)
    if (lines["rate"].isna() & value.notna()).any():
        moneys = listed(sorted({*lines["money"], *lines["home"]} - {""}))
        if weight[~is_cash].isna().any():
            raise ChoiceError(
                f"Its values are in {moneys}, and cannot be added. State the account's currency and the exchange "
                "rates, or say which column holds the rates. If the values are in one currency already, say that its "
                "column of currencies is the listing's.",
                "currency",
            )
        context.note(f"Its values are in {moneys}, so only its weights and shares are used.")
        value[:] = np.nan
    value = value * lines["rate"]
    total = None
    if value[~is_cash].notna().all() or (value[~is_cash].notna().any() and weight[value.isna()].isna().any()):
        total = _total(lines["asset"], value, weight, is_cash, accounts, doubts)
        if len(unvalued := lines["asset"][value.isna()]):
            message = f"No value is given for {listed(unvalued)}, so the weights leave that out."
            doubts.append(Discrepancy("unvalued", message, tuple(unvalued), material=False))
        weight = value / total
    elif weight.notna().any():
        _check_whole(weight, is_cash, accounts, doubts)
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
        context.note(f"The file has {accounts} accounts or sections, which were added up.")
    elif len(positions) < len(held):
        context.note(f"The rows of {listed(held['asset'][held['asset'].duplicated()].unique())} were added up.")
    if is_cash.any():
        context.note(f"These rows count as cash: {listed(lines['asset'][is_cash].unique())}.")
    in_money = value[is_cash].notna().any() or (total is not None and not is_cash.any())
    return positions, float(value[is_cash].sum()) if in_money else None, total


def _fractions(lines: pd.DataFrame, accounts: int, context: Context, doubts: Doubts) -> pd.Series:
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
            doubts.append("The weights are headed as percent, but are so small that 0.01 is taken as 1 %.")
    if fractions:
        context.note("In its weights, 0.01 is 1 %.")
    return weight if fractions else weight.where(signed, weight / 100)


def _total(
    assets: pd.Series, value: pd.Series, weight: pd.Series, is_cash: pd.Series, accounts: int, doubts: Doubts
) -> float:
    """The sum of the values, unless the file's own weights show that it lists only a part of the account."""
    total, both = float(value.sum()), value.notna() & weight.notna()
    if weight[both].any() and value[both].any():
        implied = float(value[both].abs().sum() / weight[both].abs().sum())
        misses = np.abs(np.array([weight[both].sum(), weight[~is_cash].sum(), total / implied]) - 1)
        slack = _ROUNDING + 5e-5 * len(value)
        if not np.allclose(value[both] / implied, weight[both], rtol=0.01, atol=1.1 * _ROUNDING):
            if accounts == 1:
                worst = (value[both] / implied - weight[both]).abs().idxmax()
                message = (
                    f"Its weights and its values disagree, most of all for {assets[worst]}, and the values were used. "
                    "Check their currency. If the weights are targets or out of date, ignore their column."
                )
                doubts.append(Discrepancy("column", message))
        elif min(misses) > slack and (accounts == 1 or total < implied):
            _check_whole(value / implied, is_cash, 1, doubts)
            return implied
    check_net(total, float(value.abs().sum()), doubts)
    return total


def check_net(total: float, gross: float, doubts: Doubts) -> None:
    if total <= 1e-9 * gross:
        raise DataError(
            f"The positions are worth {total:,.2f} in all, so they have no weights. Add a row for the account's cash."
        )
    if gross > _MOST_GROSS * total:
        doubts.append(
            f"The positions are {gross / total:.0f} times the account's value. Check that its cash is listed."
        )


def _check_whole(weight: pd.Series, is_cash: pd.Series, accounts: int, doubts: Doubts) -> None:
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
        message = f"{listing} add up to {100 * whole:.4g} % of the account, and the difference {rest}."
        doubts.append(Discrepancy("remainder", message, material=False))
