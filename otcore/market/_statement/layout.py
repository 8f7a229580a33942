"""A statement as its user sees it, for a page on which they correct the reading."""

from collections import Counter
from contextlib import suppress
from typing import NamedTuple

import pandas as pd

from otcore.errors import DataError
from otcore.market._corrections import ROLES, Corrections
from otcore.market._statement import columns, money, sections, words
from otcore.market._statement.tables import Cells, Listing


class Layout(NamedTuple):
    """The columns of a statement's tables, and the rows of its main sheet.

    `columns` has, by the key that corrections use, an `example` cell and the `role` that was chosen, or "ignore".
    `rows` has, by line, its `cells`, whether it is `skipped`, and a `label` that finds the same row in another file.
    `currencies` are those that the main table names.
    """

    columns: pd.DataFrame
    rows: pd.DataFrame
    currencies: list[str]


def layout_of(sheets: list[Cells], names: words.Names, corrections: Corrections) -> Layout:
    """As much as can be shown, also of a file that cannot be read."""
    try:
        main, found = sections.find(sheets, corrections)
    except DataError:
        cells = sheets[0]
        main = Listing(cells, 0, cells.text[0], {}, list(range(1, len(cells.text)))).follow(corrections, by_number=True)
        found = [main]
    shown: dict[str, tuple[str, str]] = {}
    for table in [main, *(x for x in found if x.header != main.header and x.header[1] != "Header")]:
        roles = _roles(table, names)
        for at, heading in enumerate(table.header):
            filled = (table.cells.text[row][at] for row in table.rows if table.cells.is_number[row].any())
            if (example := next(filter(None, filled), "")) and (table is main or heading == table.key(at)):
                shown.setdefault(table.key(at), (example, roles.get(at, "ignore")))
    texts = {text for row in main.rows for text in main.cells.text[row]}
    currencies = sorted(set(map(words.currency_in, texts)) - {""})
    return Layout(pd.DataFrame(list(shown.values()), list(shown), ["example", "role"]), _rows(main, names), currencies)


def _roles(table: Listing, names: words.Names) -> dict[int, str]:
    chosen = {role: found[0] for role, found in table.roles.items()}
    with suppress(DataError):
        chosen = columns.assign(table, names, [])
    if "currency" in chosen and money.of_values(table, chosen).converted:
        chosen["listing-currency"] = chosen.pop("currency")
    return {at: role for role, at in chosen.items() if role in ROLES} | table.stated


def _rows(main: Listing, names: words.Names) -> pd.DataFrame:
    cells = main.cells
    symbol = next((at for at, role in _roles(main, names).items() if role == "symbol"), 0)
    counts = Counter(text.casefold() for row in cells.text for text in set(row))
    rows = [
        (list(filter(None, texts)), main.skips(row, texts[symbol]), texts[symbol])
        for row, texts in enumerate(cells.text)
    ]
    table = pd.DataFrame(rows, cells.sheet.lines, ["cells", "skipped", "label"])
    return table.assign(label=table["label"].where(table["label"].str.casefold().map(counts) == 1, ""))
