"""From a block of dated rows to one column a series, whether it is wide, long, or the bars of one ticker."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from otcore._checks import Bools, Floats, listed
from otcore.errors import DataError
from otcore.market._reader import adjustments, dates, fields, headings, long, numbers
from otcore.market._reader.blocks import Block
from otcore.market._reader.context import Context, quoted
from otcore.market._reader.merging import one_row_a_date
from otcore.market._reader.sheet import filled, matches
from otcore.text import counted

_WORD = r"(\pL{4}|\p{Lo}{2}|div)"


@dataclass(frozen=True)
class Series:
    """The series of one block, and what the file says about them."""

    frame: pd.DataFrame
    field: str = ""  # the heading that was chosen among several
    percent: bool = False  # the numbers carry percent signs
    bars: bool = False  # it also has opens, highs and lows
    unnamed: bool = False  # the one series is named after the file
    unit_text: str = ""  # titles, which may name the unit
    splits: bool = False  # another column says how to adjust its prices for splits, and that was done
    dividends: bool = False  # the same for dividends


class BlockReader:
    def __init__(self, block: Block, stem: str, field: str | None, context: Context) -> None:
        self.block, self.stem, self.field, self.context = block, stem, field, context
        self.columns = _columns(block)

    def read(self) -> Series:
        self.block.check_skipped(self.context)
        if not any(column.numeric for column in self.columns.values()):
            raise DataError("It has dates but no column of numbers. If its cells are formulas, save their values.")
        self._drop_events()
        self._check_widths()
        self._drop_row_numbers()
        index = self._dates()
        texts = {at: self.heads[at].text for at in self.columns}
        keys = long.keys(texts, self.columns, index, self.stem, self.context)
        numeric = [at for at, column in self.columns.items() if column.numeric and at not in keys.columns]
        if not numeric:
            raise DataError("It has dates and names but no column of numbers.")
        candidates = {at: self.columns[at] for at in numeric}
        choice = fields.choose(candidates, self.heads, index, keys, self.field, self.context)
        chosen = list(choice.names)
        if unused := [self._name(at) for at in self.columns if at not in numeric and at not in keys.columns]:
            self.context.note(f"These columns were left out, since they hold no numbers: {listed(unused)}.")
        self._note_empty_columns()
        frame = self._frame(choice, chosen, index, keys, self.context)
        splits = dividends = False
        if choice.field and len(chosen) == 1 and keys.fields is None:
            others = adjustments.Companions(
                {at: texts[at] for at in numeric if at not in chosen},
                lambda at: self._frame(choice, [at], index, keys, replace(self.context, notes=[])),
            )
            asked = self.field is not None
            frame, splits, dividends = adjustments.adjusted(frame, choice.field, others, asked, self.context)
        percent = 2 * sum(self.columns[at].percent for at in chosen) > len(chosen)
        unnamed = keys.names is None and bool(choice.field) and not choice.names[chosen[0]]
        return Series(frame, choice.field, percent, choice.bars, unnamed, self.block.unit_text, splits, dividends)

    def _frame(
        self, choice: fields.Choice, columns: list[int], index: pd.DatetimeIndex, keys: long.Keys, context: Context
    ) -> pd.DataFrame:
        """The numbers of `columns` by date, under the names of the chosen series."""
        values = np.column_stack([self._values(at, context) for at in columns])
        if keys.names is not None:
            frame = long.pivot(np.where(choice.rows, values[:, 0], np.nan), index, keys.names, self.place, context)
        else:
            names = [name or (self.stem if choice.field else self._name(at)) for at, name in choice.names.items()]
            frame = one_row_a_date(pd.DataFrame(values, index, names), context)
        return pd.DataFrame(numbers.without_sentinels(frame.to_numpy(), context), frame.index, frame.columns)

    @cached_property
    def heads(self) -> list[headings.Heading]:
        return headings.find(self.block, list(self.columns), self.context)

    def place(self, at: int) -> str:
        return self.block.sheet.place(self.block.rows[at])

    def _name(self, at: int) -> str:
        return self.heads[at].text or (self.stem if len(self.columns) == 1 else f"{self.stem} {at + 1}")

    def _drop_events(self) -> None:
        """Price histories give a dividend or a split a dated row of its own, with words where the prices belong."""
        numeric = [column for column in self.columns.values() if column.numeric]
        if not any(column.unread.any() for column in numeric):
            return
        figures = sum(~np.isnan(column.point) | ~np.isnan(column.comma) for column in numeric)

        def say(pattern: str) -> Bools:
            return np.any([column.unread & matches(column.cells, pattern) for column in numeric], axis=0)

        sheet, rows = self.block.sheet, self.block.rows
        shared = sheet.column(self.block.date_column, rows).to_pandas().duplicated(keep=False).to_numpy()
        event = say(r".*(divid|split|distrib).*")
        amount = say(rf".*\pN.*{_WORD}.*|.*{_WORD}.*\pN.*") & (event | (len(numeric) > 2) | shared)
        events = (amount & (figures == 0)) | (event & (figures == 1) & (len(numeric) > 2))
        if events.any() and not events.all():
            first = rows[events.argmax()]
            text = quoted(" ".join(dict.fromkeys(filter(None, sheet.row(first)))))
            self.context.note(
                f"Skipped {counted(events.sum(), 'row')} with a dividend, a split or another event in place of prices, "
                f"from {sheet.place(first)}: {text}."
            )
            self.block = replace(self.block, rows=rows[~events])
            self.columns = _columns(self.block)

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
            self.context.note(f"These columns were left out, since they are empty: {listed(dict.fromkeys(empty))}.")

    def _dates(self) -> pd.DatetimeIndex:
        coded = pc.dictionary_encode(self.block.sheet.column(self.block.date_column, self.block.rows))
        codes = np.asarray(coded.indices)
        days = dates.parse(
            coded.dictionary.to_pylist(), lambda at: self.place(int((codes == at).argmax())), self.context
        )
        return pd.DatetimeIndex(days[codes].astype("datetime64[us]"), name="date")

    def _values(self, at: int, context: Context) -> Floats:
        name = self.heads[at].series or self._name(at)
        return numbers.values(self.columns[at], name, self._marks, self.block.sheet.delimiter, self.place, context)

    @cached_property
    def _marks(self) -> frozenset[str]:
        return numbers.proven_marks(self.columns.values())


def _columns(block: Block) -> dict[int, numbers.Column]:
    cells = ((at, block.sheet.column(at, block.rows)) for at in range(block.sheet.width) if at != block.date_column)
    return {at: numbers.Column.of(column) for at, column in cells if filled(column).any()}
