"""The measures of the printed page, and an estimate of the height that the summary takes on it. All are in pixels."""

import math
from collections.abc import Iterable, Sequence

from otcore.desk.report._parts import Columns, Footnote, Heading, Part, Table

WIDTH, HEIGHT = 680, 950  # what A4 and Letter both hold within the margins
GUTTER, FONT, SMALL_FONT, LINE = 20, 11, 9.5, 14
SIGNATURES = 92
_TITLE, _HEADING, _WARNING_BOX = 28, 24, 14


def fits(subject: str, warnings: Sequence[str], parts: Iterable[Part]) -> bool:
    """Whether these leave room to sign on the first page."""
    box = sum(_paragraph(x, WIDTH - 20) for x in warnings) + _WARNING_BOX * bool(warnings)
    return _TITLE + _paragraph(subject, WIDTH) + box + _height(parts, WIDTH) + SIGNATURES <= HEIGHT


def _height(parts: Iterable[Part], width: float) -> float:
    total = 0.0
    for part in parts:
        if isinstance(part, Columns):
            total += max(_height(side, (width - GUTTER) / 2) for side in (part.left, part.right))
        elif isinstance(part, Table):
            flat, widths = part.rows.reset_index(), [width * share / 100 - 8 for share in part.widths]
            rows = ([f"{x:,.2f}" if isinstance(x, float) else str(x) for x in row] for row in flat.to_numpy())
            total += _HEADING + sum(LINE * max(map(_lines, row, widths)) + 3 for row in (flat.columns, *rows))
        elif isinstance(part, Footnote):
            total += _paragraph(part.text, width * FONT / SMALL_FONT) * SMALL_FONT / FONT
        else:
            total += _HEADING if isinstance(part, Heading) else _paragraph(str(part), width)
    return total


def _paragraph(text: str, width: float) -> float:
    return LINE * _lines(text, width) + 4


def _lines(text: str, width: float) -> int:
    """In Arial, with a little to spare. A line that wraps loses about half a word."""
    length = FONT * sum(0.28 if x in " ,.:;()ijlft" else 0.7 if x.isupper() or x in "%mw" else 0.54 for x in text)
    return 1 if length <= width else math.ceil(length / (width - 2 * FONT))
