"""What a statement's numbers count: which currency, pence or pounds, one share or a contract."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np
import pandas as pd

from otcore._checks import listed
from otcore.market._discrepancy import Discrepancy, Doubts
from otcore.market._exchanges import in_hundredths, usual_quote
from otcore.market._listing import whole_unit
from otcore.market._statement import words
from otcore.market._statement.tables import Listing

_SIGNS = {"p": "GBp", "£": "GBP", "€": "EUR", "₹": "INR", "円": "JPY", "US$": "USD"}
_OPTION = re.compile(r"\d{6}[CP]\d|\d [CP]$|\d.*\b(CALL|PUT)\b|\b(CALL|PUT)\b.*\d", re.I)
_EXACT, _NEAR = 0.001, 0.01  # in decades: the rounding of a product, and a price that was noted a little later


class Values(NamedTuple):
    """What the header says of the currency of a table's values."""

    converted: bool  # they are all in the account's currency, whatever a row's own is
    currency: str  # the account's, if it is named
    own: bool  # the user says that each is in its row's currency


def of_values(listing: Listing, chosen: dict[str, int]) -> Values:
    """Beside "Cost" and "Cost (SEK)", a bare "Value" is in kronor too, unless the prices show otherwise."""
    heading = listing.header[chosen["value"]] if "value" in chosen else ""
    said = listing.stated.get(chosen.get("currency", -1))
    if words.names_currency(heading) or said:
        return Values(said != "currency" and bool(heading or said), words.currency_in(heading), said == "currency")
    named = {words.currency_in(x) for at, x in enumerate(listing.header) if at != chosen.get("price")} - {""}
    if len(named) == 1 and "value" in chosen and "price" not in chosen and "local" not in words.tokens(heading):
        return Values(True, named.pop(), False)
    return Values(False, "", False)


def names_option(text: str) -> bool:
    return bool(_OPTION.search(text))


def in_whole_units(
    lines: pd.DataFrame, texts: dict[str, list[str]], headings: dict[str, str], values: Values, doubts: Doubts
) -> pd.DataFrame:
    """`lines` in which shares × price × multiplier and the value are in whole units, of the currency in `money`.

    An empty `money` is the account's currency, which `home` names if it is known. `quote` is that of the price, and
    `contract` is the multiplier without the small unit.
    """
    stated = lines["currency"].map(_code)
    signs = {role: _signs(lines, role, texts.get(role), headings[role]) for role in ("price", "value")}
    quote = signs["price"].where(signs["price"] != "", stated)
    quote = quote.where(quote != "", words.currency_in(headings["price"]))
    parts = quote.map(_parts)
    product = lines["shares"] * lines["price"]
    # A value that is shares times pence is in pence too.
    checked = (parts > 1) & (product.abs() > 0) & lines["value"].notna()
    alike = checked.any() and np.allclose(lines["value"][checked], product[checked], rtol=0.003)
    follows = (signs["value"] == "") & alike & (not words.names_currency(headings["value"]))
    contract = lines["multiplier"].fillna(_per_contract(lines, texts.get("price"), doubts))
    lines = lines.assign(
        contract=contract,
        multiplier=contract / parts,
        value=lines["value"] / parts.where(follows, signs["value"].map(_parts)),
    )
    if (signs["value"] != "").any():
        money = signs["value"]
    elif lines["value"].isna().all():
        balance = lines["label"].str.upper().where(lines["cash"] & lines["label"].map(words.is_currency), "")
        money = stated.where(stated != "", quote.where(quote != "", balance if _several(balance) else ""))
    elif values.converted:
        money = pd.Series("", lines.index)
    else:
        money = stated.where(stated != "", quote).map(_whole)
        money = money.where(pd.Series(values.own or _unconverted(lines, money, doubts), lines.index), "")
    if (quote == "").all() and (money == "").all() and lines["weight"].isna().all():
        _doubt_quotes(lines[~lines["cash"] & ((lines["value"].fillna(product) / product - 1).abs() < 0.003)], doubts)
    money = money.map(_whole)
    # A bare sign such as $ is the row's own currency, and a price that gives the value is in the value's.
    quote = quote.where(quote.map(is_code), stated.where(stated.map(is_code), ""))
    of_value = money.where(money != "", values.currency)
    plain = (quote == "") & ((lines["value"] / (product * contract) - 1).abs() < 0.003) & of_value.map(is_code)
    return lines.assign(money=money, quote=quote.mask(plain, of_value), home=values.currency)


