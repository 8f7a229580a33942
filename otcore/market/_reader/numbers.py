"""Numbers as people write them: either decimal mark, grouped digits, currency and percent signs."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from otcore._checks import Bools, Floats
from otcore.errors import DataError
from otcore.market._reader.context import ChoiceError, Context, quoted
from otcore.market._reader.sheet import filled, matches
from otcore.text import counted

_PLAIN = r"-?\d+(\.\d+)?(e[+-]?\d+)?"
_MISSING = r"|[.?\-–—]+|n\.?[/ ]?[ad]\.?|<na>|na[nt]|null|none|nil|missing|#[a-z/ ]+(0!|[!?])?"
_CURRENCY = (
    r"(?i)(?:us|[cars]|au|ca|hk|nz)?\p{Sc}|usd|eur|gb[px]|chf|jpy|cad|aud|nzd|cny|hkd|sgd|sek|nok|dkk|pln|czk|huf|inr|"
    r"krw|brl|mxn|zar|kr\.?|zł|kč|fr\.|rs\.?|円|元"
)
_REWRITES = (
    (_CURRENCY + r"""|%|^['=]|"|^\+""", ""),
    (r"[−–‐‑]", "-"),
    (r"(\d)[\p{Zs}'’](\d{3})", r"\1\2"),
    (r"(\d)[\p{Zs}'’](\d{3})", r"\1\2"),  # matches cannot overlap, so every other group is left after one pass
    (r"^\p{Zs}+|\p{Zs}+$", ""),
    (r"^\(\p{Zs}*(.*?)\p{Zs}*\)$|^(.*\d)-$", r"-\1\2"),
    (r"^(-?)\+?\p{Zs}*", r"\1"),
    (r"(\d)\p{Zs}?p$", r"\1"),  # pence
    (r"(\d)\p{Zs}?[kK]$", r"\1e3"),
    (r"(\d)\p{Zs}?M$", r"\1e6"),
    (r"(\d)\p{Zs}?B$", r"\1e9"),
)
_POINT = r"-?((\d+|[1-9]\d{0,2}(,\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?|\.\d+)(e[+-]?\d+)?"
_COMMA = r"-?((\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?|,\d+)(e[+-]?\d+)?"
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_SENTINELS = (-99.99, -999.0, -999.99, -9999.0, -99999.0)


@dataclass(frozen=True)
class Column:
    """The cells of one column, read both ways: with a decimal point and with a decimal comma. NaN where invalid."""

    cells: pa.Array
    point: Floats
    comma: Floats
    unread: Bools  # neither a number nor a sign for "missing"
    marks: frozenset[str]  # the decimal marks that some cell proves
    percent: bool

    @classmethod
    def of(cls, cells: pa.Array) -> Self:
        plain = matches(cells, _PLAIN)
        point, comma = np.full((2, len(cells)), np.nan)
        point[plain] = pc.cast(cells.filter(plain), pa.float64())
        stored = np.asarray(pc.match_substring(cells, "e"), dtype=bool)
        either = plain & (stored | ~np.asarray(pc.match_substring(cells, "."), dtype=bool))
        comma[either] = point[either]
        grouped = plain & matches(cells, r"-?[1-9]\d{0,2}\.\d{3}")
        comma[grouped] = np.round(1000 * point[grouped])

        unread, percent = ~plain & filled(cells), False
        if unread.any():
            unread[unread] = ~matches(cells.filter(unread), _MISSING)
            rest = cells.filter(unread)
            if matches(rest, r".*[０-９].*").any():
                rest = pa.array([cell.translate(_FULL_WIDTH) for cell in rest.to_pylist()], rest.type)
            percent = bool(matches(rest, r".*\d.*%.*|%.*\d").any())
            for pattern, replacement in _REWRITES:
                rest = pc.replace_substring_regex(rest, pattern, replacement)
            point[unread], comma[unread] = _floats(rest, _POINT, ","), _floats(rest, _COMMA, ".")
            unread[unread] = np.isnan(point[unread]) & np.isnan(comma[unread]) & ~matches(rest, _MISSING)
        proofs = {".": np.isnan(comma) & ~np.isnan(point), ",": np.isnan(point) & ~np.isnan(comma)}
        return cls(cells, point, comma, unread, frozenset(mark for mark in proofs if proofs[mark].any()), percent)

    @property
    def count(self) -> int:
        """How many cells hold a number."""
        return int((~np.isnan(self.point) | ~np.isnan(self.comma)).sum())

    @property
    def numeric(self) -> bool:
        return self.count > 0 and self.count >= self.unread.sum() / 4


