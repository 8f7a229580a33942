"""Which column of a table names the assets, and which hold their shares, prices, values and weights."""

from itertools import permutations

import numpy as np

from otcore._checks import Floats, listed
from otcore.errors import DataError
from otcore.market._corrections import Corrections
from otcore.market._discrepancy import Discrepancy, Doubts
from otcore.market._exchanges import stem
from otcore.market._reader.context import quoted
from otcore.market._statement import words
from otcore.market._statement.tables import Listing

NUMERIC = ("shares", "price", "value", "weight", "multiplier", "rate")


def assign(listing: Listing, names: words.Names, doubts: Doubts) -> dict[str, int]:
    """The column of each role. Headings propose, and the cells decide."""
    cells, rows = listing.cells, listing.rows
    rows = [row for row in rows if cells.is_number[row].any()]
    numeric = cells.is_number[rows].any(axis=0) & (cells.is_number[rows].sum(axis=0) >= cells.is_text[rows].sum(axis=0))
    stated = listing.stated
    numeric[[at for at, role in stated.items() if role not in NUMERIC]] = False
    numeric[[at for at, role in stated.items() if role in NUMERIC]] = True
    chosen = {}
    for role, columns in listing.roles.items():
        fitting = [at for at in columns if numeric[at]] if role in (*NUMERIC, "amount") else columns
        if fitting := [at for at in fitting if any(cells.text[row][at] for row in rows)]:
            chosen[role] = fitting[0]
    if chosen.get("symbol", -1) == chosen.get("value"):  # "Valor" is a code in Zurich and a value in Madrid
        del chosen["symbol"]
    if "amount" in chosen:
        at = chosen.pop("amount")
        chosen.setdefault(_amount(listing, rows, at, chosen, doubts), at)
    if not {"shares", "value", "weight"} & set(chosen):
        chosen |= _by_numbers(listing, rows, [int(at) for at in np.flatnonzero(numeric)], doubts)
    if {"shares", "price"} <= set(chosen) and "value" not in chosen:
        chosen |= _product(listing, rows, chosen)
    chosen |= {role: at for role, at in _by_cells(listing, rows, chosen).items() if at not in stated}
    chosen |= {role: columns[0] for role, columns in listing.roles.items() if columns[0] in stated}
    _doubt_rivals(listing, rows, chosen, doubts)
    _doubt_parts(listing, rows, chosen, doubts)
    if chosen.get("symbol") in stated:
        return chosen

    taken = [*(chosen.get(role) for role in (*NUMERIC, "currency")), *(at for at in stated if stated[at] != "name")]
    free = [at for at in range(len(numeric)) if at not in taken]
    named = [chosen[role] for role in ("symbol", "name") if role in chosen]
    texts = [at for at in free if cells.is_text[rows, at].any() and at not in chosen.values()]
    ranked = [at for at in dict.fromkeys([*named, *listing.roles.get("symbol", ()), *texts]) if at in free]
    if not ranked:
        raise DataError("It has no column of tickers. Head one with Ticker or Symbol.")
    stems = {stem(asset) for asset in names.assets} - {""}  # ALDR is nearly ALDR.NS

    def likeness(text: str) -> int:
        return 2 if names.get(text) is not None else stem(text) in stems

    key = max(ranked, key=lambda at: sum(likeness(cells.text[row][at]) for row in rows))
    others = [at for at in (chosen.pop("name", None), chosen.pop("symbol", None)) if at not in (None, key)]
    return chosen | {"symbol": key} | ({"name": others[0]} if others and others[0] is not None else {})


def _product(listing: Listing, rows: list[int], chosen: dict[str, int]) -> dict[str, int]:
    """The values under a heading that is not known, if every one is shares times price."""
    rough = listing.cells.rough[rows]
    product = rough[:, chosen["shares"]] * rough[:, chosen["price"]]
    known = np.abs(product) > 0
    fits = np.isclose(rough[known], product[known, None], rtol=1e-3).all(axis=0) & (known.sum() > 1)
    found = [int(at) for at in np.flatnonzero(fits) if at not in (*chosen.values(), *listing.stated)]
    return {"value": found[0]} if len(found) == 1 else {}


