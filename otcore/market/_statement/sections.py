"""Which tables of a statement belong to the account, and whether one that is left out may hold positions."""

from itertools import permutations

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
        if listing.understood and (in_sections or alike or _is_more(listing, parts, names)):
            parts.append(table_lines.read(listing, names, context, doubts).assign(table=len(parts)))
        else:
            left.append(listing)
    held = {text for part in parts for column in ("asset", "label", "name") for text in part[column]} - {""}
    doubts.extend(filter(None, (_left_out(listing, held, names) for listing in left)))
    return parts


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


def _left_out(listing: Listing, held: set[object], names: words.Names) -> Discrepancy | str | None:
    """A question if the table names an asset that is not held, looks like positions, or cuts a list of them short."""
    cells, place = listing.cells, listing.cells.sheet.place(listing.top)
    rows = [row for row in listing.rows if cells.is_number[row].any()]
    named = [{names.get(text) or text for text in cells.text[row] if text} for row in rows]
    new = [row for row, texts in zip(rows, named, strict=True) if not texts & held and cells.is_text[row].any()]
    missing = [x for row in new for text in cells.text[row] if (x := names.get(text)) is not None]
    if missing or (2 * len(new) > len(rows) and (listing.interrupts or _multiplies(cells.rough[new]))):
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
