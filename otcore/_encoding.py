"""The Unicode encodings that a text file can be recognised by. PowerShell's `>` writes UTF-16, for example."""

import codecs

from otcore.errors import DataError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def evident_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, show."""
    encoding, head = next((name for mark, name in _MARKS if data.startswith(mark)), None), data[:2000]
    if encoding is None and head.count(0) > len(head) / 3:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return encoding


def unicode_text(data: bytes, what: str) -> str:
    """The text of a file in UTF-8, UTF-16 or UTF-32. A code page is refused, since a guess could alter a name."""
    try:
        return data.decode(evident_encoding(data) or "utf-8")
    except UnicodeDecodeError as error:
        raise DataError(
            f"{what} is not valid UTF-8 or UTF-16 text. Open it in an editor and save it as UTF-8."
        ) from error