def _by_cells(listing: Listing, rows: list[int], chosen: dict[str, int]) -> dict[str, int]:
    """The currencies right after the amounts, and the columns that say Long or Short, Put or Call, Buy or Sell."""
    found, amount = {}, chosen.get("value", chosen.get("price"))
    for at, heading in enumerate(listing.header):
        cells, said = {listing.cells.text[row][at].casefold() for row in rows} - {""}, set(words.tokens(heading))
        if amount is not None and at == amount + 1:
            its_own = not said or said > set(words.tokens(listing.header[amount]))
            if at in listing.roles.get("currency", ()) or (its_own and cells and cells <= words.CURRENCIES):
                found["currency"] = at
        converted = "value" in chosen and words.names_currency(listing.header[chosen["value"]])
        if converted and "currency" not in chosen and cells and cells <= words.CURRENCIES:
            found.setdefault("currency", at)
        # Under other headings, Long and Short are periods of holding.
        if said & {"position", "side", "direction", "short"} and any(map(words.is_short, cells)):
            found["side"] = at
        if (cells & {"put", "call"} and at != chosen.get("symbol")) or {"put", "call"} <= said:
            found["right"] = at
        # Under other headings, Buy and Sell are an analyst's advice.
        if "action" not in chosen and said & {"type", "side"} and cells & {"sell", "sold", "withdrawal"}:
            found["action"] = at
    return found


def _doubt_rivals(listing: Listing, rows: list[int], chosen: dict[str, int], doubts: Doubts) -> None:
    role = next(role for role in ("value", "shares", "weight") if role in chosen)
    taken, rough = chosen[role], listing.cells.rough[rows]
    for at in listing.roles.get(role, ()):
        both = rough[:, [taken, at]][(np.abs(rough[:, [taken, at]]) > 0).all(axis=1)]
        ratios = both[:, 0] / both[:, 1]
        if words.rivals(listing.header[taken], listing.header[at]) and not np.allclose(ratios, ratios[:1], rtol=0.01):
            message = (
                f"The column {quoted(listing.header[taken])} was used, but {quoted(listing.header[at])} differs. "
                "Say which of the two columns counts."
            )
            doubts.append(_question(message, listing, {role: taken}))


def _doubt_parts(listing: Listing, rows: list[int], chosen: dict[str, int], doubts: Doubts) -> None:
    """Shares that are pledged or not yet settled may be listed beside those that are free, and not among them."""
    if (taken := chosen.get("shares")) is None or "value" in chosen or not words.is_part(listing.header[taken]):
        return
    for at in listing.roles.get("shares", ()):
        subset = "term" in words.tokens(listing.header[at])  # a period of holding
        if at != taken and not subset and (np.abs(listing.cells.rough[rows, at]) > 0).any():
            message = (
                f"The shares were taken from {quoted(listing.header[taken])}, but {quoted(listing.header[at])} lists "
                "more, which were left out. Say which column counts, or add a column with their sum."
            )
            doubts.append(_question(message, listing, {"shares": taken}))


def _question(message: str, listing: Listing, guess: dict[str, int]) -> Discrepancy:
    columns = {listing.key(at): role for role, at in guess.items()}
    return Discrepancy("column", message, suggestion=Corrections(columns=columns))


def _amount(listing: Listing, rows: list[int], at: int, chosen: dict[str, int], doubts: Doubts) -> str:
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
    message = f"The column {quoted(heading)} is taken as {meaning}. Say whether it holds shares, values or weights."
    doubts.append(_question(message, listing, {role: at}))
    return role


def _by_numbers(listing: Listing, rows: list[int], numeric: list[int], doubts: Doubts) -> dict[str, int]:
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
        whole_shares, whole_prices = (full[:, :2] == full[:, :2].round()).all(axis=0)
        counted = whole_shares and (not whole_prices or shares < price)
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
        message = f"Its headings are not known, so the numbers decided: {taken}. Confirm or correct these columns."
        doubts.append(_question(message, listing, found))
    return found


def _held(listing: Listing, rows: list[int], at: int) -> Floats:
    """A column's numbers without the totals."""
    cells = listing.cells
    found = cells.rough[[row for row in rows if not any(map(words.is_total, cells.text[row]))], at]
    return found[~np.isnan(found)]


def _is_whole(found: Floats) -> bool:
    """Whether the numbers add up to 1 or 100, with or without a last one that is their total."""
    sums = [found.sum(), *found[-1:][np.isclose(found[-1:], found[:-1].sum(), rtol=0.001)]]
    return any(abs(total - 1) < 0.01 or abs(total - 100) < 0.5 for total in sums)
