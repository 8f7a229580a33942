"""From a path, bytes or an open file to sheets, by content and not by file name."""

import datetime
import gzip
import io
import os
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from otcore.errors import DataError
from otcore.market._reader import context as limits
from otcore.market._reader import text
from otcore.market._reader.context import Context, check_bytes, check_shape
from otcore.market._reader.sheet import Sheet

Source = str | os.PathLike[str] | bytes | IO[bytes] | IO[str]

# A cell that the file stores as a number is written with an exponent, which no decimal mark can make ambiguous.
_EXPONENT = "e0"


def name_of(source: Source) -> str:
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return Path(name).name if isinstance(name, str | os.PathLike) else "data"


def sheets(source: Source, context: Context) -> list[Sheet]:
    """The non-empty sheets of a file."""
    data = _bytes(source)
    if data.startswith(b"\x1f\x8b"):
        try:
            data = _bytes(gzip.GzipFile(fileobj=io.BytesIO(data)))
        except (OSError, EOFError, zlib.error) as error:
            raise DataError(f"Its gzip compression is damaged or cut short ({error}). Fetch it again.") from error
    found = [sheet for sheet in _open(data, context) if len(sheet)]
    if not found:
        raise DataError("It is empty.")
    return found


def _bytes(source: Any) -> bytes:
    if isinstance(source, str | os.PathLike):
        try:
            check_bytes(os.path.getsize(path := Path(source).expanduser()))
            with open(path, "rb") as file:
                return _bytes(file)
        except OSError as error:
            raise DataError(f"It cannot be opened: {error.strerror}.") from error
    if not isinstance(source, bytes) and not hasattr(source, "read"):
        raise DataError(f"Give a path, bytes or an open file, not a {type(source).__name__}.")
    if hasattr(source, "getvalue"):
        source = source.getvalue()
    data = source.read(limits.MAX_BYTES + 1) if hasattr(source, "read") else source
    check_bytes(len(data))
    return data.encode() if isinstance(data, str) else bytes(data)


def _open(data: bytes, context: Context) -> list[Sheet]:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError("It is an old .xls workbook, or has a password. Save it as xlsx or CSV with no password.")
    if not data.startswith((b"PK\x03\x04", b"PAR1\x15")):
        return [text.sheet_of(text.decode(data, context))]
    try:
        return _archive(data, context) if data.startswith(b"PK") else [_parquet(data)]
    except DataError:
        raise
    except Exception as error:  # the libraries fail on damaged files with errors of every type
        kind = "workbook or zip archive" if data.startswith(b"PK") else "Parquet file"
        raise DataError(f"This {kind} is damaged ({type(error).__name__}: {error}). Save it again.") from error


def _archive(data: bytes, context: Context) -> list[Sheet]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [item for item in archive.infolist() if not item.is_dir() and "__MACOSX" not in item.filename]
        check_bytes(sum(item.file_size for item in members))
        if any(item.filename == "xl/workbook.xml" for item in members):
            return _workbook(data)
        if len(members) != 1:
            raise DataError("It is a zip archive of several files, or a workbook that is not xlsx. Give CSV or xlsx.")
        return [text.sheet_of(text.decode(archive.read(members[0]), context))]


def _workbook(data: bytes) -> list[Sheet]:
    from openpyxl import load_workbook

    with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no data
        book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        return [text.unpacked(Sheet.from_rows(_sheet_rows(sheet), sheet.title)) for sheet in visible or book.worksheets]


def _sheet_rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # some programs declare them wrongly
    for number, row in enumerate(sheet.iter_rows(values_only=True), start=1):
        yield number, [_cell(value) for value in row]


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value) + _EXPONENT * ("e" not in repr(value))
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    return "" if value is None else re.sub(r"_x000[9AD]_", " ", str(value))


def _parquet(data: bytes) -> Sheet:
    import pyarrow.parquet as pq

    file = pq.ParquetFile(pa.BufferReader(data))
    about = file.metadata
    check_shape(about.num_columns, about.num_columns * about.num_rows)
    check_bytes(sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups)))
    frame = file.read().to_pandas()
    if frame.index.dtype.kind not in "iu" or frame.index.name is not None:
        frame = frame.reset_index(names=[name or "date" for name in frame.index.names], allow_duplicates=True)
    columns = []
    for label, values in frame.items():
        heading = [str(part) for part in (label if isinstance(label, tuple) else (label,))]
        columns.append(pa.concat_arrays([pa.array(heading, pa.large_string()), _parquet_cells(values)]))
    return Sheet.from_columns(columns)


def _parquet_cells(values: pd.Series) -> pa.Array:
    if values.dtype.kind == "M":
        values = values.dt.strftime("%Y-%m-%d")
    if values.dtype.kind != "f" and pd.api.types.infer_dtype(values) != "decimal":
        return pa.array(values.astype("str").to_numpy(object, na_value=""), pa.large_string())
    cells = pa.array(values.to_numpy(float, na_value=float("nan")), from_pandas=True).cast(pa.large_string())
    return pc.replace_substring_regex(cells, r"^(-?\d+\.\d+)$", r"\1" + _EXPONENT)
