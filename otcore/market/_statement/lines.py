"""The lines of one table as numbers: which are positions, which are cash, and which only add others up."""

import re

import numpy as np
import pandas as pd

from otcore._checks import Floats, listed
from otcore.errors import DataError
from otcore.market._corrections import Corrections
from otcore.market._discrepancy import Discrepancy, Doubts
from otcore.market._reader import numbers
from otcore.market._reader.context import ChoiceError, Context, quoted
from otcore.market._statement import columns, money, repeats, totals, words
from otcore.market._statement.tables import Listing, column_of

_TEXTS = ("symbol", "name", "kind", "sector", "account", "side", "currency", "date", "detail", "action", "right")
_ACCOUNT_TYPES = {"cash", "margin", "short", ""}


def read(listing: Listing, names: words.Names, context: Context, doubts: Doubts) -> pd.DataFrame:
    """A row for each position or sum of cash, with its asset, its numbers and its texts. Weights are as written."""
    chosen = columns.assign(listing, names, doubts)
    cells, rows = listing.cells, _data_rows(listing, chosen, names, doubts)
    _check_widths(listing, rows)
    texts = {role: [cells.text[row][at] for row in rows] for role, at in chosen.items()}
    lines = pd.DataFrame({role: texts.get(role, "") for role in _TEXTS}, index=rows, dtype=object)
    headings = {role: listing.header[chosen[role]] if role in chosen else "" for role in columns.NUMERIC}
    for role in columns.NUMERIC:
        lines[role] = _numbers(listing, rows, chosen[role], role, context, doubts) if role in chosen else np.nan
    points = words.in_basis_points(headings["weight"])
    lines["weight"] /= 100 if points else 1
    lines["percent_sign"] = [points or "%" in text for text in texts.get("weight", [""] * len(rows))]
    lines["percent_heading"] = words.in_percent(headings["weight"])
    lines["place"] = [cells.sheet.place(row) for row in rows]
    lines["line"] = cells.sheet.lines[rows]
    lines["isin"] = [next(filter(words.is_isin, cells.text[row]), "") for row in rows]
    spare = [at for at in range(cells.sheet.width) if at not in chosen.values()]
    lines["other"] = [next((x for x in cells.rough[row, spare] if abs(x) > 0), np.nan) for row in rows]
    lines["text"] = ["\t".join(cells.text[row]) for row in rows]
    # A label such as "Total" may stand in any column, and a bond may have a name but no ticker.
    firsts = [next((cell for at, cell in enumerate(cells.text[row]) if cells.is_text[row, at]), "") for row in rows]
    lines["first"] = firsts
    lines["described"] = cells.is_text[rows].sum(axis=1) > 1
    lines["symbol"] = lines["symbol"].where(lines["symbol"].str.contains(r"\w") & (lines["symbol"] != "N/A"), "")
    lines["label"] = [
        symbol or name or (first if words.is_cash(first) or words.may_be_total(first) else "")
        for symbol, name, first in zip(lines["symbol"], lines["name"], firsts, strict=True)
    ]
    lines["label"] = _with_options_apart(lines)
    lines["known"] = [names.get(label) is not None for label in lines["label"]]
    assets = (label.rstrip("*") if names.get(label) is None else names.get(label) for label in lines["label"])
    lines["asset"] = pd.Series(list(assets), lines.index, dtype=object)
    if set(lines["kind"].str.casefold()) <= _ACCOUNT_TYPES and (lines["kind"].str.casefold() == "cash").sum() > 1:
        lines["kind"] = ""  # a cash account, as against a margin account
    lines["cash"] = [_is_cash(line) for line in lines.itertuples()]
    lines[["shares", "value"]] *= [words.scale_of(headings[role]) for role in ("shares", "value")]
    lines = money.in_whole_units(lines, texts, headings, money.of_values(listing, chosen), doubts)
    lines = repeats.netted(repeats.without_details(lines, context, doubts), context, doubts)
    repeats.doubt_deposits(lines, doubts)
    lines = totals.without_totals(_signed(lines, context), context, doubts)
    skipped = [row for row in listing.rows if _is_skipped(listing, chosen, row)]
    if skipped:
        context.note(f"These rows were skipped at your request: {listed(map(cells.sheet.place, skipped))}.")
    # A stated total may or may not count the rows that the user skips.
    amounts = {role: float(np.nansum(cells.rough[skipped, chosen[role]])) for role in {"value", "weight"} & {*chosen}}
    lines.attrs["skipped"] = amounts
    return lines


def _with_options_apart(lines: pd.DataFrame) -> list[str]:
    """The labels, with a word added where an option is listed under the ticker or the code of its stock."""
    marks = lines["right"].where(lines["right"].str.casefold().isin(["put", "call", "p", "c"]), "")
    marks = marks.mask((marks == "") & (lines["kind"].map(words.security) == "option"), lines["kind"])
    described = lines["name"].map(money.names_option) & lines["label"].duplicated(keep=False)
    marks = marks.mask((marks == "") & described, "option")
    return [
        f"{label} {mark}" if mark and not money.names_option(label) else label
        for label, mark in zip(lines["label"], marks, strict=True)
    ]


def _is_skipped(listing: Listing, chosen: dict[str, int], row: int) -> bool:
    return listing.skips(row, *(listing.cells.text[row][chosen[role]] for role in ("symbol", "name") if role in chosen))


