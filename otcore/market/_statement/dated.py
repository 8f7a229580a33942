"""The date of a statement: in its column of dates, in its titles, or in its footer."""

import datetime
import re
from collections.abc import Iterable

from otcore.market._reader.spelling import spelling
from otcore.market._statement.tables import Listing

_DATE = re.compile(
    r"(?<![\d/.])(?:\d{4}[-/.年] ?\d\d?[-/.月] ?\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)|20\d\d[01]\d[0-3]\d"
    r"|\d\d?(?:st|nd|rd|th|\.)?[ -][^\W\d_]{3,10}\.?,?[ -]\d{4}"
    r"|[^\W\d_]{3,10}\.?[ -]\d\d?(?:st|nd|rd|th)?,?[ -]\d{4})(?!\d)"
)
_AS_OF = re.compile(r"(?i)\bas (of|at|on)\b|\b(stand|stichtag|valuation|period)\b")
_MADE = re.compile(r"(?i)\b(downloaded|generated|exported|printed|created)\b")
_OTHER = re.compile(r"(?i)\b(opened|inception|birth|since|maturity|launch|expir|number|no\b|nr\b)")
_SPREAD = datetime.timedelta(5)  # the last quotes of one export

Dates = tuple[datetime.date, ...]


def date_of(listing: Listing, column: Iterable[str], name: str, month_first: bool) -> Dates:
    """The date, followed by its other reading if the day and the month can be swapped. Empty if there is none."""
    cells = [_readings(cell, month_first) for cell in set(column) - {""}]
    days = [found[0] for found in cells if found]
    if days and max(days)[0] - min(days)[0] <= _SPREAD:  # dates far apart are those of purchases
        return max(days)
    texts = [" ".join(row) for row in listing.cells.text]
    titles = [text for text in texts[: max(listing.top, 0)] if _AS_OF.search(text) or not _OTHER.search(text)]
    footers = [
        text
        for row, text in enumerate(texts)
        if row > listing.top and listing.cells.is_number[row].sum() < 2 and (_AS_OF.search(text) or _MADE.search(text))
    ]
    for group in (filter(_AS_OF.search, titles), titles, footers, [name.replace("_", " ")]):
        if days := [found for text in group for found in _readings(text, month_first)]:
            return max(days)
    return ()


def _readings(text: str, month_first: bool) -> list[Dates]:
    tomorrow, found = datetime.date.today() + datetime.timedelta(1), []
    for written in _DATE.findall(text[:300]):
        if (spelled := spelling(written)) is not None:
            orders = ("dmy",) if "." in written else ("mdy", "dmy") if month_first else ("dmy", "mdy")
            days = [spelled.dates[order] for order in ("", *orders) if order in spelled.dates]
            found.append(tuple(dict.fromkeys(day for day in days if day <= tomorrow)))
    return list(filter(None, found))
