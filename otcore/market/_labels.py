"""Read a table by ticker, such as sectors."""

from collections import Counter
from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd
import pyarrow as pa

from otcore.errors import DataError
from otcore.market._read import naming
from otcore.market._reader import numbers, sources, words
from otcore.market._reader.context import Context
from otcore.market._reader.headings import clean
from otcore.market._reader.sheet import Sheet
from otcore.market._reader.sources import Source
from otcore.market._statement.words import Names


def read_labels(
    source: Source,
    assets: Iterable[Hashable] = (),
    *,
    name: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a table with one row a ticker, in any format and spelling that `read_table` takes.

    Parameters
    ----------
    source : path, bytes or open file
    assets : iterable, optional
        The names in your data. They help to find the column of tickers, and lend it their spelling: ``brk.b``
        becomes ``BRK-B``.
    name, decimal, encoding : str, optional
        As for `read_table`.

    Returns
    -------
    DataFrame
        By ticker. A column of numbers holds floats, with 12.5% as 0.125; any other holds text. Empty cells are NaN.

    Examples
    --------
    >>> read_labels(b"Symbol;Sector\\nko;Staples\\nxom;Energy", ["KO", "XOM"])["Sector"].to_dict()
    {'KO': 'Staples', 'XOM': 'Energy'}
    """
    context = Context(decimal=decimal, encoding=encoding)
    with naming(name or sources.name_of(source)):
        return labels_of(sources.sheets(source, context)[0], assets, context)[0]


def labels_of(sheet: Sheet, assets: Iterable[Hashable], context: Context) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table by ticker, and which of its cells carry a percent sign."""
    known = Names(assets)
    header, rows = _layout(sheet, known)
    texts = [[clean(cell) for cell in sheet.column(at, rows).to_pylist()] for at in range(len(header))]
    hits = [sum(known.get(cell) is not None for cell in cells) for cells in texts]
    key = int(np.argmax(hits)) if any(hits) else words.best(header, words.LABELS) or 0
    names = [known.get(cell) for cell in texts[key]]
    plain = [bool(cell) and words.key(cell) not in ("total", "sum") for cell in texts[key]]
    keep = [at for at, name in enumerate(names) if plain[at] or name is not None]  # SUM is a ticker too
    if not keep:
        raise DataError("It has no rows under its header.")
    columns = {at: numbers.Column.of(sheet.column(at, rows[keep])) for at in range(len(header)) if at != key}
    marks = numbers.proven_marks(columns.values())
    data, signs = {}, {}
    for at, column in columns.items():
        title = header[at] if header[at] and header[at] not in header[:at] else f"column {at + 1}"
        signs[title] = ["%" in texts[at][row] for row in keep]
        if column.count > column.unread.sum():
            found = numbers.values(
                column, title, marks, sheet.delimiter, lambda row: sheet.place(rows[keep[row]]), context
            )
            data[title] = found / np.where(signs[title], 100, 1)
        elif any(texts[at]):
            data[title] = np.array([texts[at][row] or np.nan for row in keep], dtype=object)
    index = pd.Index([texts[key][row] if names[row] is None else names[row] for row in keep], name="asset")
    return _once_each(pd.DataFrame(data, index)), pd.DataFrame(signs, index)[~index.duplicated()]


def _layout(sheet: Sheet, known: Names) -> tuple[list[str], np.ndarray]:
    """The header, empty if there is none, and the rows under it. Titles and footers fill fewer cells than data."""
    cells = [[clean(cell) for cell in sheet.row(row)] for row in range(min(len(sheet), 200))]
    counts = [sum(map(bool, row)) for row in cells]
    usual = Counter(count for count in counts if count > 1).most_common(1)
    if not usual:
        raise DataError("It needs a column of tickers and at least one more, such as a sector or a weight.")
    named = [at for at, row in enumerate(cells) if counts[at] > 1 and words.best(row, words.LABELS) is not None]
    headed = (at for at in named if 2 * counts[at] > max(counts[other] for other in named))
    top = next(headed, next(at for at, count in enumerate(counts) if count >= usual[0][0]))
    first = cells[top] + [""] * (sheet.width - len(cells[top]))
    has_numbers = numbers.Column.of(pa.array(first, pa.large_string())).count > 0
    names_asset = any(known.get(cell) is not None for cell in first)
    is_data = words.best(first, words.LABELS) is None and (names_asset or has_numbers)
    rows = np.arange(top + (not is_data), len(sheet))
    for row in rows[sheet.widths[rows] > sheet.widths[top]] if sheet.delimiter else ():
        if any(sheet.row(row)[sheet.widths[top] :]):
            raise DataError(f"There are too many cells on {sheet.place(row)}. Quote the text that holds a separator.")
    while len(rows) and _is_footer(sheet.row(rows[-1]), known):
        rows = rows[:-1]
    return [""] * sheet.width if is_data else first, rows


def _is_footer(cells: list[str], known: Names) -> bool:
    texts = list(filter(None, cells))
    return len(texts) == 1 and " " in texts[0] and known.get(texts[0]) is None


def _once_each(frame: pd.DataFrame) -> pd.DataFrame:
    twice = frame[frame.index.duplicated(keep=False)]
    if len(twice) and (frame.dtypes == "float64").any():  # two lots of a holding, or a row entered twice?
        raise DataError(f"{twice.index[0]} has more than one row. Give each ticker one.")
    differing = twice.groupby(level=0).nunique().gt(1).any(axis=1)
    if differing.any():
        raise DataError(f"{differing.idxmax()} has rows that differ. Give each ticker one.")
    return frame[~frame.index.duplicated()]