def _numbers(listing: Listing, rows: list[int], at: int, role: str, context: Context, doubts: Doubts) -> Floats:
    sheet, heading = listing.cells.sheet, listing.header[at] or str(at + 1)
    column = column_of([listing.cells.text[row][at] for row in rows])

    def given(marks: frozenset[str]) -> Floats:
        return numbers.values(column, heading, marks, sheet.delimiter, lambda row: sheet.place(rows[row]), context)

    try:
        return given(listing.cells.marks(rows))
    except ChoiceError:
        # Money has no three decimals, and among whole numbers of shares 1,500 is one too.
        doubtful = np.abs(column.point - column.comma) > 0
        larger, others = np.fmax(np.abs(column.point), np.abs(column.comma))[doubtful], column.point[~doubtful]
        mark = "." if (larger == np.abs(column.point[doubtful])).all() else ","
        if role not in ("shares", "value") or (others % 1 > 0).any() or column.marks:
            raise
        found = given(frozenset(mark))
        if role == "shares" and mark == ",":
            example = column.cells[int(doubtful.argmax())].as_py()
            doubts.append(f"In column {heading}, {quoted(example)} is taken as {found[doubtful][0]:g}. Check that.")
        return found


def _data_rows(listing: Listing, chosen: dict[str, int], names: words.Names, doubts: Doubts) -> list[int]:
    """The rows that hold an amount, or that should. The others are titles, remarks and footers."""
    cells, amounts = listing.cells, [chosen[role] for role in ("shares", "value", "weight") if role in chosen]
    rows, empty, totalled, ended = [], [], False, False
    for row in listing.rows:
        texts = cells.text[row]
        label = texts[chosen["symbol"]] or next(filter(None, texts), "")
        known = names.get(label) is not None
        expected = known or words.is_cash(label) or words.may_be_total(label)
        if _is_skipped(listing, chosen, row):
            continue
        if words.is_remark(label) and not expected:
            ended |= totalled and words.heads_notes(label)
            continue
        ticker = known or words.is_code(texts[chosen["symbol"]])
        garbled = any(cells.is_text[row, at] and re.search(r"\d", texts[at]) for at in amounts)
        if not (expected or ticker) and (ended or (totalled and garbled)):
            continue  # a note below the total
        if cells.is_number[row, amounts].any():
            totalled = words.is_total(label) or (totalled and not ticker)
            ended = (ended and not ticker) or (totalled and "grand" in words.tokens(label))
        if cells.is_number[row, amounts].any() or (garbled and (ticker or cells.is_number[row].any())):
            rows.append(row)
        elif (
            (words.is_cash(label) or words.is_currency(label)) and "value" in chosen and cells.is_number[row].sum() == 1
        ):
            texts[chosen["value"]] = texts[int(cells.is_number[row].argmax())]  # a balance in a column of its own
            rows.append(row)
        elif ticker and re.search(r"\w", label) and (known or len(label) < 6 or sum(map(bool, texts)) > 1):
            empty.append(label)
    if empty and ("shares" in chosen or "value" in chosen):  # a missing weight shows in the sum
        message = f"These rows were left out, since no amount is given: {listed(empty)}. Skip any that is not held."
        # A list of purchases also has rows for what is only watched.
        material = "action" not in chosen and any(names.get(label) is not None for label in empty)
        doubts.append(Discrepancy("row", message, tuple(empty), material, Corrections(skip=empty)))
    if not rows:
        raise DataError("It has no row with a weight, a market value or a number of shares.")
    return rows


def _check_widths(listing: Listing, rows: list[int]) -> None:
    """In text, a number past the last heading comes of a stray separator, and the row's numbers are out of place."""
    cells, header = listing.cells, listing.header
    width = max((at + 1 for at, heading in enumerate(header) if heading), default=len(header))
    for row in rows if cells.sheet.delimiter else ():
        if cells.is_number[row, width:].any():
            raise DataError(
                f"There are too many cells on {cells.sheet.place(row)}. Quote the text that holds a separator."
            )


def _is_cash(line: pd.Series) -> bool:
    price = line.price if not np.isnan(line.price) else line.value / line.shares if line.shares else np.nan
    at_par = np.isnan(price) or abs(price - 1) < 0.005
    says_cash = words.is_cash(line.name) or words.is_cash(line.kind)
    if words.is_currency(line.label):
        return says_cash or (at_par and not line.known)
    if line.known:
        return False
    if words.is_cash(line.label) and line.label != "CASH":  # which is a bank's ticker too
        return True
    money_fund = any(map(words.is_money_fund, (line.label, line.name, line.kind)))
    swept = bool(re.fullmatch(r"[A-Z]{3}XX", line.asset))  # the tickers of American money funds
    coded = line.symbol and ((line.symbol.isupper() and len(line.symbol) < 9) or line.isin)
    swept |= not coded and abs(line.value - line.shares) < 0.005 * abs(line.shares)  # units of 1, with no ticker
    return at_par and (says_cash or money_fund or swept or words.is_cash(line.label))


def _signed(lines: pd.DataFrame, context: Context) -> pd.DataFrame:
    """A short position is negative in every column, whichever of them says that it is short."""
    amounts = ["shares", "value", "weight"]
    said = (lines["side"].str.casefold() == "s") | lines[["side", "kind"]].map(words.is_short).any(axis=1)
    short = (said | (lines["shares"] < 0)) & ~lines["cash"] & (lines[amounts] > 0).any(axis=1)
    if short.any():
        lines = lines.copy()
        lines.loc[short, amounts] = -lines.loc[short, amounts].abs()
        context.note(f"These positions are short, so their amounts are negative: {listed(lines['asset'][short])}.")
    return lines
