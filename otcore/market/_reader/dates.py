"""Dates in any common spelling. A month, quarter or year stands for its last day."""

import calendar
import datetime
import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from otcore.errors import DataError
from otcore.market._reader.context import DATE_ORDERS, ChoiceError, Context, quoted

# English, German, French, Spanish, Italian, Dutch and Portuguese. Any start of three letters or more will do.
_MONTHS = (
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTH_OF = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
}
_TIME = re.compile(r"(?:(?<=\d)t|,?\s+)(?:at )?\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]\.?m\.?)?[\sa-z/_+\-:\d]*$")
_WEEKDAY = re.compile(r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|[a-z]+(?:tag|woch|di)|mo|di|mi|do|fr|sa|so)\.?,?\s+")
_FILLERS = re.compile(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:de|of)\b")
_EXCEL_EPOCH = datetime.date(1899, 12, 30)
_UNIX_EPOCH = datetime.date(1970, 1, 1)


class Spelling(NamedTuple):
    """What a cell may mean: one date for each order of day, month and year in which it is valid."""

    kind: str
    dates: dict[str, datetime.date]


BARE_KINDS = ("yyyymmdd", "yyyymm", "yyyy", "serial", "unix")
"""Plain numbers, which count as dates only where nothing else does."""


@lru_cache(maxsize=100_000)
def spelling(cell: str) -> Spelling | None:
    if not 4 <= len(cell) <= 60:
        return None
    text = unicodedata.normalize("NFKD", re.sub(r"[‐-―−年月日년월일]", "-", cell)).encode("ascii", "ignore").decode()
    text = _FILLERS.sub(" ", _WEEKDAY.sub("", _TIME.sub("", text.lower().strip("'=\""))))
    if bare := re.fullmatch(r"(\d+)(?:\.0+(?:e0)?)?|(\d{5})[.,]\d+(?:e0)?", text):
        return _bare(bare[1] or bare[2])
    if not re.fullmatch(r"[a-z\d][a-z\d\s,./'-]*", text):
        return None
    parts = re.findall(r"\d+|[a-z]+", text)
    words = [part for part in parts if part.isalpha()]
    digits = [part for part in parts if part.isdigit()]
    if not words:
        return _numeric(digits, text)
    years = [part for part in digits if len(part) == 4]
    if words in (["q"], ["m"]) and len(digits) == 2 and len(years) == 1:
        number = int(digits[digits[0] == years[0]])
        return _certain("month", years[0], 3 * number if words == ["q"] else number)
    if len(words) > 1 or words[0] not in _MONTH_OF:
        return None
    month = _MONTH_OF[words[0]]
    if len(digits) == 1:
        return _certain("month", digits[0], month)
    if len(digits) != 2:
        return None
    day, year = digits[::-1] if len(digits[0]) == 4 else digits
    return _certain("day", year, month, int(day))


