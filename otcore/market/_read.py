"""Read a user's file of dated series."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from otcore._checks import listed
from otcore.errors import DataError
from otcore.market._reader import blocks, sources, words
from otcore.market._reader.context import ChoiceError, Context, quoted
from otcore.market._reader.headings import clean
from otcore.market._reader.merging import merged
from otcore.market._reader.series import BlockReader, Series
from otcore.market._reader.sheet import Sheet
from otcore.market._reader.sources import Source
from otcore.market._table import Table
from otcore.market._units import Verdict, guess_unit, price_like
from otcore.text import counted


def read_table(
    source: Source,
    *,
    name: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    table: int | str | None = None,
    field: str | None = None,
) -> Table:
    """Read CSV, TSV, xlsx, xls or Parquet, plain or in gzip: wide, long, or the bars of one ticker.

    Parameters
    ----------
    source : path, bytes or open file
    name : str, optional
        The file's name, for messages and for a series that the file does not name.
    date_order : {"dmy", "mdy", "ymd"}, optional
        How to read 03/04/21, if no row settles it.
    decimal : {".", ","}, optional
        How to read 1,234, if no cell settles it.
    encoding : str, optional
        Of text that is not Unicode. By default it is guessed.
    table : int or str, optional
        Which of several tables or sheets to read: its number from 1, or part of its title. By default the first.
    field : str, optional
        Which column of a long table or of bars to read. By default the adjusted close, else the close.

    Returns
    -------
    Table
        The numbers as the file has them, oldest first, with their likely unit and a note for each decision taken.

    Raises
    ------
    DataError
        If the file is ambiguous, contradicts itself or is past the limits. The message names the place and the remedy.

    See Also
    --------
    build_market : Turn tables into a market.

    Examples
    --------
    Bars give their close, under the file's name:

    >>> text = "Datum;Hoch;Tief;Schluss\\n2. März 2021;11,0;9,5;10,5\\n3. März 2021;11,5;10,0;11,25"
    >>> table = read_table(text.encode(), name="ABC.csv")
    >>> table
    Table('ABC.csv', 1 series, 2 daily rows, 2021-03-02 to 2021-03-03, unit='prices')
    >>> table.frame["ABC"].tolist()
    [10.5, 11.25]
    >>> table.notes
    ('Schluss was read, and not Hoch, Tief.', 'Numbers have a decimal comma.')
    """
    name = name or sources.name_of(source)
    context = Context(date_order, decimal, encoding)
    with naming(name):
        parts = _read(sources.sheets(source, context), _stem(name), table, field, context)
        whole = merged([part.frame for part in parts])
        frame = whole.dropna(how="all").dropna(how="all", axis=1)
        if frame.empty:
            raise DataError("Every value in it is missing.")
    if len(frame) < len(whole):
        context.note(f"Dropped {counted(len(whole) - len(frame), 'date')} with no value.")
    if empty := [column for column in whole.columns if column not in frame.columns]:
        context.note(f"These series were left out, since they are empty: {listed(empty)}.")
    marked = any(part.percent for part in parts)
    guess = guess_unit(frame, marked, f"{parts[0].field} {parts[0].unit_text} {name}")
    chosen = words.key(parts[0].field)
    if chosen in words.ADJUSTED + words.CLOSES + words.UNADJUSTED and (parts[0].bars or price_like(frame).any()):
        guess = Verdict(
            "prices", "they are the closes of bars" if parts[0].bars else f"they are headed {quoted(parts[0].field)}"
        )
    adjusted = True if chosen in words.ADJUSTED else False if chosen in words.UNADJUSTED else None
    if parts[0].splits:
        adjusted = parts[0].dividends or None
    warnings = tuple(f"{name}: {warning}" for warning in context.warnings)
    return Table(
        frame,
        name,
        guess.unit,
        guess.reason,
        tuple(context.notes),
        parts[0].bars,
        guess.sure,
        adjusted,
        warnings,
        unit_marked=marked and guess.unit != "prices",
    )


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Put a file's name before the message of any DataError."""
    try:
        yield
    except DataError as error:
        error.args = (f"{name}: {error}",)
        raise


def _stem(name: str) -> str:
    """The ticker in a file's name."""
    stem = re.sub(r"(?i)(\.(csv|tsv|txt|tab|xls[xm]?|parquet|pq|gz|zip))+$", "", name)
    return re.sub(r"(?i)(?<=.)([ _-]+(historical[ _]data|history))?( \(\d+\))?$", "", stem, count=1) or "data"


def _read(sheets: list[Sheet], stem: str, table: int | str | None, field: str | None, context: Context) -> list[Series]:
    found = [parts for sheet in sheets for parts in blocks.tables(sheet)]
    if not found and max(map(len, sheets)) == 1:
        raise DataError("It has only one row. Give a header, and under it a row for each date.")
    if not found:
        start = quoted(" ".join(filter(None, sheets[0].row(min(1, len(sheets[0]) - 1)))))
        raise DataError(f"No column of dates was found in rows such as {start}. Give each row a date like 2021-06-30.")
    titles = [f"{number} {parts[0].title}".strip() for number, parts in enumerate(found, start=1)]
    if table is None:
        # A cover note may hold a date or two; the data is the first table of some size.
        sizes = [len(parts[0].rows) for parts in found]
        at = next(at for at, size in enumerate(sizes) if size >= min(10, max(sizes)))
    else:
        at = _position(table, titles)
    series = _side_by_side(found[at], stem, field, context)
    if len(found) == 1:
        return series
    names = [parts[0].sheet.title for parts in found]
    if table is None and series[0].unnamed and len(set(names)) == len(names):
        context.note("Each sheet holds one ticker, and gives it its name.")
        return [BlockReader(parts[0], parts[0].sheet.title, field, context).read() for parts in found[at:]]
    context.note(f"It holds {len(found)} tables, and number {at + 1} was read. They are: {'; '.join(titles[:12])}.")
    return series


def _side_by_side(parts: list[blocks.Block], stem: str, field: str | None, context: Context) -> list[Series]:
    """The series of a table in which each may have dates of its own, under a caption such as its ticker."""
    captions = [clean(caption) for caption in blocks.captions(parts)]
    stems = captions or [stem] * len(parts)
    series = [BlockReader(part, name, field, context).read() for part, name in zip(parts, stems, strict=True)]
    if (
        series[0].bars
        and not any(part.field for part in series[1:])
        and len(series) > 1
        and series[1].frame.shape[1] > 1
    ):
        context.note("Everything after the second column of dates was left out.")
        return [BlockReader(parts[0], stem, field, context).read()]
    names = [name for part in series for name in part.frame]
    if not captions or len(set(names)) == len(names):
        return series
    return [
        replace(part, frame=part.frame.add_prefix(f"{caption} "))
        if part.frame.shape[1] > 1
        else replace(part, frame=part.frame.set_axis([caption], axis=1))
        for part, caption in zip(series, captions, strict=True)
    ]


def _position(table: int | str, titles: list[str]) -> int:
    wanted = str(table).strip().casefold()
    pairs = [title.casefold().partition(" ")[::2] for title in titles]
    ranked = (
        [at for at, (number, _) in enumerate(pairs) if number == wanted],
        [at for at, (_, title) in enumerate(pairs) if title.partition(": ")[0] == wanted],
        [at for at, (_, title) in enumerate(pairs) if wanted in title and not wanted.isdigit()],
    )
    if not any(ranked):
        raise ChoiceError(f"It has no table {table}. Choose among: {'; '.join(titles[:12])}.", "table")
    return next(filter(None, ranked))[0]