def _floats(cells: pa.Array, pattern: str, grouping: str) -> Floats:
    valid = matches(cells, pattern)
    values = np.full(len(cells), np.nan)
    digits = pc.replace_substring(pc.replace_substring(cells.filter(valid), grouping, ""), ",", ".")
    values[valid] = pc.cast(digits, pa.float64())
    return values


def proven_marks(columns: Iterable[Column]) -> frozenset[str]:
    return frozenset().union(*(column.marks for column in columns if column.numeric))


def values(
    column: Column, name: str, marks: frozenset[str], delimiter: str, place: Callable[[int], str], context: Context
) -> Floats:
    """The numbers of a column. `marks` are the decimal marks that its table proves."""

    def cell(wrong: Bools) -> str:
        at = int(wrong.argmax())
        return f"{quoted(column.cells[at].as_py())} in column {name} on {place(at)}"

    if column.unread.any():
        if (garbled := column.unread & matches(column.cells, r".*\pN.*")).any():
            raise DataError(f"{cell(garbled)} is not a number. Correct or empty that cell.")
        context.note(f"Text in {counted(column.unread.sum(), 'cell')} counts as missing: {cell(column.unread)}.")
    result = np.where(np.isnan(column.point), column.comma, column.point)
    if np.isinf(result).any():
        raise DataError(f"{cell(np.isinf(result))} is too large a number. Correct or empty that cell.")
    doubtful = np.abs(column.point - column.comma) > 0
    mark = "," if "," in column.marks else "."
    if doubtful.any():
        mark = _decimal_mark(column, doubtful, marks, delimiter, context)
        if not mark:
            at = int(doubtful.argmax())
            raise ChoiceError(
                f"The numbers are ambiguous: {cell(doubtful)} may be {column.point[at]:g} or {column.comma[at]:g}, "
                "and no other cell settles it. Set the decimal mark to a point or a comma.",
                "decimal",
            )
        result[doubtful] = (column.point if mark == "." else column.comma)[doubtful]
    if len(column.marks) > 1:
        context.note(f"Column {name} mixes decimal points and decimal commas. Check its values.")
    elif mark == ",":
        context.note("Numbers have a decimal comma.")
    return result


def _decimal_mark(column: Column, doubtful: Bools, marks: frozenset[str], delimiter: str, context: Context) -> str:
    """The decimal mark of cells such as 1,234 and 1.234, or "" if the user has to say."""
    for proven in (column.marks, marks):
        if len(proven) == 1:
            return next(iter(proven))
    if context.decimal or column.marks:
        return context.decimal or ""
    # Nothing proves it. Follow the custom of the separator, unless plain hundreds suggest 998, 999, 1.000.
    usual = "," if delimiter == ";" else "."
    hundreds = (column.point == column.comma) & (np.abs(column.point) >= 100)
    spelled_so = matches(column.cells.filter(doubtful), f".*[{usual}].*").all()
    return usual if spelled_so and not hundreds.any() else ""


def without_sentinels(table: Floats, context: Context) -> Floats:
    """`table` with NaN for codes such as −99.99, where they lie below every real value of their column."""
    coded = np.isin(table, _SENTINELS)
    coded &= table < np.where(coded | np.isnan(table), np.inf, table).min(axis=0)
    if coded.any():
        context.note(f"The code {table[coded][0]:g} in {counted(coded.sum(), 'cell')} counts as missing.")
    return np.where(coded, np.nan, table)