def _bare(digits: str) -> Spelling | None:
    size = len(digits)
    if size in (4, 6, 8):
        kind = "yyyymmdd"[:size]
        return _certain(kind, digits[:4], int(digits[4:6] or 12), int(digits[6:]) if size == 8 else None)
    if size == 5 and 10_000 <= int(digits) < 60_000:
        return Spelling("serial", {"": _EXCEL_EPOCH + datetime.timedelta(int(digits))})
    if size in (9, 10, 12, 13) and 3e8 < (seconds := int(digits[: size - 3 * (size > 10)])) < 3e9:
        return Spelling("unix", {"": _UNIX_EPOCH + datetime.timedelta(seconds // 86_400)})
    return None


def _numeric(digits: list[str], text: str) -> Spelling | None:
    if len(digits) == 2 and re.fullmatch(r"\d{4}[-/]\d\d?-?|\d\d?[-/]\d{4}", text):
        year, month = sorted(digits, key=len, reverse=True)
        return _certain("month", year, int(month))
    if len(digits) != 3 or ("," in text):
        return None
    if len(digits[0]) == 4:
        return _certain("day", digits[0], int(digits[1]), int(digits[2]))
    dates = {}
    for order in DATE_ORDERS:
        year, month, day = (digits[order.index(letter)] for letter in "ymd")
        if len(day) <= 2 and (date := _date(year, int(month), int(day))):
            dates[order] = date
    return Spelling("day", dates) if dates else None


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


def parse(cells: Sequence[str], place: Callable[[int], str], context: Context) -> np.ndarray:
    """The dates of distinct `cells`, which all have a `spelling`, in one order of day and month throughout."""
    found = [spelled for cell in cells if (spelled := spelling(cell))]
    orders = list(DATE_ORDERS)
    for at, spelled in enumerate(found):
        if "" in spelled.dates:
            continue
        if not (remaining := [order for order in orders if order in spelled.dates]):
            raise DataError(
                f"The date {quoted(cells[at])} on {place(at)} has day and month in another order than the dates "
                "before it. Write every date the same way, best as 2021-06-30."
            )
        orders = remaining
    readings = {
        order: np.array([spelled.dates.get("") or spelled.dates[order] for spelled in found], dtype="datetime64[D]")
        for order in orders
    }
    kinds = {spelled.kind for spelled in found}
    if "serial" in kinds:
        context.note("Dates given as plain numbers were read as spreadsheet day numbers.")
    if kinds & {"month", "yyyymm", "yyyy"}:
        context.note("Each period is dated at its last day.")
    open_cells = [at for at, spelled in enumerate(found) if "" not in spelled.dates]
    days = readings[_settle(readings, cells, open_cells, place, context) if open_cells else orders[0]]
    if 0 < len(open_cells) < len(found):
        _refuse_swapped(days, set(open_cells), place)
    return days


def _refuse_swapped(days: np.ndarray, texts: set[int], place: Callable[[int], str]) -> None:
    """A spreadsheet set for another country turns 03/04 into the wrong date, and leaves 13/04 as text."""
    dates = days.tolist()
    if any(date.day > 12 for at, date in enumerate(dates) if at not in texts):
        return
    swapped = [date if at in texts else date.replace(month=date.day, day=date.month) for at, date in enumerate(dates)]
    if sorted(swapped) in (swapped, swapped[::-1]) and sorted(dates) not in (dates, dates[::-1]):
        at = next(at for at, date in enumerate(dates) if date != swapped[at])
        raise DataError(
            f"A spreadsheet seems to have swapped day and month in some dates: {dates[at]} on {place(at)} would be in "
            f"order as {swapped[at]}. Load the original file, without opening it in a spreadsheet first."
        )


def _settle(
    readings: dict[str, np.ndarray],
    cells: Sequence[str],
    open_cells: list[int],
    place: Callable[[int], str],
    context: Context,
) -> str:
    """The order of day, month and year, among those in which every cell is a date."""
    orders = list(readings)
    if context.date_order in orders:
        orders = [context.date_order]
    if "ymd" in orders and len(orders) > 1:
        # Two-digit years: taking the day for the year scatters the dates over decades.
        spans = {order: np.ptp(readings[order]).astype(int) for order in orders}
        year_first = 2 * spans["ymd"] < min(spans[order] for order in orders[:-1])
        orders = ["ymd"] if year_first else orders[:-1]
    if len(orders) > 1 and all(re.match(r"\d+\.\s?\d+\.", cells[at]) for at in open_cells):
        orders = ["dmy"]  # dates with full stops are day first wherever they are in use
    if len(orders) > 1 and (differs := np.flatnonzero(readings["dmy"] != readings["mdy"])).size:
        at = int(differs[0])
        first, second = (f"{readings[order][at].item():%d %B %Y}".lstrip("0") for order in ("dmy", "mdy"))
        raise ChoiceError(
            f"The dates are ambiguous: {quoted(cells[at])} on {place(at)} may be {first} or {second}, and no other "
            "row settles it. Set the date order to day first (dmy) or month first (mdy).",
            "date_order",
        )
    which = {"dmy": "day", "mdy": "month", "ymd": "year"}[orders[0]]
    context.note(f"Dates are {which} first: {quoted(cells[open_cells[-1]])} is {readings[orders[0]][open_cells[-1]]}.")
    return orders[0]