def is_code(sign: str) -> bool:
    return bool(re.fullmatch(r"[A-Za-z]{3}", sign))


def _code(text: str) -> str:
    """The currency that a cell names. Letter case tells GBp from GBP, and nothing else."""
    sign = "".join(x for x in text if x.isalpha() or unicodedata.category(x) == "Sc")
    sign = _SIGNS.get(sign, sign)
    return sign if _parts(sign) > 1 else sign.upper()


def _parts(code: str) -> int:
    return whole_unit(code)[1]


def _whole(code: str) -> str:
    return whole_unit(code)[0]


def _several(codes: pd.Series) -> bool:
    return len({code for code in codes if code.casefold() in words.CURRENCIES}) > 1


def _signs(lines: pd.DataFrame, role: str, texts: list[str] | None, heading: str) -> pd.Series:
    """The currency written in each cell of a column of numbers, else the pence of its heading."""
    cells = pd.Series(texts or "", lines.index, dtype=object).where(lines[role].notna(), "")
    signs = cells.map(lambda cell: _code(re.sub(r"(?<=\d) ?[kKMB]$|(?<=\d)[eE](?=[\d+-])", "", cell)))
    return signs.where(signs != "", "GBp" if words.in_pence(heading) else "")


def _per_contract(lines: pd.DataFrame, prices: list[str] | None, doubts: Doubts) -> pd.Series:
    """The multiplier that the file leaves unsaid. It matters only where the file gives no value."""
    factor = pd.Series([0.01 if "%" in text else 1.0 for text in prices] if prices else 1.0, lines.index)
    unsaid = lines[["value", "multiplier"]].isna().all(axis=1) & lines["price"].notna() & (factor == 1)
    kinds = lines["kind"].map(words.security)
    coded = lines["label"].map(names_option).astype(bool)
    options = unsaid & ((kinds == "option") | (~lines["known"] & coded))
    # Unlike a fund of bonds, a bond is held in thousands, and has a coupon, a year or a code in its name.
    bonds = unsaid & (kinds == "bond") & (lines["shares"] % 1000 == 0) & lines["label"].str.contains(r"\d\d")
    for rows, how in (
        (options, "as options on 100 shares each"),
        (bonds, "as bonds quoted in percent of their face value"),
        (unsaid & (kinds == "future"), "at quantity times price, which a future is not worth"),
    ):
        if rows.any():
            which = listed(lines["asset"][rows])
            doubts.append(f"These positions were valued {how}: {which}. To be sure, add a column of market values.")
    return factor.mask(options, 100.0).mask(bonds, 0.01)


def _unconverted(lines: pd.DataFrame, money: pd.Series, doubts: Doubts) -> bool:
    """Whether each value is in its own row's currency: some is shares times price in every currency, or in two."""
    factor = (lines["value"] / (lines["shares"] * lines["price"] * lines["multiplier"])).abs()
    decades = np.log10(factor.where((factor > 0) & np.isfinite(factor)))
    # Bonds and options differ by a power of ten.
    miss = (decades - decades.round()).abs()[money != ""].groupby(money).min().max()
    if money[(decades.abs() <= _EXACT) & (money != "")].nunique() > 1:
        return True
    if _EXACT < miss < _NEAR and _several(money) and lines["weight"].isna().all():
        doubts.append(
            f"It names {listed(sorted(set(money) - {''}))}, and its values are taken to be in one currency, although "
            "each is near its shares times its price. Check that."
        )
    return not miss > _EXACT


def _doubt_quotes(lines: pd.DataFrame, doubts: Doubts) -> None:
    """Warn of tickers that show their prices to be in unlike units, where the file names none."""
    if minor := [label for label in lines["label"] if in_hundredths(label)]:
        message = (
            f"{listed(minor)} may be quoted in pence or cents, but the prices were taken as whole units. "
            "Add a column of currencies, with GBX for pence."
        )
        doubts.append(Discrepancy("currency", message, tuple(minor), material=False))
    if len({usual_quote(label) or "USD" for label in lines["label"]}) > 1:
        message = (
            "Its tickers are of exchanges with different currencies, but its prices were taken to be in one. "
            "If they are not, give the market values in one currency."
        )
        doubts.append(Discrepancy("currency", message, material=False))
