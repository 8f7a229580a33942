"""Long tables, with one row for each date and name."""

import unicodedata
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from otcore._checks import Floats, listed
from otcore.errors import DataError
from otcore.market._reader import words
from otcore.market._reader.context import Context, check_shape
from otcore.market._reader.headings import clean
from otcore.market._reader.merging import conflict
from otcore.market._reader.numbers import Column
from otcore.text import counted


class Keys(NamedTuple):
    columns: tuple[int, ...] = ()
    names: pd.Series | None = None  # the series of each row, or None in a wide table
    fields: pd.Series | None = None  # the field of each row, if Open and Close have rows and not columns


def keys(
    texts: dict[int, str], columns: dict[int, Column], dates: pd.DatetimeIndex, stem: str, context: Context
) -> Keys:
    """The columns that say which series a row belongs to, if the table has any."""

    def cells(at: int) -> pd.Series:
        raw = pd.Series(columns[at].cells.to_pandas())
        return raw.map({text: clean(text) for text in raw.unique()})

    def headed(wanted: tuple[str, ...]) -> list[int]:
        # A column with fractions holds the prices of a ticker such as SYM or ID.
        found = [at for at, text in texts.items() if words.key(text) in wanted and not columns[at].marks]
        return sorted(found, key=lambda at: wanted.index(words.key(texts[at])))

    def repeats(at: int) -> int:
        return int(pd.MultiIndex.from_arrays([dates, cells(at)]).duplicated().sum())

    def securities(at: int) -> pd.Series:
        """The permanent codes. Compustat's is that of a company, and a second column tells its issues apart."""
        issues = [each for each, text in texts.items() if words.key(text) == "iid"]
        return cells(at) + "-" + cells(issues[0]) if issues and cells(issues[0]).nunique() > 1 else cells(at)

    repeated = int(dates.duplicated().sum())
    codes = [at for at in headed(words.IDENTIFIERS) if cells(at).duplicated().any()]
    if repeated < max(1, len(dates) / 100):
        # Few dates repeat, so the table is long only if it says so and has a single number for each row.
        labels = [at for at in headed(words.LABELS) if not columns[at].numeric]
        valued = words.best(list(texts.values()), words.VALUES) is not None
        if codes and labels and valued:
            return Keys((codes[0], labels[0]), latest_labels(securities(codes[0]), cells(labels[0]), dates, context))
        if labels and (valued or len(texts) == 2):
            return Keys((labels[0],), _one_spelling(cells(labels[0]), dates, context))
        return Keys((codes[0],), securities(codes[0])) if codes and valued else Keys()
    worded = [at for at, column in columns.items() if column.unread.mean() > 0.5]
    numbered = [at for at, column in columns.items() if at not in worded and _is_code(column, repeated)]
    candidates = list(dict.fromkeys(headed(words.LABELS) + worded[:20] + numbered[:20]))
    labels = [at for at in candidates if repeats(at) < repeated]
    labels.sort(key=lambda at: (at in numbered and at not in headed(words.LABELS), repeats(at) > repeated / 2))
    fields = next((at for at in labels if _holds_fields(cells(at))), None)
    labels = [at for at in labels if at != fields]
    codes = [at for at in codes if repeats(at) < repeated]
    # Two securities may share every ticker, or one may have none, so a headed label need not tell the rows apart.
    titles = [at for at in (*labels, *headed(words.LABELS)) if at not in (fields, *codes[:1])]
    titles = [at for at in titles if at in worded or at in headed(words.LABELS)]
    if codes and titles:
        used, names = [codes[0], titles[0]], latest_labels(securities(codes[0]), cells(titles[0]), dates, context)
    elif used := (codes or labels)[:1]:
        names = _one_spelling(cells(used[0]), dates, context)
    elif fields is None:
        return Keys()
    else:
        names = pd.Series(stem, range(len(dates)))
    field = pd.Series("", names.index) if fields is None else cells(fields)

    def left(names: pd.Series) -> int:
        return int(pd.MultiIndex.from_arrays([dates, names, field]).duplicated().sum())

    # One symbol may trade in several series or on several exchanges.
    while (before := left(names)) and (others := [at for at in labels if at not in used]):
        longer = {at: (names + " " + cells(at)).str.strip().where(names != "", "") for at in others}
        at = min(others, key=lambda at: (left(longer[at]), longer[at].nunique()))
        if left(longer[at]) == before or (at in numbered and left(longer[at])):
            break
        names = _one_spelling(longer[at], dates, context)
        used.append(at)
        context.note(f"Names repeat within a date, so {texts[at] or f'column {at + 1}'} is part of each name.")
    return Keys(tuple(used), names) if fields is None else Keys((*used, fields), names, field)


