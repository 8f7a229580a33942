"""What one cell may mean as a date. A month, quarter or year stands for its last day."""

import calendar
import datetime
import re
from functools import lru_cache
from typing import NamedTuple

from otcore.market._reader import months
from otcore.market._reader.context import DATE_ORDERS

_TIME = re.compile(
    r"(?:(?<=\d)t|,?\s+)(?:at )?(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?"
    r"\s*(?:(?P<half>[ap])\.?m\b\.?)?(?P<zone>[\s\w/+\-:()\[\]]*)$"
)
_PACKED_TIME = re.compile(r"^((?:19|20)\d{6})[t ]?(\d\d)([0-5]\d)([0-5]\d)?(z?)$|^(.{8,}) (\d\d)\.(\d\d)\.(\d\d)()$")
_UTC = re.compile(r"(?:z|utc|gmt|etc/utc|[+-]00:?(?:00)?|[\s()\[\]])+")
_FILLERS = re.compile(r"(?<=\d)(?:st|nd|rd|th|er|o)\b|\b(?:del?|of|d(?=['’])|den|thg|thang|г|года|р|r|roku|gada)\b")
_EXCEL_EPOCH = datetime.date(1899, 12, 30)
_UNIX_EPOCH = datetime.date(1970, 1, 1)


class Spelling(NamedTuple):
    """One date for each order of day, month and year in which the cell is valid, or under "" if there is no doubt."""

    kind: str
    dates: dict[str, datetime.date]
    word: str = ""  # the name of the month; for the kind "yyyy.mm", the digits after the point
    clock: int = -1  # seconds past midnight, if it has a time of day that may not be the market's own
    utc: bool = False


BARE_KINDS = ("yyyymmdd", "yyyymm", "yyyy.mm", "yyyy", "serial", "unix")
"""Plain numbers, which count as dates only where nothing else does. "yyyymm" stands for any six digits."""


@lru_cache(maxsize=100_000)
def spelling(cell: str, month: int = 0) -> Spelling | None:
    """`month` is what the column as a whole makes of the cell's `word`."""
    if not 4 <= len(cell) <= 60:
        return None
    text = months.folded(re.sub(r"[‐-―−年月日년월일]", "-", cell)).strip("'=\"")
    text = re.sub(r"( \d\d:\d\d:\d\d(?: [a-z]{3,4})?) (\d{4})$", r" \2\1", text)  # C and Java put the year last
    if packed := _PACKED_TIME.match(text):
        day, hour, minute, second, zone = packed.groups("00")[slice(5) if packed[1] else slice(5, 10)]
        text = f"{day} {hour}:{minute}:{second}{zone}"
    time = _TIME.search(text)
    found = _day(text[: time.start()] if time else text, month)
    if not (found and time):
        return found
    zone = time["zone"].strip()
    utc = bool(_UTC.fullmatch(zone))
    if zone and not utc and not zone.startswith("-"):  # no market west of Greenwich trades on Sundays
        return found
    hours = int(time["hour"]) % 12 + 12 * (time["half"] == "p") if time["half"] else int(time["hour"])
    return found._replace(clock=3600 * hours + 60 * int(time["minute"]) + int(time["second"] or 0), utc=utc)


def _day(text: str, month: int) -> Spelling | None:
    if number := re.fullmatch(r"(\d+)(?:[.,](\d+)(?:e0)?)?", text, re.ASCII):
        return _bare(number[1], number[2] or "", month)
    if not text[:1].isalnum():
        return None
    digits = re.findall(r"[0-9]+", text)
    words = months.WORD.findall(_FILLERS.sub(" ", text))
    if not all(word[0].isalpha() for word in words):
        return None
    years = [part for part in digits if len(part) == 4]
    if words in (["q"], ["m"]) and len(digits) == 2 and len(years) == 1:
        count = int(digits[digits[0] == years[0]])
        return _certain("month", years[0], 3 * count if words == ["q"] else count)
    if not words or len(digits) == 3:
        found = _numeric(digits, text)
        return found if found and all(not word.isascii() or months.is_weekday(word) for word in words) else None
    if len(digits) not in (1, 2) or not {2, 4} & {len(part) for part in digits}:
        return None
    for weekday, name in (([], words), (words[:1], words[1:]), (words[-1:], words[:-1]), (words[:2], words[2:])):
        word = "".join(name)
        if len(word) > 1 and months.candidates(word) and (not weekday or months.is_weekday("".join(weekday))):
            options = (_named(digits, option) for option in ([month] if month else months.candidates(word)))
            return next((option._replace(word=word) for option in options if option), None)
    return None


