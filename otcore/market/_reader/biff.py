"""What calamine does not tell of an xls file: its date system, and the number format of each cell.

The file is a small file system ([MS-CFB]), and its stream "Workbook" is a list of records ([MS-XLS]).
"""

import struct
from collections.abc import Callable, Iterator
from typing import NamedTuple

_START, _END, _SHEET, _DATE_MODE, _FORMAT, _STYLE = 0x809, 0x0A, 0x85, 0x22, 0x41E, 0xE0
_NUMBERS, _RUN_OF_NUMBERS = (0x203, 0x27E, 0x06), 0xBD
_BUILT_IN = {9: "0%", 10: "0.00%"}
_NO_SECTOR = 0xFFFFFFFA


class Formats(NamedTuple):
    counts_from_1904: bool
    cells: list[set[tuple[int, int]]]  # for each sheet, the rows and columns whose format was wanted


def formats(data: bytes, wanted: Callable[[str], bool]) -> Formats:
    stream = _workbook(data)
    unicode = stream[4:6] == b"\x00\x06"  # since Excel 97
    codes, styles, starts, from_1904 = dict(_BUILT_IN), [], [], False
    for kind, body in _records(stream, 0):
        if kind == _DATE_MODE:
            from_1904 = body[:1] == b"\x01"
        elif kind == _FORMAT:
            text = body[5:].decode("utf-16-le" if body[4] & 1 else "latin-1", "replace") if unicode else None
            codes[_number(body[:2])] = body[3:].decode("latin-1") if text is None else text
        elif kind == _STYLE:
            styles.append(_number(body[2:4]))
        elif kind == _SHEET:
            starts.append(_number(body[:4]))
    chosen = {at for at, code in enumerate(styles) if wanted(codes.get(code, ""))}
    return Formats(from_1904, [set(_cells(stream, start, chosen)) if chosen else set() for start in starts])


def _cells(stream: bytes, start: int, styles: set[int]) -> Iterator[tuple[int, int]]:
    for kind, body in _records(stream, start):
        if kind in _NUMBERS or kind == _RUN_OF_NUMBERS:
            row, first = struct.unpack_from("<HH", body)
            places = range(4, len(body) - 2, 6) if kind == _RUN_OF_NUMBERS else [4]
            yield from ((row, first + n) for n, at in enumerate(places) if _number(body[at : at + 2]) in styles)


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """The records of the part that starts at `at`, without those of the charts within it."""
    depth = 0
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        depth += (kind == _START) - (kind == _END)
        if depth < 1:
            return
        if depth == 1:
            yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _workbook(data: bytes) -> bytes:
    size = 1 << _number(data[30:32])
    directory, _, smallest, small_table, _, more = struct.unpack_from("<6I", data, 48)
    sectors, index = data[size:], data[76:512]
    for _ in range(len(sectors) // size):
        if more >= _NO_SECTOR:
            break
        sector = sectors[more * size : (more + 1) * size]
        index, more = index + sector[:-4], _number(sector[-4:])
    places = [at for (at,) in struct.iter_unpack("<I", index) if at < _NO_SECTOR][: len(sectors) // size]
    table = b"".join(sectors[at * size : (at + 1) * size] for at in places)
    entries = _chain(sectors, size, table, directory)
    for at in range(0, len(entries), 128):
        if entries[at : at + 64].decode("utf-16-le", "replace").partition("\0")[0].lower() in ("workbook", "book"):
            first, length = struct.unpack_from("<II", entries, at + 116)
            if length >= smallest:
                return _chain(sectors, size, table, first)[:length]
            small = _chain(sectors, size, table, _number(entries[116:120]))
            return _chain(small, 64, _chain(sectors, size, table, small_table), first)[:length]
    return b""


def _chain(sectors: bytes, size: int, table: bytes, at: int) -> bytes:
    """The sectors from `at` on, each of which has the number of the next in `table`."""
    parts: list[bytes] = []
    while at < _NO_SECTOR and len(parts) * size < len(sectors):
        parts.append(sectors[at * size : (at + 1) * size])
        at = _number(table[4 * at : 4 * at + 4])
    return b"".join(parts)


def _number(data: bytes) -> int:
    return int.from_bytes(data, "little")
