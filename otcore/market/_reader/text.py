"""Delimited text: its encoding, its separator and its rows."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from otcore._encoding import evident_encoding
from otcore.errors import DataError
from otcore.market._reader import words
from otcore.market._reader.context import ChoiceError, Context, check_shape
from otcore.market._reader.sheet import Sheet
from otcore.text import counted

_DELIMITERS = "\t;|,"  # the comma comes last, since it also occurs inside numbers
_SAMPLE_LINES = 300
_FIGURE = re.compile(r"\W{0,2}\d[\d.,:/ -]*\W{0,2}")
_NOTE = re.compile(r'(?m)^"(?:[^"\n]|"")*+\n(?:[^"]|"")*+"[,;\t]*$')  # one quoted cell of several lines
_STRAY = re.compile("[\udc80-\udcff]")


def decode(data: bytes, context: Context) -> str:
    encoding = evident_encoding(data)
    if encoding is None:
        try:
            return data.decode("utf-8")
        except UnicodeDecodeError:
            if not context.encoding and (mended := _mostly_utf8(data, context)):
                return mended
            encoding = context.encoding or _legacy_encoding(data, context)
    try:
        return data.decode(encoding)
    except (LookupError, UnicodeError) as error:
        raise ChoiceError(f"It cannot be read as {encoding} ({error}). Name its encoding.", "encoding") from error


def _mostly_utf8(data: bytes, context: Context) -> str | None:
    """UTF-8 with a few bytes pasted in from a Western code page, if that is what `data` is."""
    text = data.decode("utf-8", "surrogateescape")
    stray = len(_STRAY.findall(text))
    if len(text) - len(text.encode("ascii", "ignore")) < 3 * stray:
        return None
    context.note(f"Read {counted(stray, 'byte')} outside UTF-8 as cp1252. Check the names.")
    return _STRAY.sub(lambda found: bytes([ord(found[0]) - 0xDC00]).decode("cp1252", "replace"), text)


def _legacy_encoding(data: bytes, context: Context) -> str:
    """Western text has lone accents among ASCII letters; other scripts have runs of high bytes."""
    from charset_normalizer import from_bytes

    head = data[:200_000]
    runs = re.findall(rb"[\x80-\xff]+", head)
    encoding = "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"
    likely = ["cp1251", "gb18030", "cp932", "cp949", "big5", "cp1253", "cp1252"]
    if known := next((name for name in likely if _has_known_heading(head[:2000].decode(name, "replace"))), None):
        encoding = known
    elif sum(len(run) > 2 for run in runs) > len(runs) / 4:
        texts = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", head))
        if best := from_bytes(texts, cp_isolation=likely).best():
            encoding = best.encoding
    context.note(f"It is not UTF-8, and was read as {encoding}. If names look wrong, name its encoding.")
    return encoding


def _has_known_heading(text: str) -> bool:
    keys = (words.key(word) for word in re.findall(r"[^\W\x00-\u036f]{2,}", text))
    return any(key in words.DATES or key in words.FIELDS for key in keys)


def sheet_of(text: str, nested: bool = False) -> Sheet:
    text = text.lstrip("\ufeff").rstrip("\0\r\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise DataError(f"It is not a table of text: line {line} holds a NUL byte. Give CSV, TSV, xlsx or Parquet.")
    if re.match(r"\s*(<(!doctype|html|\?xml|table)|\{\s*\"|\[\s*[{\[])", text, re.I):
        raise DataError("It holds HTML, XML or JSON, not a table. Save it as CSV or xlsx.")
    declared = re.match(r'"?sep=(.)"?[,;\t]*\r?\n', text, re.I)
    delimiter = declared[1] if declared and declared[1] not in '"\r' else _delimiter(text)
    sheet = Sheet.from_rows(islice(_rows(text, delimiter), bool(declared), None), delimiter=delimiter)
    return sheet if nested else unpacked(sheet)


def unpacked(sheet: Sheet) -> Sheet:
    """`sheet`, or the table inside it if whole lines of CSV were pasted into its only column."""
    if sheet.width != 1:
        return sheet
    inner = sheet_of("\n".join(sheet.column(0).to_pylist()), nested=True)
    return inner if inner.delimiter != " " else sheet


def _delimiter(text: str) -> str:
    head = _NOTE.sub("", "".join(islice(io.StringIO(text[:2_000_000], None), _SAMPLE_LINES)))
    lines = [re.sub(r'"[^"]*"', "x", line) for line in head.split("\n")]
    lines = [line for line in lines if line.strip(" \n" + _DELIMITERS) and not line.startswith("#")]
    # A trailing comma or a padding tab is not a separator: count the lines that a mark really splits.
    scores = {mark: sum(mark in line.strip(" \n" + _DELIMITERS) for line in lines) for mark in _DELIMITERS}
    if not max(scores.values()) > len(lines) / 10:
        return next((mark for mark in _DELIMITERS if sum(mark in line for line in lines) > len(lines) / 2), " ")
    return next(mark for mark in _DELIMITERS if scores[mark] >= 0.6 * max(scores.values()))


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    # Count before splitting, so that a file past the limits is refused at once. Quoted numbers may hold separators.
    if delimiter != " ":
        share = 3 if '"' in text else 1
        widest = text[:2_000_000].partition("\n")[0].partition("\r")[0].rstrip(delimiter).count(delimiter)
        check_shape(widest // share, (text.count(delimiter) + text.count("\n")) // share)
    lines = (found[0] for found in re.finditer(r"[^\r\n]*(?:\r*\n|\r|$)", text))
    reader = csv.reader(
        map(str.strip, lines) if delimiter == " " else lines, delimiter=delimiter, skipinitialspace=True
    )
    line = 1
    try:
        for row in reader:
            if reader.line_num > line and _swallows_rows(row, delimiter):
                raise csv.Error
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise DataError(f"Line {line} opens a quotation mark that it does not close, or holds a huge cell.") from error


def _swallows_rows(row: list[str], delimiter: str) -> bool:
    """Whether the lines inside a row's quoted cells are rows of the table, and not a note of several lines."""

    def is_row(line: str) -> bool:
        cells = [cell.strip(' "') for cell in line.split(delimiter)]
        short = all(cell.count(" ") < 3 for cell in cells)
        figures = sum(bool(_FIGURE.fullmatch(cell)) for cell in cells)
        return len(cells) > 1 and short and figures > (len(cells) / 2 if delimiter == " " else 0)

    cells = [cell.splitlines() for cell in row if cell.strip()]
    if len(cells) == 1:
        return 2 * sum(map(is_row, cells[0])) > len(cells[0])
    return any(is_row(line) for lines in cells for line in lines[1:])
