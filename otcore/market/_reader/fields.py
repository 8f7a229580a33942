"""Which columns of numbers to read: all those of a wide table, and one for each series of bars or of a long table."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from otcore._checks import Bools, Floats, listed
from otcore.errors import DataError
from otcore.market._reader import bars, numbers, words
from otcore.market._reader.context import ChoiceError, Context, quoted
from otcore.market._reader.headings import Heading
from otcore.market._reader.long import Keys


class Choice(NamedTuple):
    names: dict[int, str]  # the columns to read, each with the name of its series if the choice shows one
    field: str = ""  # set if the table has several fields for each series
    bars: bool = False
    rows: Bools | bool = True  # those that hold the field


def choose(
    columns: dict[int, numbers.Column],
    heads: list[Heading],
    dates: pd.DatetimeIndex,
    keys: Keys,
    field: str | None,
    context: Context,
) -> Choice:
    texts = {at: heads[at].text for at in columns}
    if keys.fields is not None:
        return _by_rows(texts, keys.fields, field, context)
    choice = None
    if not any(heads[at].series for at in columns) and (
        field is None or words.key(field) not in map(words.key, texts.values())
    ):
        choice = _by_numbers(columns, texts, dates, keys, field, context)
    choice = choice or _by_words(texts, heads, keys.names is not None, field)
    labels = {at: text or f"column {at + 1}" for at, text in texts.items()}
    parts = [text for text in texts.values() if words.key(text) in words.BARS]
    if not choice.field and len(parts) >= 2 and {words.key(text) for text in parts} != {"low", "open"}:  # two tickers
        context.warn(
            f"{listed(parts)} look like the open, high or low of one asset, but no close was found. Set the field."
        )
    taken = dict.fromkeys(labels[at] for at in choice.names)
    if others := [text for text in dict.fromkeys(labels.values()) if text not in taken]:
        context.note(f"{listed(taken)} was read, and not {listed(others, 8)}.")
    return choice


def _wanted(field: str | None) -> tuple[str, ...]:
    return words.VALUES if field is None else (words.key(field),)


def _unclear(texts: list[str], field: str | None) -> ChoiceError:
    problem = "It has several numbers for each name" if field is None else f"It has no {field}"
    return ChoiceError(f"{problem}. Set the field to one of {listed(dict.fromkeys(texts), 12)}.", "field")


def _by_rows(texts: dict[int, str], fields: pd.Series, field: str | None, context: Context) -> Choice:
    options = list(fields.unique())
    if (best := words.best(options, _wanted(field))) is None:
        raise _unclear(options, field)
    if len(texts) > 1:
        raise DataError(
            f"It has a row for each field, but several numbers in a row: {listed(texts.values())}. Keep one."
        )
    context.note(f"{options[best]} was read, and not {listed(options[:best] + options[best + 1 :], 8)}.")
    of_bars = any(words.key(option) in words.BARS for option in options)
    return Choice(dict.fromkeys(texts, ""), options[best], of_bars, (fields == options[best]).to_numpy())


def _by_words(texts: dict[int, str], heads: list[Heading], is_long: bool, field: str | None) -> Choice:
    numeric, keys = list(texts), [words.key(text) for text in texts.values()]
    layered = any(heads[at].series for at in numeric)
    best = 0 if is_long and field is None and len(texts) == 1 else words.best(list(texts.values()), _wanted(field))
    if best is None and (is_long or field is not None):
        raise _unclear(list(texts.values()), field)
    # LOW, OPEN and NAV are tickers too: a wide table is one of bars only if fields make up much of it.
    known = sum(key in words.FIELDS for key in keys)
    of_bars = known == sum(map(bool, keys)) or (known >= 3 and 4 * known >= len(keys))
    if best is None or not (is_long or layered or of_bars or field):
        return Choice({at: heads[at].series for at in numeric})
    if layered:
        groups: dict[str, list[int]] = {}
        for at in numeric:
            groups.setdefault(heads[at].series, []).append(at)
        picks = ((group, words.best([texts[at] for at in group], _wanted(field))) for group in groups.values())
        chosen = [group[pick] for group, pick in picks if pick is not None]
    elif keys.count(keys[best]) > 1:
        raise DataError(f"It has more than one column named {texts[numeric[best]]}. Head each with its own ticker.")
    else:
        chosen = [numeric[best]]
    names = {at: heads[at].series for at in chosen}
    return Choice(names, texts[numeric[best]] or "value", any(key in words.BARS for key in keys))


def _by_numbers(
    columns: dict[int, numbers.Column],
    texts: dict[int, str],
    dates: pd.DatetimeIndex,
    keys: Keys,
    field: str | None,
    context: Context,
) -> Choice | None:
    """The closes of the bars that the numbers show, or None to leave the choice to the headings."""
    if len(columns) < 3:
        return None
    places, names = list(columns), list(texts.values())
    labels = [quoted(text) if text else f"column {at + 1}" for at, text in texts.items()]
    values, follows = _in_time(columns, dates, keys)
    if not (found := bars.find(values, follows)):
        return None
    if len({_shared(names, bar) for bar in found} - {""}) < 2 and len(set(names)) == len(names):  # no two tickers
        found = bars.of_one_security(values, follows, found)
    bar, worded = found[0], words.best(names, words.ADJUSTED + words.CLOSES + words.RETURNS + words.UNADJUSTED)
    shown = f"{labels[bar.high]} is the high, {labels[bar.low]} the low and {labels[bar.close]} the close"
    if len(columns) > (24 if all(bar.sure for bar in found) else 8) * len(found):
        if bar.sure and worded is None:
            context.warn(f"Some columns seem to be bars, in which {shown}. Leave out what is no series of its own.")
        return None
    if field is not None:
        roles = [{"open": bar.open, "high": bar.high, "low": bar.low, "close": bar.close} for bar in found]
        picks = [pick for role in roles if (pick := role.get(words.key(field))) is not None]
        if len(picks) < len(found):
            return None
    elif len(found) > 1:
        picks = [bars.best_close(values, follows, bar) for bar in found]
    else:
        mislabelled = bar.sure and worded in (bar.open, bar.high, bar.low)
        picks = [bars.best_close(values, follows, bar)]
        if (
            worded is not None
            and not mislabelled
            and (picks == [bar.close] or words.key(names[worded]) not in words.CLOSES)
        ):
            unique = names.count(names[worded]) == 1 and words.key(names[worded]) not in words.RETURNS
            return Choice({places[worded]: ""}, names[worded], True) if unique else None
        if mislabelled:
            context.warn(f"The headings do not fit the numbers, by which {shown}. If that is wrong, set the field.")
    if all(bar.sure for bar in found):
        context.note(f"The numbers are price bars: {shown}.")
    else:
        context.warn(f"It was read as bars, in which {shown}, but that is a close call. Check the columns.")
    if len(found) > 1 and keys.names is not None:
        return None
    series = [_shared(names, bar) or names[bar.close] or labels[bar.close] for bar in found] if len(found) > 1 else [""]
    chosen = field or ("close" if picks[0] == bar.close else "adjusted close")
    return Choice({places[pick]: name for pick, name in zip(picks, series, strict=True)}, chosen, True)


def _in_time(columns: dict[int, numbers.Column], dates: pd.DatetimeIndex, keys: Keys) -> tuple[Floats, Bools]:
    """The numbers by series and date, and which rows continue the series of the row above."""
    series = np.zeros(len(dates), int) if keys.names is None else pd.factorize(keys.names)[0]
    order = np.lexsort((dates.to_numpy(), series))
    comma = numbers.proven_marks(columns.values()) == {","}
    readings = ((column.comma, column.point) if comma else (column.point, column.comma) for column in columns.values())
    values = np.column_stack([np.where(np.isnan(first), second, first)[order] for first, second in readings])
    values[~(np.abs(values) < 1e100)] = np.nan
    return values, np.append(False, (np.diff(series[order]) == 0) & (np.diff(dates.to_numpy()[order]).astype(int) > 0))


def _shared(names: list[str], bar: bars.Bar) -> str:
    """The ticker in the headings of a bar: the words that its high, low and close have in common."""
    high, low, close = (
        re.findall(r"[^\s_:]+?(?=[\s_:]|\.[^.]*$|$)", names[at]) for at in (bar.high, bar.low, bar.close)
    )
    return " ".join(word for word in close if word in high and word in low)
