"""From a block of dated rows to one column a series, whether it is wide, long, or the bars of one ticker."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from otcore._checks import Floats, listed
from otcore.errors import DataError
from otcore.market._reader import dates, headings, long, numbers, words
from otcore.market._reader.blocks import Block
from otcore.market._reader.context import ChoiceError, Context
from otcore.market._reader.merging import one_row_a_date
from otcore.market._reader.sheet import filled
from otcore.text import counted


@dataclass(frozen=True)
class Series:
    """The series of one block, and what the file says about them."""

    frame: pd.DataFrame
    field: str = ""  # the heading that was chosen among several
    percent: bool = False  # the numbers carry percent signs
    bars: bool = False  # it also has opens, highs and lows
    unnamed: bool = False  # the one series is named after the file


class BlockReader:
    def __init__(self, block: Block, stem: str, field: str | None, context: Context) -> None:
        self.block, self.stem, self.field, self.context = block, stem, field, context
        cells = ((at, block.sheet.column(at, block.rows)) for at in range(block.sheet.width) if at != block.date_column)
        self.columns = {at: numbers.Column.of(column) for at, column in cells if filled(column).any()}

    def read(self) -> Series:
        self.block.check_skipped(self.context)
        if not any(column.numeric for column in self.columns.values()):
            raise DataError("It has dates but no column of numbers. If its cells are formulas, save their values.")
        self._check_widths()
        self._drop_row_numbers()
        index = self._dates()
        texts = {at: self.heads[at].text for at in self.columns}
        keys = long.keys(texts, self.columns, index, self.context)
        numeric = [at for at, column in self.columns.items() if column.numeric and at not in keys.columns]
        if not numeric:
            raise DataError("It has dates and names but no column of numbers.")
        chosen, field = self._choose(numeric, is_long=keys.names is not None)
        if unused := [self._name(at) for at in self.columns if at not in numeric and at not in keys.columns]:
            self.context.note(f"Left out, since they hold no numbers: {listed(unused)}.")
        self._note_empty_columns()
        values = np.column_stack([self._values(at) for at in chosen])
        unnamed = False
        if keys.names is not None:
            frame = long.pivot(values[:, 0], index, keys.names, self.place, self.context)
        else:
            unnamed = bool(field) and not self.heads[chosen[0]].series
            names = [self.heads[at].series or (self.stem if field else self._name(at)) for at in chosen]
            frame = one_row_a_date(pd.DataFrame(values, index, names), self.context)
        frame = pd.DataFrame(numbers.without_sentinels(frame.to_numpy(), self.context), frame.index, frame.columns)
        percent = 2 * sum(self.columns[at].percent for at in chosen) > len(chosen)
        bars = bool(field) and any(words.key(text) in words.BARS for text in texts.values())
        return Series(frame, field, percent, bars, unnamed)

    @cached_property
    def heads(self) -> list[headings.Heading]:
        return headings.find(self.block, list(self.columns), self.context)

    def place(self, at: int) -> str:
        return self.block.sheet.place(self.block.rows[at])

    def _name(self, at: int) -> str:
        return self.heads[at].text or (self.stem if len(self.columns) == 1 else f"{self.stem} {at + 1}")

    def _check_widths(self) -> None:
        """In text, a row with more cells than the header has a stray separator, and its numbers are out of place."""
        sheet, rows = self.block.sheet, self.block.rows
        if not sheet.delimiter:
            return
        widths = sheet.widths[rows]
        named = max((at + 1 for at, head in enumerate(self.heads[: sheet.width]) if head.text), default=0)
        usual = max(named, int(sheet.widths[self.block.above[-1]])) if named else int(np.median(widths))
        for at, column in self.columns.items():
            if at >= usual and column.count:
                row = int(filled(column.cells).argmax())
                raise DataError(
                    f"There are {widths[row]} cells on {self.place(row)}, and {usual} were expected. "
                    f"If numbers hold the separator {sheet.delimiter!r}, put them in quotation marks."
                )
        if (short := widths < named).any():
            where = self.place(int(short.argmax()))
            if sheet.delimiter == " ":
                raise DataError(f"A cell is missing on {where}, and spaces do not show which. Save it as CSV.")
            self.context.note(f"The last cells are missing in {counted(short.sum(), 'row')}, first on {where}.")

    def _drop_row_numbers(self) -> None:
        """pandas and R write the number of each row in a first column with no heading."""
        if 0 in self.columns and not self.heads[0].text and len(self.columns) > 1 and any(h.text for h in self.heads):
            counter = self.columns[0].point
            if (counter == np.round(counter)).all():
                del self.columns[0]

    def _note_empty_columns(self) -> None:
        named = {self.heads[at].series or self.heads[at].text for at in self.columns}
        heads = (head for at, head in enumerate(self.heads) if at != self.block.date_column)
        if empty := [name for head in heads if (name := head.series or head.text) and name not in named]:
            self.context.note(f"Left out, since they are empty: {listed(dict.fromkeys(empty))}.")

    def _dates(self) -> pd.DatetimeIndex:
        coded = pc.dictionary_encode(self.block.sheet.column(self.block.date_column, self.block.rows))
        codes = np.asarray(coded.indices)
        days = dates.parse(
            coded.dictionary.to_pylist(), lambda at: self.place(int((codes == at).argmax())), self.context
        )
        return pd.DatetimeIndex(days[codes].astype("datetime64[us]"), name="date")

    def _choose(self, numeric: list[int], is_long: bool) -> tuple[list[int], str]:
        """The columns to read, and their field if the table has several fields for each series."""
        texts = [self.heads[at].text for at in numeric]
        keys = [words.key(text) for text in texts]
        layered = any(self.heads[at].series for at in numeric)
        wanted = words.VALUES if self.field is None else (words.key(self.field),)
        best = words.best(texts, wanted)
        if is_long and self.field is None and len(texts) == 1:
            best = 0
        if best is None:
            if is_long or self.field is not None:
                problem = "It has several numbers for each name" if self.field is None else f"It has no {self.field}"
                raise ChoiceError(f"{problem}. Set the field to one of {listed(dict.fromkeys(texts), 12)}.", "field")
            return numeric, ""
        # LOW, OPEN and NAV are tickers too: a wide table is one of bars only if fields make up much of it.
        known = sum(key in words.FIELDS for key in keys)
        of_bars = known == sum(map(bool, keys)) or (known >= 3 and 4 * known >= len(keys))
        if not (is_long or layered or of_bars or self.field):
            return numeric, ""
        if layered:
            groups: dict[str, list[int]] = {}
            for at in numeric:
                groups.setdefault(self.heads[at].series, []).append(at)
            picks = ((group, words.best([self.heads[at].text for at in group], wanted)) for group in groups.values())
            chosen = [group[pick] for group, pick in picks if pick is not None]
        elif keys.count(keys[best]) > 1:
            raise DataError(f"It has more than one column named {texts[best]}. Head each with its own ticker.")
        else:
            chosen = [numeric[best]]
        taken = dict.fromkeys(self.heads[at].text for at in chosen)
        if others := [text for text in dict.fromkeys(texts) if text and text not in taken]:
            self.context.note(f"Took {listed(taken)}, and left {listed(others, 8)}.")
        return chosen, texts[best] or self.stem

    def _values(self, at: int) -> Floats:
        name = self.heads[at].series or self._name(at)
        return numbers.values(self.columns[at], name, self._marks, self.block.sheet.delimiter, self.place, self.context)

    @cached_property
    def _marks(self) -> frozenset[str]:
        return numbers.proven_marks(self.columns.values())
