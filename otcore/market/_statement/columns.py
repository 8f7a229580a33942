"""Which column of a table names the assets, and which hold their shares, prices, values and weights."""

from itertools import permutations

import numpy as np

from otcore._checks import Floats, listed
from otcore.errors import DataError
from otcore.market._reader.context import quoted
from otcore.market._statement import words
from otcore.market._statement.tables import Listing

NUMERIC = ("shares", "price", "value", "weight", "multiplier", "rate")


def assign(listing: Listing, names: words.Names, warnings: list[str]) -> dict[str, int]:
    """The column of each role. Headings propose, and the cells decide."""
    cells, rows = listing.cells, listing.rows
    rows = [row for row in rows if cells.is_number[row].any()]
    numeric = cells.is_number[rows].any(axis=0) & (cells.is_number[rows].sum(axis=0) >= cells.is_text[rows].sum(axis=0))
    chosen = {}
    for role, columns in listing.roles.items():
        fitting = [at for at in columns if numeric[at]] if role in (*NUMERIC, "amount") else columns
        if fitting := [at for at in fitting if any(cells.text[row][at] for row in rows)]:
            chosen[role] = fitting[0]
    if chosen.get("symbol", -1) == chosen.get("value"):  # "Valor" is a code in Zurich and a value in Madrid
        del chosen["symbol"]
    if "currency" in chosen and "value" in chosen:
        chosen["currency"] = next(
            (at for at in listing.roles["currency"] if at == chosen["value"] + 1), chosen["currency"]
        )
    if "amount" in chosen:
        at = chosen.pop("amount")
        chosen.setdefault(_amount(listing, rows, at, chosen, warnings), at)
    if not {"shares", "value", "weight"} & set(chosen):
        chosen |= _by_numbers(listing, rows, [int(at) for at in np.flatnonzero(numeric)], warnings)

    free = [at for at in range(len(numeric)) if at not in [chosen.get(role) for role in (*NUMERIC, "currency")]]
    named = [chosen[role] for role in ("symbol", "name") if role in chosen]
    texts = [at for at in free if cells.is_text[rows, at].any() and at not in chosen.values()]
    ranked = [at for at in dict.fromkeys([*named, *listing.roles.get("symbol", ()), *texts]) if at in free]
    if not ranked:
        raise DataError("It has no column of tickers. Head one with Ticker or Symbol.")
    key = max(ranked, key=lambda at: sum(names.get(cells.text[row][at]) is not None for row in rows))
    others = [at for at in (chosen.pop("name", None), chosen.pop("symbol", None)) if at not in (None, key)]
    return chosen | {"symbol": key} | ({"name": others[0]} if others and others[0] is not None else {})


def _amount(listing: Listing, rows: list[int], at: int, chosen: dict[str, int], warnings: list[str]) -> str:
    """What a column headed Holding, Position or Amount counts."""
    heading, texts = listing.header[at], [listing.cells.text[row][at] for row in rows]
    found = _held(listing, rows, at)
    if any("%" in text for text in texts):
        return "weight"
    if "value" in chosen or "shares" in chosen:
        return "shares" if "value" in chosen else "value"
    if words.names_currency(heading) or any(map(words.names_currency, texts)):
        return "value"
    if "price" not in chosen and "weight" not in chosen and (_is_whole(found) or abs(found.sum()) < 1):
        return "weight"
    counts = "price" in chosen or words.tokens(heading)[0] in ("holding", "holdings", "position", "positions")
    role = "shares" if counts and (found == found.round()).all() else "value"
    if role == "value" and "price" not in chosen and found.sum() <= 100:
        role = "weight"
    meaning = {"shares": "numbers of shares", "value": "market values", "weight": "weights"}[role]
    warnings.append(
        f"The column {quoted(heading)} is taken as {meaning}. If that is wrong, head it Shares, Value or Weight."
    )
    return role


def _by_numbers(listing: Listing, rows: list[int], numeric: list[int], warnings: list[str]) -> dict[str, int]:
    """With no heading to go by: weights add up to one, and shares times prices are values."""
    found = {}
    rough = listing.cells.rough[rows]
    numeric = [at for at in numeric if not any(at in columns for columns in listing.roles.values())][:12]
    if len(whole := [at for at in numeric if _is_whole(_held(listing, rows, at))]) == 1:
        found["weight"] = whole[0]
    products = []
    for shares, price, value in permutations(numeric, 3):
        full = rough[:, [shares, price, value]]
        full = full[~np.isnan(full).any(axis=1)]
        counted = (full[:, 0] == full[:, 0].round()).all() and (full[:, 1] != full[:, 1].round()).any()
        if len(full) > 1 and counted and np.allclose(full[:, 0] * full[:, 1], full[:, 2], rtol=0.002):
            products.append({"shares": shares, "price": price, "value": value})
    if len(products) == 1:  # a second one would be the cost, and only a heading could tell which
        found |= products[0]
    if not found and len(numeric) == 1 and listing.top < 0:
        texts = " ".join(listing.cells.text[row][numeric[0]] for row in rows)
        found = {"weight": numeric[0]} if "%" in texts else {"value": numeric[0]} if words.names_currency(texts) else {}
    if not found:
        has = f"but it has {listed(filter(None, listing.header), 8)}" if listing.top >= 0 else "but it has no header"
        raise DataError(f"It needs a column of numbers headed Weight, Market value or Shares, {has}.")
    if listing.top >= 0:
        taken = ", ".join(f"{quoted(listing.header[at])} as the {role}" for role, at in found.items())
        warnings.append(f"Its headings are not known, so the numbers decided: {taken}. Check that.")
    return found


def _held(listing: Listing, rows: list[int], at: int) -> Floats:
    """A column's numbers without the totals."""
    cells = listing.cells
    found = cells.rough[[row for row in rows if not any(map(words.is_total, cells.text[row]))], at]
    return found[~np.isnan(found)]


def _is_whole(found: Floats) -> bool:
    return bool(abs(found.sum() - 1) < 0.01 or abs(found.sum() - 100) < 0.5)
