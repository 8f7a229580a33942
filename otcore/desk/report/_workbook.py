"""A report as an Excel workbook."""

import io
import math
import re
from collections.abc import Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from otcore.desk.report._parts import Section, Table

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_BOLD = Font(bold=True)
_WRAPPED = Alignment(wrap_text=True, vertical="top")
_HEADER = 3  # the row of a table's headings, below the line that says what it belongs to


def workbook_of(subject: str, warnings: Sequence[str], sections: Sequence[Section]) -> bytes:
    book = Workbook()
    summary = book.active
    summary.title, summary.column_dimensions["A"].width = "Summary", 120
    lines = [(subject, True), *((warning, False) for warning in warnings)]
    for section in sections:
        if texts := [(part, False) for part in section.parts if isinstance(part, str)]:
            lines += [("", False), (section.title, True), *texts]
        for table in (part for part in section.parts if isinstance(part, Table)):
            _sheet(book.create_sheet(table.name), " ".join([f"{subject}.", *warnings]), table)
    for row, (text, bold) in enumerate(lines, 1):
        _put(summary, row, 1, text, bold).alignment = _WRAPPED
    packed = io.BytesIO()
    book.save(packed)
    return packed.getvalue()


def _sheet(sheet: Any, stamp: str, table: Table) -> None:
    _put(sheet, 1, 1, stamp)
    for place, (name, column) in enumerate(table.rows.reset_index().items(), 1):
        numeric = column.dtype.kind == "f"
        heading = _put(sheet, _HEADER, place, name, bold=True)
        heading.alignment = Alignment(wrap_text=True, horizontal="right" if numeric else "left")
        for row, value in enumerate(column.tolist(), _HEADER + 1):
            cell = _put(sheet, row, place, value if numeric else str(value))
            if numeric and name != "Shares":
                cell.number_format = "#,##0.00##"
        longest = 16 if numeric else max(len(str(x)) for x in (name, *column))
        sheet.column_dimensions[get_column_letter(place)].width = min(longest + 3, 90)
    sheet.freeze_panes = sheet.cell(_HEADER + 1, 2)


def _put(sheet: Any, row: int, column: int, value: Any, bold: bool = False) -> Any:
    cell = sheet.cell(row, column)
    if isinstance(value, str):
        cell.value = _NOT_IN_XML.sub(" ", value)
        cell.data_type, cell.number_format = "s", "@"  # openpyxl takes "=…" for a formula and "#N/A" for an error
    elif math.isfinite(value):
        cell.value = value
    if bold:
        cell.font = _BOLD
    return cell
