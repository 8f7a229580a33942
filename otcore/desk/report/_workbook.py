"""A report as an Excel workbook."""

import io
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from otcore.desk.report._parts import Footnote, Heading, Part, Section, Summary, Table, flattened

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_BOLD, _FLAGGED = Font(bold=True), Font(color="9C3D00", bold=True)
_WRAPPED = Alignment(wrap_text=True, vertical="top")
_HEADER = 3  # the row of a table's headings, below the line that says what it belongs to
_SUMMARY = (40, 34, 18, 18, 18)  # the widths of the first sheet's columns, in characters
_LINE = 15  # points
_TALLEST = 409  # points: Excel allows no taller row


def workbook_of(subject: str, warnings: Sequence[str], sections: Sequence[Section]) -> bytes:
    """The first sheet has the report's first page and all of its text. Each later table has a sheet of its own."""
    book = Workbook()
    parts: list[Part] = [Heading(subject), *warnings]
    for section in sections:
        own, first = list(flattened(section.parts)), isinstance(section, Summary)
        if first:
            parts += own
            continue
        if texts := [part for part in own if isinstance(part, str | Footnote | Heading)]:
            parts += [Heading(section.title), *texts]
        for table in (part for part in own if isinstance(part, Table)):
            _sheet(book.create_sheet(table.name), " ".join([f"{subject}.", *warnings]), table)
    _summary(book.active, parts)
    packed = io.BytesIO()
    book.save(packed)
    return packed.getvalue()


def _summary(sheet: Any, parts: Iterable[Part]) -> None:
    sheet.title, sheet.sheet_view.showGridLines, row = "Summary", False, 0
    sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.page_setup.fitToHeight = True, 0
    for place, width in enumerate(_SUMMARY, 1):
        sheet.column_dimensions[get_column_letter(place)].width = width
    for part in parts:
        titled = isinstance(part, Heading | Table)
        row += 2 if titled and row else 1
        text = part.name if isinstance(part, Table) else part.text if isinstance(part, Heading | Footnote) else part
        _put(sheet, row, 1, text, _BOLD if titled else None).alignment = _WRAPPED
        sheet.merge_cells(start_row=row, end_row=row, start_column=1, end_column=len(_SUMMARY))
        lines = math.ceil(len(str(text)) / sum(_SUMMARY))  # a merged cell does not grow with its text
        sheet.row_dimensions[row].height = min(_LINE * lines, _TALLEST)
        if isinstance(part, Table):
            _cells(sheet, row + 1, part)
            row += 1 + len(part.rows)


def _sheet(sheet: Any, stamp: str, table: Table) -> None:
    _put(sheet, 1, 1, stamp)
    _cells(sheet, _HEADER, table)
    for place, (name, column) in enumerate(table.rows.reset_index().items(), 1):
        longest = 16 if column.dtype.kind == "f" else max(len(str(x)) for x in (name, *column))
        sheet.column_dimensions[get_column_letter(place)].width = min(longest + 3, 90)
    sheet.freeze_panes = sheet.cell(_HEADER + 1, 2)


def _cells(sheet: Any, top: int, table: Table) -> None:
    fonts = dict.fromkeys(table.totals, _BOLD) | dict.fromkeys(table.flagged, _FLAGGED)
    for place, (name, column) in enumerate(table.rows.reset_index().items(), 1):
        numeric = place > 1 and column.dtype.kind in "fi"
        heading = _put(sheet, top, place, name, _BOLD)
        heading.alignment = Alignment(wrap_text=True, horizontal="right" if numeric else "left")
        for at, value in enumerate(column.tolist()):
            cell = _put(sheet, top + 1 + at, place, value if numeric else str(value), fonts.get(at))
            cell.alignment = _WRAPPED
            if column.dtype.kind == "f" and name not in table.in_full:
                cell.number_format = "#,##0.00##"


def _put(sheet: Any, row: int, column: int, value: Any, font: Font | None = None) -> Any:
    cell = sheet.cell(row, column)
    if isinstance(value, str):
        cell.value = _NOT_IN_XML.sub(" ", value)
        cell.data_type, cell.number_format = "s", "@"  # openpyxl takes "=…" for a formula and "#N/A" for an error
    elif math.isfinite(value):
        cell.value = value
    if font is not None:
        cell.font = font
    return cell
