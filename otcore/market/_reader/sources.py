"""From a path, bytes or an open file to sheets, by content and not by file name."""

import gzip
import io
import os
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

from otcore.errors import DataError
from otcore.market._reader import context as limits
from otcore.market._reader import parquet, text, workbooks
from otcore.market._reader.context import Context, check_bytes
from otcore.market._reader.sheet import Sheet

Source = str | os.PathLike[str] | bytes | IO[bytes] | IO[str]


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
    formats = (
        (b"PK\x03\x04", "workbook or zip archive", _archive),
        (b"\xd0\xcf\x11\xe0", "workbook", workbooks.xls),
        (b"PAR1\x15", "Parquet file", parquet.sheets),
    )
    for mark, kind, read in formats:
        if data.startswith(mark):
            try:
                return read(data, context)
            except (DataError, KeyboardInterrupt, SystemExit):
                raise
            except BaseException as error:  # on damaged files the libraries raise anything, a Rust panic included
                raise DataError(f"This {kind} is damaged ({type(error).__name__}: {error}). Save it again.") from error
    return [text.sheet_of(text.decode(data, context))]


def _archive(data: bytes, context: Context) -> list[Sheet]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [item for item in archive.infolist() if not item.is_dir() and "__MACOSX" not in item.filename]
        check_bytes(sum(item.file_size for item in members))
        if any(item.filename == "xl/workbook.xml" for item in members):
            return workbooks.xlsx(data, context)
        if len(members) != 1:
            raise DataError("It is a zip archive of several files, or a workbook that is not xlsx. Give CSV or xlsx.")
        return [text.sheet_of(text.decode(archive.read(members[0]), context))]
