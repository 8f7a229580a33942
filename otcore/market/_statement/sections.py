"""Which tables of a statement belong to the account, and whether one that is left out may hold positions."""

from itertools import permutations
from typing import Literal

import numpy as np
import pandas as pd

from otcore._checks import listed
from otcore.errors import DataError
from otcore.market._corrections import Corrections
from otcore.market._discrepancy import Discrepancy, Doubts
from otcore.market._reader.context import Context, quoted
from otcore.market._statement import lines as table_lines
from otcore.market._statement import tables, words
from otcore.market._statement.tables import Cells, Listing

Verdict = Literal["more", "repeats", "differs", "doubtful", "unread"]
"""A table lists more positions, the same ones again, or other amounts of them under the same header; it has values
but no shares; or it cannot be added."""


def find(sheets: list[Cells], corrections: Corrections) -> tuple[Listing, list[Listing]]:
    """The main table of positions, and all tables in their order, the main one included."""
    found = [table for cells in sheets for table in tables.every_table(cells, corrections)]
    if not any(table.understood for table in found):
        found = [tables.unrecognised(sheets[0], corrections)]
    main = max(
        (table for table in found if table.understood),
        key=lambda x: ("symbol" in x.roles, len({*x.roles} & {"shares", "price", "value", "weight"})),
    )
    for table in found:
        if table.header == main.header:
            table.follow(corrections, by_number=True)
    return main, found


def read(
    main: Listing, found: list[Listing], names: words.Names, context: Context, doubts: Doubts
) -> list[pd.DataFrame]:
    """The lines of each table that belongs to the account."""
    parts: list[pd.DataFrame] = []
    left = []
    for listing in sorted(found, key=lambda listing: listing is not main):
        # The same header again starts another account. Any other table may be another view of the same positions.
        alike = listing.cells is main.cells and listing.roles == main.roles
        in_sections = listing.header[1] == "Header"  # such a statement heads each kind of security anew
        if in_sections and not (listing.understood and listing.header[0] == main.header[0]):
            continue
        verdict: Verdict = "unread"
        if listing.understood:
            verdict = "more" if in_sections or alike else _verdict(listing, main, parts, names)
        if verdict == "more":
            parts.append(table_lines.read(listing, names, context, doubts).assign(table=len(parts)))
        else:
            left.append((listing, verdict))
    held = {text for part in parts for column in ("asset", "label", "name") for text in part[column]} - {""}
    doubts.extend(filter(None, (_left_out(*each, held, names) for each in left)))
    return parts


def _verdict(listing: Listing, main: Listing, parts: list[pd.DataFrame], names: words.Names) -> Verdict:
    """What a table under another header, or on another sheet, is to the `parts` before it."""
    before = pd.concat(parts)
    try:
        part = table_lines.read(listing, names, Context(), [])
    except DataError:
        return "unread"
    measure = next((role for role in ("value", "shares", "weight") if before[role].notna().any()), "value")
    if part[measure].isna().all():
        return "unread"
    sums = [before[measure].sum(), before[measure][~before["cash"]].sum()]
    summary = measure != "shares" and np.isclose(part[measure].sum(), sums, rtol=0.001).any()
    loose = ~part["cash"] & part["shares"].isna() & before["shares"].notna().any()
    if summary or part["asset"].isin(before["asset"]).mean() >= 0.5:
        known = any(_is_within(part, earlier, measure) for earlier in (*parts, before))
        return "repeats" if known or listing.header != main.header else "differs"
    return "doubtful" if loose.any() else "more"


def _is_within(part: pd.DataFrame, whole: pd.DataFrame, measure: str) -> bool:
    """Whether `whole` has the same amount of each asset in `part`."""
    some, every = (lines.groupby("asset", sort=False)[measure].sum() for lines in (part, whole))
    return bool(np.allclose(some, every.reindex(some.index, fill_value=0.0), rtol=0.001))


def _left_out(listing: Listing, verdict: Verdict, held: set[object], names: words.Names) -> Discrepancy | str | None:
    """A question if the table names an asset that is not held, looks like positions, or cuts a list of them short."""
    cells, place = listing.cells, listing.cells.sheet.place(listing.top)
    if verdict == "differs":
        message = (
            f"The table on {place} has other amounts of the same assets, and was left out. If it is another account, "
            "put both tables on one sheet. If it is another date or view, delete its sheet."
        )
        return Discrepancy("row", message)
    rows = [row for row in listing.rows if cells.is_number[row].any()]
    named = [{names.get(text) or text for text in cells.text[row] if text} for row in rows]
    new = [row for row, texts in zip(rows, named, strict=True) if not texts & held and cells.is_text[row].any()]
    missing = [x for row in new for text in cells.text[row] if (x := names.get(text)) is not None]
    suspect = verdict == "doubtful" or listing.interrupts
    if missing or (2 * len(new) > len(rows) and verdict != "repeats" and (suspect or _multiplies(cells.rough[new]))):
        first = next(filter(None, listing.header))
        message = (
            f"The table on {place}, headed {quoted(first)}, was left out, but it may hold positions"
            f"{f' in {listed(dict.fromkeys(missing), 3)}' * bool(missing)}. Say which of its columns are the shares "
            "and the market value, or skip it."
        )
        return Discrepancy("column", message, suggestion=Corrections(skip=[first]))
    if listing.understood:
        return f"The table on {place} may repeat another, and was left out. To add it, join the two."
    return None


def _multiplies(numbers: np.ndarray) -> bool:
    """Whether one column is the product of two others, as a value is of shares and price."""
    full = numbers[:, (np.abs(numbers) > 0).all(axis=0) & (numbers != 1).any(axis=0)][:, :12]
    return any(np.allclose(a * b, c, rtol=1e-3) for a, b, c in permutations(full.T, 3))
