"""Find the dates in a sheet, and with them its tables: runs of dated rows under a heading."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow.compute as pc

from otcore._checks import Ints
from otcore.errors import DataError
from otcore.market._reader import words
from otcore.market._reader.context import Context, quoted
from otcore.market._reader.sheet import Sheet
from otcore.market._reader.spelling import BARE_KINDS, spelling
from otcore.text import counted

_SAMPLE_ROWS, _HEAD_ROWS = 24, 60
_NUMBER = re.compile(r"\W{0,3}\d[\d.,\s']*(e[+-]?\d+)?\W{0,3}", re.I)
_NAME = re.compile(r"[^\W\d_]{2}")
_SUMMARY = re.compile(r"(?i)\W*(sub|grand )?(total|sum|mean|average|avg|min|max|median|count|std|gesamt|mittel)")


@dataclass
class Block:
    """One table: the dated rows, the undated rows above them, and those passed over among or below them."""

    sheet: Sheet
    date_column: int
    above: list[int]
    rows: Ints
    skipped: list[int] = field(default_factory=list)

    @property
    def title(self) -> str:
        """The sheet's name, and the nearest line above that is only a title."""
        texts = ([cell for cell in self.sheet.row(row) if cell] for row in reversed(self.above[-4:]))
        line = next(
            (cells[0][:80] for cells in texts if len(cells) == 1 and words.key(cells[0]) not in words.DATES), ""
        )
        return ": ".join(filter(None, [self.sheet.title, line]))

    @property
    def unit_text(self) -> str:
        """What the rows above may say of all the numbers: the sheet's name, its titles, and a row of units."""
        rows = [set(self.sheet.row(row)) - {""} for row in self.above[-6:]]
        texts = [text for cells in rows if len(cells) == 1 or (len(cells) == 2 and "%" in cells) for text in cells]
        # The percent sign of "Top 30%" is no unit.
        return re.sub(r"\d ?%", "", "; ".join([self.sheet.title, *texts]))

    def check_skipped(self, context: Context) -> None:
        """Refuse a row of numbers whose date cannot be read, and note the other rows that were passed over."""
        for row in [*self.above[-1:], *self.skipped]:
            cells = self.sheet.row(row)
            date = "".join(cells[self.date_column : self.date_column + 1])
            if not _has_numbers(cells, self.date_column) or _SUMMARY.match(date) or words.key(date) in words.DATES:
                continue
            fractions = len(self.above) > 1 and any(re.fullmatch(r"-?\d+[.,]0*[1-9]\d*(e0)?", cell) for cell in cells)
            among = (row > self.rows[0] or fractions) and row < self.rows[-1]
            if among or re.match(r"\d+[-/. ]?\w+[-/. ]?\d|\w{3,9} \d+, \d", date):
                problem = f"{quoted(date)} is not a date" if date else "there are numbers but no date"
                raise DataError(f"On {self.sheet.place(row)}, {problem}. Correct or delete that row.")
        if self.skipped:
            text = quoted(" ".join(filter(None, self.sheet.row(self.skipped[0]))))
            where = self.sheet.place(self.skipped[0])
            context.note(f"Skipped {counted(len(self.skipped), 'row')} with no date, from {where}: {text}.")


def tables(sheet: Sheet) -> list[list[Block]]:
    """The tables of a sheet from the top. One with several parts has series side by side, each with its own dates."""
    columns = _date_columns(sheet)
    if all(kind in BARE_KINDS for kind in columns.values()):
        if joined := _with_joined_dates(sheet):
            return [[block] for block in _blocks(joined, 0, "day")]
        across = (row for row in range(min(len(sheet) - 1, _HEAD_ROWS)) if _runs_across(sheet.row(row)))
        if (row := next(across, None)) is not None:
            return [[block] for block in _blocks(sheet.transposed(row), 0, "day")]
    if not columns:
        return []
    firsts = list(columns)
    stops = [*firsts[1:], sheet.width]
    if (
        len(firsts) > 1
        and (step := min(np.subtract(stops, firsts))) > 1
        and firsts[0] < max(step, stops[0] - firsts[0])
    ):
        spans = zip(firsts, stops, strict=True)
        parts = [next(_blocks(sheet.between(at, stop), 0, columns[at]), None) for at, stop in spans]
        if all(part and any(_has_numbers(part.sheet.row(row), 0) for row in part.rows[::-1][:50]) for part in parts):
            return [[part for part in parts if part]]
    column = min(firsts, key=lambda at: (_heading_rank(sheet, at), -pc.count_distinct(sheet.column(at)).as_py()))
    return [[block] for block in _blocks(sheet, column, columns[column])]


