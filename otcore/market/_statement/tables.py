"""Find the tables of positions among a statement's titles, summaries, lists of trades and footers."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pyarrow as pa

from otcore._checks import Bools, Floats
from otcore.errors import DataError
from otcore.market._corrections import Corrections
from otcore.market._reader import numbers
from otcore.market._reader.headings import clean
from otcore.market._reader.sheet import Sheet
from otcore.market._statement import words

_MOST_CELLS = 1_000_000
_UNIT = re.compile(r"(?i)(?<=\d)\s*(stk?|stück|shares?|shs|units?|pcs|口|株)\.?$")


class Cells:
    """A sheet as a rectangle of text, with a first reading of each cell as a number."""

    def __init__(self, sheet: Sheet) -> None:
        if len(sheet) * sheet.width > _MOST_CELLS:
            raise DataError(f"It has more than the limit of {_MOST_CELLS:,} cells for holdings. Keep one date's rows.")
        rows = [[_plain(cell) for cell in sheet.row(row)] for row in range(len(sheet))]
        self.sheet = sheet
        self.text = [row + [""] * (sheet.width - len(row)) for row in rows]
        whole = column_of([cell for row in self.text for cell in row])
        self.rough: Floats = np.where(np.isnan(whole.point), whole.comma, whole.point).reshape(len(rows), -1)
        self.is_number: Bools = ~np.isnan(self.rough)
        self.is_text: Bools = whole.unread.reshape(len(rows), -1)
        readings = {".": whole.comma, ",": whole.point}
        self._proofs = {mark: self.is_number & np.isnan(x).reshape(len(rows), -1) for mark, x in readings.items()}

    def marks(self, rows: list[int]) -> frozenset[str]:
        """The decimal marks that some cell of `rows` proves."""
        return frozenset(mark for mark, proven in self._proofs.items() if proven[rows].any())


def _plain(cell: str) -> str:
    """A cell without the unit of "15 Stk." or the sign of "<0.01%"."""
    return re.sub(r"^< ?(?=0[.,]\d)", "", _UNIT.sub("", unicodedata.normalize("NFC", clean(cell))))


@dataclass
class Listing:
    """One header and the rows under it. With no header, `header` is all blank and `top` is −1."""

    cells: Cells
    top: int
    header: list[str]
    roles: dict[str, list[int]]
    rows: list[int] = field(default_factory=list)
    understood: bool = True  # whether its headings name an amount that is held
    interrupts: bool = False  # whether it starts before the table above it has come to a total
    stated: dict[int, str] = field(default_factory=dict)  # the roles that the user gave, by column
    corrections: Corrections = field(default_factory=Corrections)

    def follow(self, corrections: Corrections, by_number: bool = False) -> Self:
        """Give the columns the roles that the user stated, and take those roles from every other column."""
        keys = {_folded(key): role for key, role in corrections.columns.items()}
        for at, heading in enumerate(self.header):
            if role := (by_number and keys.get(str(at + 1))) or (heading and keys.get(_folded(heading))):
                self.stated[at] = role
        free = {role: [at for at in columns if at not in self.stated] for role, columns in self.roles.items()}
        given = {_role(role): [at] for at, role in reversed(self.stated.items()) if role != "ignore"}
        self.roles = {role: columns for role, columns in (free | given).items() if columns}
        self.corrections = corrections
        return self

    def key(self, at: int) -> str:
        """How corrections name a column: by its heading, or by its number if that does not tell it from another."""
        return self.header[at] if self.header[at] and self.header.count(self.header[at]) == 1 else str(at + 1)

    def skips(self, row: int, *labels: str) -> bool:
        """Whether the user leaves out a row, by its line, its first cell or one of its `labels`."""
        if self.cells.sheet.lines[row] in self.corrections.skip_lines:
            return True
        texts = (next(filter(None, self.cells.text[row]), ""), *labels)
        return any(_folded(text) == _folded(name) for name in self.corrections.skip for text in texts if text)

    @property
    def has_amounts(self) -> bool:
        columns = [at for role in words.AMOUNTS for at in self.roles.get(role, ())]
        return bool(self.cells.is_number[np.ix_(self.rows, columns)].any())


def column_of(texts: list[str]) -> numbers.Column:
    return numbers.Column.of(pa.array(texts, pa.large_string()))


def _folded(text: str) -> str:
    return " ".join(text.casefold().split())


def _role(stated: str) -> str:
    return "currency" if stated == "listing-currency" else stated


def listings(cells: Cells) -> list[Listing]:
    """The tables whose headings name what is held and how much of it."""
    return [table for table in every_table(cells, Corrections()) if table.understood]


def every_table(cells: Cells, corrections: Corrections) -> list[Listing]:
    """Every table but the lists of trades and those that the user skips. Any header ends the table before it."""
    found: list[Listing] = []
    current = None
    for row, texts in enumerate(cells.text):
        if not cells.is_number[row].any() and cells.is_text[row].sum() > 1:
            table = Listing(cells, row, texts, words.roles(texts)).follow(corrections)
            if words.lists_trades(texts) and "action" not in table.stated.values():
                current = None
            elif _starts(table, current, any(x.understood for x in found)):
                current = table
                found += [] if table.skips(row) else [table]
                continue
        # Some statements start each line with its section and its kind: "Open Positions,Header", "…,Data".
        if current and (current.header[1] != "Header" or texts[:2] == [current.header[0], "Data"]):
            current.rows.append(row)
    return [listing for listing in found if cells.is_number[listing.rows].any()]


def _starts(table: Listing, above: Listing | None, later: bool) -> bool:
    """Whether a row of words heads a table. If it does, `table` learns whether it is understood."""
    cells, row = table.cells, table.top
    if _heads_positions(table.roles, table.header):
        return True
    below = cells.is_number[row + 1 : row + 2].any(axis=0) & cells.is_text[row]
    amounts = [at for role in words.AMOUNTS for at in table.roles.get(role, ()) if below[at]]
    filled = [x for x in above.rows if cells.is_number[x].any()] if above else []
    over_numbers = len({table.header[at] for at in np.flatnonzero(below)}) > 1 or bool(amounts)
    units = above is not None and not filled  # the second line of a header
    if len({at for columns in table.roles.values() for at in columns}) <= 2 and (units or not over_numbers):
        return False
    table.understood = later and bool(amounts) and bool(cells.is_text[row + 1].any())
    ended = not filled or any(map(words.may_be_total, cells.text[filled[-1]]))
    table.interrupts = above is not None and above.understood and not ended
    return True


def _heads_positions(roles: dict[str, list[int]], header: list[str]) -> bool:
    amounts = {at for role in words.AMOUNTS for at in roles.get(role, ())}
    labels = {at for role in ("symbol", "name", "amount") for at in roles.get(role, ())}
    unheaded = not header[0] and bool(amounts)  # as pandas writes an index with no name
    return unheaded or (bool(amounts) and bool(labels) and len(amounts | labels) > 1)


def unrecognised(cells: Cells, corrections: Corrections) -> Listing:
    """The rows of the usual shape, and the row above them, for a sheet with no header that is understood."""
    shapes = [tuple(np.flatnonzero(row)) for row in cells.is_number]
    data = [row for row, shape in enumerate(shapes) if shape and cells.is_text[row].any()]
    if not data:
        raise DataError("It needs a column of tickers, and one of numbers: weights, market values or shares.")
    usual = Counter(shapes[row] for row in data).most_common(1)[0][0]
    alike = [row for row in data if shapes[row] == usual]
    first = next((row for row in alike if not words.is_remark(cells.text[row][0])), alike[0])
    headed = (row for row in reversed(range(first)) if not shapes[row] and cells.is_text[row, list(usual)].any())
    top = next(headed, -1)
    header = cells.text[top] if top >= 0 else [""] * cells.sheet.width
    rows = list(range(top + 1 if top >= 0 else first, len(shapes)))
    listing = Listing(cells, top, header, words.roles(header), rows).follow(corrections, by_number=True)
    if words.lists_trades(header) and "action" not in listing.stated.values():
        raise DataError("It lists trades, not what is held. Export the account's positions instead.")
    return listing


def cash_outside(cells: Cells, inside: set[int]) -> list[tuple[int, int]]:
    """The cells of balances outside the tables, as in "Cash balance, 1000". A closing balance rules out the rest."""
    found = []
    for row in sorted(set(np.flatnonzero(cells.is_number.any(axis=1)).tolist()) - inside):
        texts, columns = cells.text[row], np.flatnonzero(cells.is_number[row])
        labels = [text for text in texts[: columns[0]] if words.is_cash(text)]
        ending = any("ending" in words.tokens(text) for text in labels)
        if labels and (ending or len(columns) == 1) and "%" not in texts[columns[0]]:
            found.append((not ending, row, int(columns[0])))
    return [cell[1:] for cell in found if cell[0] == min(found)[0]]


def totals_outside(cells: Cells, inside: set[int]) -> list[tuple[int, int]]:
    """The cells of totals outside the tables, as in "Total value, 20000"."""
    found = []
    for row in sorted(set(np.flatnonzero(cells.is_number.sum(axis=1) == 1).tolist()) - inside):
        texts, at = cells.text[row], int(cells.is_number[row].argmax())
        if words.is_total(" ".join(texts[:at]).strip()) and "%" not in texts[at]:
            found.append((row, at))
    return found