def _is_code(column: Column, repeated: int) -> bool:
    """Whether whole numbers, such as 600519, come back as regularly as the names of a table that is mostly long."""
    count = len(column.cells)
    whole = not column.marks and column.count == count and bool((column.point % 1 == 0).all())
    return whole and 3 * repeated >= count and 3 * len(column.cells.unique()) <= count


def _holds_fields(cells: pd.Series) -> bool:
    """Whether a column says Open, Close or Volume where another would name a ticker."""
    keys = {words.key(cell) for cell in cells.unique()}
    return bool(keys & set(words.VALUES)) and len(keys & words.FIELDS) >= max(2, 0.6 * len(keys))


def _one_spelling(names: pd.Series, dates: pd.DatetimeIndex, context: Context) -> pd.Series:
    """`names` with aapl as AAPL, unless the two have rows on the same date."""
    plain = {name: unicodedata.normalize("NFKC", name).casefold() for name in names.value_counts().index}
    usual = {plain[name]: name for name in reversed(plain)}
    if len(usual) == names.nunique():
        return names
    folded = names.map(plain).map(usual)
    if pd.MultiIndex.from_arrays([dates, folded]).nunique() < pd.MultiIndex.from_arrays([dates, names]).nunique():
        return names
    context.note(f"Names that differ only in letter case are one series: {listed(folded[folded != names].unique())}.")
    return folded


def latest_labels(codes: pd.Series, labels: pd.Series, dates: pd.DatetimeIndex, context: Context) -> pd.Series:
    """Follow each permanent code under its latest ticker. A ticker's earlier holder also carries its code."""
    rows = pd.DataFrame({"code": codes, "label": labels, "date": dates})[labels != ""].sort_values("date")
    latest = rows.drop_duplicates("code", keep="last").set_index("code")["label"]
    reused = latest.duplicated(keep="last")
    latest[reused] += " (" + latest.index[reused] + ")"
    if reused.any() or (rows.groupby("code")["label"].nunique() > 1).any():
        context.note("Some tickers changed or were reused. Each series follows one security, under its latest ticker.")
    return codes.map(latest).fillna(codes)


def pivot(
    values: Floats, dates: pd.DatetimeIndex, names: pd.Series, place: Callable[[int], str], context: Context
) -> pd.DataFrame:
    known = np.flatnonzero(~np.isnan(values))
    if (nameless := known[(names == "").to_numpy()[known]]).size:
        raise DataError(f"On {place(int(nameless[0]))} there is a number but no name. Give every row its ticker.")
    rows, index = pd.factorize(dates[known], sort=True)
    columns, labels = pd.factorize(names.iloc[known], sort=True)
    check_shape(len(labels) + 1, len(labels) * len(index))
    table = np.full((len(index), len(labels)), np.nan)
    table[rows, columns] = values[known]
    if (differs := ~np.isclose(table[rows, columns], values[known], rtol=1e-9, atol=0)).any():
        at = int(differs.argmax())
        raise conflict(labels[columns[at]], index[rows[at]], values[known[at]], table[rows[at], columns[at]])
    if empty := sorted(set(names.unique()) - {"", *labels}):
        context.note(f"These series were left out, since they are empty: {listed(empty)}.")
    if repeats := len(known) - int((~np.isnan(table)).sum()):
        context.note(f"Dropped {counted(repeats, 'repeated row')}.")
    context.note(f"It is a long table, with a row for each date and name: {len(labels):,} series.")
    return pd.DataFrame(table, index.rename("date"), list(labels))
