"""Find the header among the rows above a table: for each column a series name, a field such as Close, or both."""

import re
import unicodedata
from collections import Counter
from typing import NamedTuple

from otcore.errors import DataError
from otcore.market._reader import words
from otcore.market._reader.blocks import Block
from otcore.market._reader.context import Context, quoted
from otcore.text import counted, unguard

_MOST_ROWS = 12
_CODE = re.compile(r"-?\d\d?([.,]0+)?")


class Heading(NamedTuple):
    text: str
    series: str = ""  # set when `text` is a field of a named series


def clean(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", unguard(text)).split())


def find(block: Block, used: list[int], context: Context) -> list[Heading]:
    """A heading for every column of the block. `used` are the columns that hold data, the dates aside."""
    width = block.sheet.width + 1
    rows = [_aligned(block, row, used) for row in block.above[-_MOST_ROWS:]]
    rows = [row + [""] * (width - len(row)) for row in rows]
    rows = [row for row in rows if any(row[at].strip("-–—=_ ") for at in used)]
    if two_levels := _two_levels(rows[-3:], used, block.date_column):
        return two_levels

    def merit(number: int) -> tuple[bool, ...]:
        row = rows[number]
        names = [row[at] for at in used if row[at]]
        corner = words.key(row[block.date_column])
        codes = all(_CODE.fullmatch(name) for name in names)
        full, varied, distinct = 2 * len(names) >= len(used), len(set(names)) > 1, len(set(names)) == len(names)
        return full, corner in words.DATES or not codes, varied, corner in words.DATES, corner in words.LABELS, distinct

    if not rows:
        context.note("It has no header row, so its columns are named after the file.")
        return [Heading("")] * width
    number = max(reversed(range(len(rows))), key=merit)
    header = rows[number]
    if below := rows[number + 1 :]:
        text = quoted(" ".join(filter(None, below[0])))
        context.note(f"Skipped {counted(len(below), 'row')} under the header: {text}.")
    around = [*rows[number + 1 :][:1], *rows[:number][::-1]]
    return joined(header, used) or [Heading(text) for text in _told_apart(header, around, used, block.date_column)]


def _told_apart(header: list[str], around: list[list[str]], used: list[int], date_column: int) -> list[str]:
    """`header`, in which a name that repeats is completed from the rows around it."""
    for row in around:
        counts = Counter(header[at] for at in used)
        repeated = {at for at in used if header[at] and counts[header[at]] > 1}
        cells = _spread(row, date_column) if len(repeated) == len(used) else row
        if len({cells[at] for at in repeated}) > 1:
            header = [f"{cells[at]} {text}".strip() if at in repeated else text for at, text in enumerate(header)]
    return header


def _aligned(block: Block, row: int, used: list[int]) -> list[str]:
    cells = [clean(cell) for cell in block.sheet.row(row)]
    if row != block.above[-1] or not block.sheet.delimiter:
        return cells
    width = int(block.sheet.widths[block.rows].max())
    if block.sheet.delimiter == " " and len(cells) > width:
        raise DataError("Its columns are set apart by spaces, and so are the words of its header. Save it as CSV.")
    # R and fixed-width reports give the first column no heading.
    unheaded = len(cells) == width - 1 == used[-1] and words.key(cells[0]) not in words.DATES
    return ["", *cells] if unheaded and block.date_column == 0 and (width > 2 or not cells[0].count(" ")) else cells


def _two_levels(rows: list[list[str]], used: list[int], date_column: int) -> list[Heading] | None:
    """Headings from a row of fields and a row of tickers next to it, in either order."""
    for at, fields in enumerate(rows):
        keys = [words.key(fields[column]) for column in used if fields[column]]
        if not set(keys) & set(words.VALUES) or sum(key in words.FIELDS for key in keys) < 0.7 * len(keys):
            continue
        for names in rows[at + 1 : at + 2] + rows[max(at - 1, 0) : at]:
            pairs = list(zip(_spread(fields, date_column), _spread(names, date_column), strict=True))
            repeated = len({pairs[column][0] for column in used}) < len(used)
            labelled = words.key(names[date_column]) in words.LABELS or words.key(fields[date_column]) == "price"
            uniform = len(used) > 2 and len({names[column] for column in used}) == 1
            if (repeated or labelled or uniform) and len({pairs[column] for column in used}) == len(used):
                return [Heading(*pair) for pair in pairs]
    return None


def _spread(cells: list[str], date_column: int) -> list[str]:
    """A merged cell heads the empty ones to its right."""
    result = [""]
    for at, cell in enumerate(cells):
        result.append("" if at == date_column else cell or result[-1])
    return result[1:]


def joined(header: list[str], used: list[int]) -> list[Heading] | None:
    """Headings from cells such as AAPL.Close or Close_AAPL, if they all are such and the fields differ."""
    headings = [_split(text) for text in header]
    if all(headings[at].series for at in used) and len({words.key(headings[at].text) for at in used}) > 1:
        return headings if any(words.key(headings[at].text) in words.BARS + words.ADJUSTED for at in used) else None
    return None


def _split(text: str) -> Heading:
    if words.key(text) in words.FIELDS:
        return Heading(text)
    cuts = [(text[: found.start()], text[found.end() :]) for found in re.finditer(r"[\s._:,]+", text[:80])]
    options = [*cuts, *((right, left) for left, right in cuts)]
    known = [Heading(field, series.strip("()'\"")) for series, field in options if words.key(field) in words.FIELDS]
    return max(known, key=lambda heading: len(heading.text), default=Heading(text))