def _named(digits: list[str], month: int) -> Spelling | None:
    if len(digits) == 1:
        return _certain("month", digits[0], month)
    day, year = digits[::-1] if len(digits[0]) == 4 else digits
    return _certain("day", year, month, int(day))


def _bare(digits: str, fraction: str, month: int) -> Spelling | None:
    size, whole = len(digits), not fraction.strip("0")
    if size == 4 and len(fraction) in (1, 2) and not whole:
        found = _certain("yyyy.mm", digits, month or int(fraction))
        return found._replace(word=fraction) if found else None
    if size == 2 and len(fraction) == 4:
        return _certain("yyyy.mm", fraction, int(digits))
    if size in (4, 8) and whole:
        return _certain("yyyymmdd"[:size], digits[:4], int(digits[4:6] or 12), int(digits[6:]) if size == 8 else None)
    if whole and (size == 6 or (size == 5 and digits >= "6")):
        digits = digits.zfill(6)
        dates = _orders([digits[:2], digits[2:4], digits[4:]])
        if end := _date(digits[:4], int(digits[4:]), None):
            dates["ym"] = end
        return Spelling("yyyymm", dates) if dates else None
    if size == 5 and 10_000 <= int(digits) < 60_000:
        clock = round(86_400 * float(f"0.{fraction}0"))
        return Spelling("serial", {"": _EXCEL_EPOCH + datetime.timedelta(int(digits))}, clock=clock)
    # Seconds, milliseconds, microseconds or nanoseconds, from 1979 to 2065.
    if 9 <= size <= 19 and 3e8 < (seconds := int(digits) // 1000 ** ((size - 8) // 3)) < 3e9:
        days, clock = divmod(seconds, 86_400)
        return Spelling("unix", {"": _UNIX_EPOCH + datetime.timedelta(days)}, clock=clock, utc=True)
    return None


def _numeric(digits: list[str], text: str) -> Spelling | None:
    if len(digits) == 2 and re.fullmatch(r"\d{4}[-/] ?\d\d?-?|\d\d?[-/]\d{4}", text):
        year, month = sorted(digits, key=len, reverse=True)
        return _certain("month", year, int(month))
    if len(digits) != 3 or (re.search(r"\d,", text) and not re.search(r"\bth(an)?g\b|\d,\s+\D+$", text)):
        return None
    if len(digits[0]) == 4:
        return _certain("day", digits[0], int(digits[1]), int(digits[2]))
    dates = _orders(digits)
    return Spelling("day", dates) if dates else None


def _orders(digits: list[str]) -> dict[str, datetime.date]:
    dates = {}
    for order in DATE_ORDERS:
        year, month, day = (digits[order.index(letter)] for letter in "ymd")
        if len(day) <= 2 and (date := _date(year, int(month), int(day))):
            dates[order] = date
    return dates


def _certain(kind: str, year: str, month: int, day: int | None = None) -> Spelling | None:
    date = _date(year, month, day)
    return Spelling(kind, {"": date}) if date else None


def _date(year: str, month: int, day: int | None) -> datetime.date | None:
    number = int(year)
    if len(year) == 2:
        number += 2000 if 2000 + number <= datetime.date.today().year + 1 else 1900
    if len(year) not in (2, 4) or not 1800 <= number <= 2200 or not 1 <= month <= 12:
        return None
    last = calendar.monthrange(number, month)[1]
    return datetime.date(number, month, day or last) if day is None or 1 <= day <= last else None
