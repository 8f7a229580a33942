"""The names of months and weekdays, from Babel's locale data."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import cache

from babel import Locale

from otcore._checks import listed
from otcore.errors import DataError

# Not all of Babel's languages: among hundreds, almost any three letters are some month.
_CODES = """
    en de de_AT fr es es_PE it nl pt da sv nb fi is pl cs sk hu ro tr ru uk be el bg hr bs sl sr sr_Latn mk sq lt lv
    et ca eu gl ga mt id ms fil th he ar ar_MA ar_SY fa ur hi bn ta ka hy az kk uz af sw
"""
_LANGUAGES = _CODES.split()
WORD = re.compile(r"[^\d\s,./'’׳॰()-]+")
_ACCENTS = re.compile("[\u0300-\u036f\u200b-\u200f]")
_ALSO = {"de": {"mrz": 3, "maerz": 3}, "fr": {"jun": 6, "jul": 7}}  # as Windows and spreadsheets write them


def folded(text: str) -> str:
    """`text` in lower case, with plain digits and no accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ı", "i"))
    return "".join(str(unicodedata.decimal(letter, letter)) for letter in _ACCENTS.sub("", letters))


def candidates(word: str) -> list[int]:
    """The months that a folded word may name. English alone is enough until a whole column is seen."""
    if word in _months("en"):
        return [_months("en")[word]]
    return list(dict.fromkeys(_months(language)[word] for language in _LANGUAGES if word in _months(language)))


def settle(words: set[str]) -> dict[str, int]:
    """The month of each word of one column. “lip” is July in Polish and June in Croatian: the other words tell."""
    if words <= _months("en").keys():
        return {word: _months("en")[word] for word in words}
    speaking = [_months(language) for language in _LANGUAGES if words <= _months(language).keys()]
    options = {word: {months[word] for months in speaking} or set(candidates(word)) for word in words}
    if unclear := sorted(word for word, months in options.items() if len(months) > 1):
        raise DataError(f"The month {listed(unclear)} differs between languages. Write the dates as 2021-06-30.")
    return {word: months.pop() for word, months in options.items()}


def is_weekday(word: str) -> bool:
    return any(word in _weekdays(language) for language in _LANGUAGES)


@cache
def _months(language: str) -> dict[str, int]:
    """Each name in full, and each start of three letters or more that fits only one month."""
    names = dict(_names(Locale.parse(language).months.values())) | _ALSO.get(language, {})
    starts: dict[str, set[int]] = {}
    for name, month in names.items():
        for length in range(3, len(name)):
            starts.setdefault(name[:length], set()).add(month)
    return {start: months.pop() for start, months in starts.items() if len(months) == 1} | names


@cache
def _weekdays(language: str) -> frozenset[str]:
    names = (name for name, _ in _names(Locale.parse(language).days.values()))
    return frozenset(name[:length] for name in names for length in range(2, len(name) + 1))


def _names(contexts: Iterable[dict]) -> Iterator[tuple[str, int]]:
    for widths in contexts:
        for width in ("abbreviated", "wide"):
            for number, name in widths[width].items():
                yield "".join(WORD.findall(folded(name).removeprefix("de ").removeprefix("d’"))), number