def captions(parts: list[Block]) -> list[str]:
    """What tells apart the parts of a table: the nearest line above them in which each has a text of its own."""
    for row in reversed(parts[0].above if len(parts) > 1 else []):
        lines = [[cell for cell in part.sheet.row(row) if cell and not _is_day(cell)] for part in parts]
        common = set.intersection(*map(set, lines))
        texts = [own[0] for cells in lines if (own := [cell for cell in cells if cell not in common])]
        if len(set(texts)) == len(parts) and all(row < part.rows[0] for part in parts):
            return texts
    return []


def _is_day(cell: str) -> bool:
    return words.key(cell) in words.DATES or bool((spelled := spelling(cell)) and spelled.kind == "day")


def _with_joined_dates(sheet: Sheet) -> Sheet | None:
    """If the year, the month and perhaps the day have a column each, a sheet with one date column in their place."""
    for top in range(min(len(sheet), _HEAD_ROWS)):
        keys = [words.DATE_PARTS.get(words.key(cell)) for cell in sheet.row(top)]
        if "year" in keys and "month" in keys:
            parts = [keys.index(word) for word in ("year", "month", "day") if word in keys]

            def joined(row: int, parts: list[int] = parts, top: int = top) -> list[str]:
                cells = sheet.row(row)
                date = "date" if row == top else "-".join(cells[at] for at in parts if at < len(cells))
                return [date, *(cell for at, cell in enumerate(cells) if at not in parts)]

            rows = ((sheet.lines[row], joined(row)) for row in range(top, len(sheet)))
            return Sheet.from_rows(rows, sheet.title, sheet.delimiter)
    return None


def _date_columns(sheet: Sheet) -> dict[int, str]:
    """The columns that hold dates, each with its commonest kind of spelling."""
    sample = np.unique(np.linspace(0, len(sheet) - 1, _SAMPLE_ROWS).astype(np.intp))
    found: dict[int, str] = {}
    stamped, first = [], None
    for column in range(sheet.width):
        cells = _with_digits(sheet, column, sample)
        if 8 * len(cells) <= len(sample):  # perhaps a short series beside long ones
            cells = _with_digits(sheet, column, slice(_HEAD_ROWS))
            cells *= len(cells) > 4
        spellings = [spelled for cell in cells if (spelled := spelling(cell))]
        if 2 * len(spellings) >= len(cells) and 8 * len(spellings) > len(sample):
            found[column] = Counter(spelled.kind for spelled in spellings).most_common(1)[0][0]
            # Unix times repeat their time of day, which large amounts do not.
            if found[column] == "unix" and 2 * len({spelled.clock for spelled in spellings}) <= len(spellings):
                stamped.append(column)
        if first is None and 2 * len(cells) > len(sample) and len(set(cells)) > 1:
            first = column
    if spelled_out := {column: kind for column, kind in found.items() if kind not in BARE_KINDS}:
        return spelled_out
    ranks = {column: rank for column in found if (rank := _heading_rank(sheet, column)) < len(words.DATES)}
    headed = [column for column, rank in ranks.items() if rank == min(ranks.values())]
    unheaded = [at for at, kind in found.items() if kind == "yyyymmdd" or (at in (0, first) and kind.startswith("y"))]
    counted_days = [at for at in {0, first} & found.keys() if at is not None and _counts_days(sheet, at)]
    return {column: found[column] for column in headed or sorted(unheaded + stamped)[:1] or sorted(counted_days)[:1]}


def _counts_days(sheet: Sheet, column: int) -> bool:
    """Whether a column of five-digit numbers steps one way by days, weeks or months, as a spreadsheet's dates do."""
    spellings = map(spelling, _with_digits(sheet, column, slice(_HEAD_ROWS)))
    steps = np.diff([x.dates[""].toordinal() for x in spellings if x and x.kind == "serial"])
    one_way = len(steps) > 3 and ((steps > 0).all() or (steps < 0).all())
    return bool(one_way and np.isin(np.abs(steps), [1, 3, 7, 28, 29, 30, 31, 32, 33]).mean() > 0.8)


def _with_digits(sheet: Sheet, column: int, rows: Ints | slice) -> list[str]:
    return [cell for cell in sheet.column(column, rows).to_pylist() if re.search(r"\d", cell)]


