"""Excel workbooks: xlsx through openpyxl, and the older xls through xlrd."""

import datetime
import io
import re
import warnings
from collections.abc import Iterator
from decimal import Decimal
from functools import lru_cache
from typing import Any

from otcore.errors import DataError
from otcore.market._reader import text
from otcore.market._reader.context import Context
from otcore.market._reader.sheet import EXPONENT, Sheet

_LAST_DAY = 2_957_003  # the end of the year 9999, counted from 1904
_FILEPASS = re.compile(
    rb"(?s)\x09\x08(\x10\x00\x00\x06\x05\x00.{12}|\x08\x00\x00\x05\x05\x00.{4})(\x86\x00\x00\x00)?\x2f\x00"
)


def xlsx(data: bytes, context: Context) -> list[Sheet]:
    from openpyxl import load_workbook

    with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no data
        book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        context.counts_from_1904 = book.epoch.year == 1904
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        return [text.unpacked(Sheet.from_rows(_rows(sheet), sheet.title)) for sheet in visible or book.worksheets]


def xls(data: bytes, context: Context) -> list[Sheet]:
    import xlrd

    if _has_password(data):
        raise DataError("It is a workbook with a password. Save it with none.")
    book = xlrd.open_workbook(
        file_contents=data,
        formatting_info=True,
        ragged_rows=True,
        logfile=io.StringIO(),
        ignore_workbook_corruption=True,
    )
    context.counts_from_1904 = book.datemode == 1
    codes = (getattr(book.format_map.get(style.format_key), "format_str", None) for style in book.xf_list)
    percent = {at for at, code in enumerate(codes) if _is_percent_format(code or "")}

    def shown(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_NUMBER and cell.xf_index in percent:
            return _percent(cell.value)
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < _LAST_DAY:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return _cell(moment if cell.value >= 1 else moment.time())
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return _cell(bool(cell.value))
        return "" if cell.ctype == xlrd.XL_CELL_ERROR else _cell(cell.value)

    tabs = [tab for tab in book.sheets() if not tab.visibility] or book.sheets()
    rows = {tab.name: enumerate(([*map(shown, row)] for row in tab.get_rows()), start=1) for tab in tabs}
    return [text.unpacked(Sheet.from_rows(each, name)) for name, each in rows.items()]


def _has_password(data: bytes) -> bool:
    """An xlsx with a password is wrapped in the older format. An xls has the record FILEPASS near its start."""
    return "EncryptedPackage".encode("utf-16-le") in data or bool(_FILEPASS.search(data))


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
