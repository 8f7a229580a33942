"""Excel workbooks: xlsx through openpyxl, and the older xls through calamine."""

import datetime
import io
import re
import warnings
from collections.abc import Iterator
from decimal import Decimal
from functools import lru_cache
from typing import Any

from otcore.errors import DataError
from otcore.market._reader import biff, text
from otcore.market._reader.context import Context
from otcore.market._reader.sheet import EXPONENT, Sheet


def xlsx(data: bytes, context: Context) -> list[Sheet]:
    from openpyxl import load_workbook

    with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no data
        book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        context.counts_from_1904 = book.epoch.year == 1904
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        return [text.unpacked(Sheet.from_rows(_rows(sheet), sheet.title)) for sheet in visible or book.worksheets]


def xls(data: bytes, context: Context) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

    locked = DataError("It is a workbook with a password. Save it with none.")
    if "EncryptedPackage".encode("utf-16-le") in data:  # an xlsx with a password is wrapped in the older format
        raise locked
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except PasswordError as error:
        raise locked from error
    context.counts_from_1904, percents = biff.formats(data, _is_percent_format)
    percent = dict(zip(book.sheet_names, percents, strict=False))
    tabs = [tab for tab in book.sheets_metadata if tab.typ == SheetTypeEnum.WorkSheet]
    sheets = []
    for tab in [tab for tab in tabs if tab.visible == SheetVisibleEnum.Visible] or tabs:
        rows, shown = book.get_sheet_by_name(tab.name).to_python(skip_empty_area=False), percent.get(tab.name, ())
        cells = (
            [_percent(x) if (row, at) in shown and type(x) in (int, float) else _cell(x) for at, x in enumerate(xs)]
            for row, xs in enumerate(rows)
        )
        sheets.append(text.unpacked(Sheet.from_rows(enumerate(cells, start=1), tab.name)))
    return sheets


def _rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # some programs declare them wrongly
    for number, row in enumerate(sheet.iter_rows(), start=1):
        yield number, [_percent(cell.value) if _shows_percent(cell) else _cell(cell.value) for cell in row]


def _shows_percent(cell: Any) -> bool:
    return type(cell.value) in (int, float) and _is_percent_format(cell.number_format)


@lru_cache(maxsize=1000)
def _is_percent_format(code: str) -> bool:
    """A percent sign that is quoted or escaped is only text, and does not multiply by 100."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].', "", code)


def _percent(value: Any) -> str:
    """0.4 as the 40% that the user sees. A fourth decimal keeps 1.234% from looking like grouped digits."""
    return re.sub(r"(\.\d{3})$", r"\g<1>0", f"{Decimal(repr(value)).scaleb(2):f}") + "%"


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value) + EXPONENT * ("e" not in repr(value))
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    return "" if value is None else re.sub(r"_x000[9AD]_", " ", str(value))
