"""The dates of a column, in the one reading that fits all its cells."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from otcore.errors import DataError
from otcore.market._reader import months, zones
from otcore.market._reader.context import DATE_ORDERS, ChoiceError, Context, quoted
from otcore.market._reader.spelling import Spelling, spelling

_DAYS_FROM_1900_TO_1904 = 1462


def parse(cells: Sequence[str], place: Callable[[int], str], context: Context) -> np.ndarray:
    """The dates of distinct `cells`, which all have a `spelling`, in one order of day and month throughout."""
    found = _spellings(cells, place)
    orders = [*DATE_ORDERS, "ym"]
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
    open_cells = [at for at, spelled in enumerate(found) if "" not in spelled.dates]
    order = _settle(readings, cells, open_cells, place, context) if open_cells else orders[0]
    days, kinds = readings[order], np.array([spelled.kind for spelled in found])
    if (kinds == "serial").any():
        days[kinds == "serial"] += _DAYS_FROM_1900_TO_1904 * context.counts_from_1904
        start = ", which this workbook counts from 1904" * context.counts_from_1904
        context.note(f"Dates given as plain numbers were read as spreadsheet day numbers{start}.")
    if order == "ym" or np.isin(kinds, ["month", "yyyy.mm", "yyyy"]).any():
        context.note("Each period is dated at its last day.")
    if 0 < len(open_cells) < len(found):
        _refuse_swapped(days, set(open_cells), place)
    local = zones.local_days(days, np.array([cell.clock for cell in found]), np.array([cell.utc for cell in found]))
    for note in local.notes:
        context.note(note)
    for doubt in local.doubts:
        context.warn(doubt)
    return local.days


def _spellings(cells: Sequence[str], place: Callable[[int], str]) -> list[Spelling]:
    """Each cell's spelling, with the months that the column as a whole shows."""
    found = [spelled for cell in cells if (spelled := spelling(cell))]
    if {spelled.kind for spelled in found} == {"serial", "yyyymm"}:  # a spreadsheet took the zero off 090105
        cells = [cell.zfill(6) for cell in cells]
    month_of = months.settle({spelled.word for spelled in found if spelled.word[:1].isalpha()})
    month_of |= _after_the_point([spelled for spelled in found if spelled.word.isdigit()])
    settled = []
    for at, (cell, first) in enumerate(zip(cells, found, strict=True)):
        if not (spelled := spelling(cell, month_of[first.word]) if first.word else spelling(cell)):
            raise DataError(f"On {place(at)}, {quoted(cell)} is not a date. Correct or delete that row.")
        settled.append(spelled)
    return settled


def _after_the_point(found: list[Spelling]) -> dict[str, int]:
    """2019.1 is October beside 2019.09, the first quarter beside 2018.4, and January beside 2019.10."""
    month_of = {spelled.word: int(spelled.word) for spelled in found}
    if month_of.keys() == set("1234") and len({spelled.dates[""].year for spelled in found}) > 1:
        return {word: 3 * quarter for word, quarter in month_of.items()}
    if "1" not in month_of or "10" in month_of:
        return month_of
    if len(month_of) == 1 or month_of.keys() & set("23456789"):
        raise DataError(
            "A date such as 2019.1 may be January, October or a quarter, and the other rows do not settle it. "
            "Write the dates as 2019-10 or 2019Q1."
        )
    return month_of | {"1": 10}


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
    orders = [order for order in readings if order != "ym"]
    if "ym" in readings:
        # 200106 is June 2001, unless the months skip just where the days of January 2020 have weekends.
        days = readings.get("ymd", readings["ym"][:0])
        if len(days) < 4 or _evenly_monthly(readings["ym"]) or not np.is_busday(days).all():
            return "ym"
    if context.date_order in orders:
        orders = [context.date_order]
    if len(monthly := [order for order in orders if _evenly_monthly(readings[order], least_years=2)]) == 1:
        orders = monthly  # the first of every month, not the first twelve days of every January
    if "ymd" in orders and len(orders) > 1:
        # Two-digit years: taking the day for the year scatters the dates over decades.
        spans = {order: np.ptp(readings[order]).astype(int) for order in orders}
        year_first = 2 * spans["ymd"] < min(spans[order] for order in orders[:-1])
        if not year_first and cells[open_cells[0]].isdigit() and spans["ymd"] <= 2 * min(spans.values()):
            raise ChoiceError(
                f"The dates are ambiguous: {quoted(cells[open_cells[0]])} on {place(open_cells[0])} may start with "
                "the year or end with it, and no other row settles it. Set the date order to ymd, dmy or mdy.",
                "date_order",
            )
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


def _evenly_monthly(days: np.ndarray, least_years: int = 1) -> bool:
    """Whether `days` lie in different months, nearly all the same number of months apart."""
    steps = np.diff(np.sort(days.astype("datetime64[M]").astype(int)))
    years = len(np.unique(days.astype("datetime64[Y]")))
    return len(steps) > 1 and years >= least_years and steps.min() > 0 and (steps == steps.min()).mean() > 0.9