def _heading_rank(sheet: Sheet, column: int) -> int:
    keys = {words.key(cell) for cell in sheet.column(column, slice(_HEAD_ROWS)).to_pylist()}
    return next((rank for rank, word in enumerate(words.DATES) if word in keys), len(words.DATES))


def _runs_across(cells: list[str]) -> bool:
    dated = sum(bool((spelled := spelling(cell)) and spelled.kind not in BARE_KINDS) for cell in cells)
    return dated >= max(3, 0.7 * len(cells))


def _blocks(sheet: Sheet, column: int, kind: str) -> Iterator[Block]:
    coded = pc.dictionary_encode(sheet.column(column))
    codes = np.asarray(coded.indices)
    kinds = np.array([spelled.kind if (spelled := spelling(cell)) else "" for cell in coded.dictionary.to_pylist()])
    # Among spelled-out dates, a plain number is a date only if a spreadsheet could have lost its format.
    dated = (kinds != "") & ((kind in BARE_KINDS) | ~np.isin(kinds, ["yyyy", "yyyymm", "yyyy.mm", "unix"]))
    rows = np.flatnonzero(dated[codes])
    block, end = None, 0
    for run in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1) if len(rows) else []:
        gap = list(range(end, run[0]))
        if len(run) < 3 and (block is None or len(gap) > 0) and not any(_is_data(sheet, row, column) for row in run):
            continue  # a date in a title or a footer
        if block is None:
            block = Block(sheet, column, gap, run)
        elif _continues(block, gap, kinds[codes[run[0]]] == kinds[codes[block.rows[0]]], codes, run):
            block.rows, block.skipped = np.append(block.rows, run), block.skipped + gap
        else:
            yield _one_kind(block, kinds[codes[block.rows]])
            block = Block(sheet, column, gap, run)
        end = run[-1] + 1
    if block is not None:
        block.skipped += range(end, len(sheet))
        yield _one_kind(block, kinds[codes[block.rows]])


def _one_kind(block: Block, kinds: np.ndarray) -> Block:
    """Set aside the rows that are a year or a count among plain-number dates, for `check_skipped` to judge."""
    usual = Counter(kinds.tolist()).most_common(1)[0][0]
    if usual.startswith("yyyy"):
        odd = (kinds != usual) & np.isin(kinds, BARE_KINDS) & ((kinds != "serial") | (usual != "yyyymm"))
        block.rows, block.skipped = block.rows[~odd], sorted([*block.skipped, *block.rows[odd].tolist()])
    return block


def _continues(block: Block, gap: list[int], same_kind: bool, codes: Ints, run: Ints) -> bool:
    """Whether the dated rows after `gap` belong to `block`: no heading comes between, or only a repeat of its own."""
    sheet, column = block.sheet, block.date_column
    own = [sheet.row(row) for row in block.above]
    texts = [sheet.row(row) for row in gap]
    headings = [cells for cells in texts if _is_heading(cells, column, sheet.widths[run[0]]) or cells in own[-1:]]
    if not headings:
        return True
    # A long table may be cut into sections by titles, such as the name of each fund house. Its rows name themselves.
    titled = all(sum(map(bool, cells)) == 1 for cells in headings)
    if titled and same_kind and all(_has_name(sheet.row(row), column) for row in (block.rows[-1], run[0])):
        return True
    if any(cells not in own for cells in headings) or not same_kind:
        return False
    return all(cells in own for cells in texts) or not np.isin(codes[run], codes[block.rows]).any()


def _is_heading(cells: list[str], date_column: int, width: int) -> bool:
    others = [cell for at, cell in enumerate(cells) if cell and at != date_column]
    date = words.key("".join(cells[date_column : date_column + 1]))
    named = date in words.DATES or not (date or _has_numbers(cells, date_column))
    return bool(others) and (named or (len(others) >= max(2, width - 1) and not _has_numbers(cells, date_column)))


def _has_name(cells: list[str], date_column: int) -> bool:
    return any(_NAME.search(cell) for at, cell in enumerate(cells) if at != date_column)


def _is_data(sheet: Sheet, row: int, date_column: int) -> bool:
    cells = sheet.row(row)
    return any(re.search(r"\d", cell) and len(cell) < 30 for at, cell in enumerate(cells) if at != date_column)


def _has_numbers(cells: list[str], date_column: int) -> bool:
    return any(_NUMBER.fullmatch(cell) for at, cell in enumerate(cells) if at != date_column)
