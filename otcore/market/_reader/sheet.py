"""The cells of a sheet or a text file, as trimmed text."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from otcore._checks import Bools, Ints
from otcore.market._reader.context import check_shape

_BLANKS = " \t\r\n\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff\x1a"
EXPONENT = "e0"
"""Ends a fraction that the file stores as a number, so that no decimal mark can make it ambiguous."""
_CHUNK = 200_000


@dataclass(frozen=True)
class Sheet:
    """Rows of any length, held end to end in one Arrow array so that millions of cells stay cheap."""

    cells: pa.Array  # its first cell is empty, and stands for every cell past the end of a row
    starts: Ints
    widths: Ints
    lines: Ints  # what the user's editor calls each row
    title: str = ""
    delimiter: str = ""  # empty unless the cells come from text

    @classmethod
    def from_rows(cls, rows: Iterable[tuple[int, Sequence[str]]], title: str = "", delimiter: str = "") -> Self:
        """A sheet from (line number, cells), without the empty rows."""
        chunks, pending, widths, lines, total = [], [""], [], [], 0
        for line, row in rows:
            if not any(cell.strip(_BLANKS) for cell in row):
                continue
            total += len(row)
            check_shape(_last_filled(row) if len(row) > 1000 else 0, total)
            pending.extend(row)
            widths.append(len(row))
            lines.append(line)
            if len(pending) > _CHUNK:
                chunks.append(_trimmed(pending))
                pending = []
        sizes = np.array(widths, dtype=np.intp)
        cells = pa.concat_arrays([*chunks, _trimmed(pending)])
        return cls(cells, 1 + np.cumsum(sizes) - sizes, sizes, np.array(lines, dtype=np.intp), title, delimiter)

    @classmethod
    def from_columns(cls, columns: Sequence[pa.Array], title: str = "") -> Self:
        count, width = len(columns[0]), len(columns)
        order = np.append(0, 1 + np.arange(count * width).reshape(width, count).T.ravel())
        cells = _trimmed(pa.concat_arrays([pa.array([""], pa.large_string()), *columns]).fill_null("")).take(order)
        return cls(cells, 1 + width * np.arange(count), np.full(count, width), 1 + np.arange(count), title)

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def width(self) -> int:
        return int(self.widths.max(initial=0))

    def row(self, row: int) -> list[str]:
        return list(self.cells.slice(self.starts[row], self.widths[row]).to_pylist())

    def column(self, column: int, rows: Ints | slice = slice(None)) -> pa.Array:
        return self.cells.take(np.where(column < self.widths[rows], self.starts[rows] + column, 0))

    def place(self, row: int) -> str:
        """Where a row is, for a message."""
        if self.delimiter:
            return f"line {self.lines[row]}"
        return f"row {self.lines[row]}" + (f" of {self.title}" if self.title else "")

    def between(self, first: int, stop: int) -> Self:
        """The columns from `first` up to `stop`."""
        widths = np.clip(self.widths - first, 0, stop - first)
        return replace(self, starts=np.where(widths > 0, self.starts + first, 0), widths=widths)

    def transposed(self, first_row: int) -> "Sheet":
        rows = np.arange(first_row, len(self))
        check_shape(len(rows), len(rows) * self.width)
        return Sheet.from_rows(((at + 1, self.column(at, rows).to_pylist()) for at in range(self.width)), self.title)


def matches(cells: pa.Array, pattern: str) -> Bools:
    """Which cells match the whole of `pattern`, in any letter case."""
    return np.asarray(pc.match_substring_regex(cells, f"(?is)^(?:{pattern})$"), dtype=bool)


def filled(cells: pa.Array) -> Bools:
    return np.asarray(pc.binary_length(cells)) > 0


def _trimmed(cells: Sequence[str] | pa.Array) -> pa.Array:
    return pc.utf8_trim(pa.array(cells, pa.large_string()), _BLANKS)


def _last_filled(row: Sequence[str]) -> int:
    return next(at + 1 for at in reversed(range(len(row))) if row[at])
