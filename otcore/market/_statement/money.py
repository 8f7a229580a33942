"""What a statement's numbers count: which currency, pence or pounds, one share or a contract."""

import re
import unicodedata

import numpy as np
import pandas as pd

from otcore._checks import listed
from otcore.market._listing import whole_unit
from otcore.market._prices import MINOR_UNITS
from otcore.market._statement import words

_SIGNS = {"p": "GBp", "£": "GBP", "€": "EUR", "US$": "USD"}
_OPTION = re.compile(r"\d{6}[CP]\d|\d [CP]$|\d.*\b(CALL|PUT)\b|\b(CALL|PUT)\b.*\d", re.I)
_EURO_EXCHANGES = ("DE", "F", "PA", "AS", "MI", "MC", "BR", "LS", "VI", "HE", "IR")
_EXCHANGE = re.compile(
    rf"\.({'|'.join(_EURO_EXCHANGES)}|L|JO|TA|T|HK|SS|SZ|KS|TW|NS|BO|AX|TO|SW|ST|OL|CO|WA|SA|MX|SI|IS)$"
)
_EXACT, _NEAR = 0.001, 0.01  # in decades: the rounding of a product, and a price that was noted a little later


def in_whole_units(
    lines: pd.DataFrame, texts: dict[str, list[str]], headings: dict[str, str], warnings: list[str]
) -> pd.DataFrame:
    """`lines` in which shares × price × multiplier and the value are in whole units, of the currency in `money`."""
    stated = lines["currency"].map(_code)
    signs = {role: _signs(lines, role, texts.get(role), headings[role]) for role in ("price", "value")}
    quote = signs["price"].where(signs["price"] != "", stated)
    parts = quote.map(_parts)
    product = lines["shares"] * lines["price"]
    # A value that is shares times pence is in pence too.
    checked = (parts > 1) & (product.abs() > 0) & lines["value"].notna()
    alike = checked.any() and np.allclose(lines["value"][checked], product[checked], rtol=0.003)
    follows = (signs["value"] == "") & alike & (not words.names_currency(headings["value"]))
    lines = lines.assign(
        multiplier=lines["multiplier"].fillna(_per_contract(lines, texts.get("price"), warnings)) / parts,
        value=lines["value"] / parts.where(follows, signs["value"].map(_parts)),
    )
    if (signs["value"] != "").any():
        money = signs["value"]
    elif lines["value"].isna().all():
        balance = lines["label"].str.upper().where(lines["cash"] & lines["label"].map(words.is_currency), "")
        money = stated.where(stated != "", quote.where(quote != "", balance if _several(balance) else ""))
    elif words.names_currency(headings["value"]):
        money = pd.Series("", lines.index)
    else:
        money = stated.where(stated != "", quote).map(_whole)
        money = money.where(pd.Series(_unconverted(lines, money, warnings), lines.index), "")
    if (quote == "").all() and (money == "").all() and lines["weight"].isna().all():
        _doubt_quotes(lines[~lines["cash"] & ((lines["value"].fillna(product) / product - 1).abs() < 0.003)], warnings)
    return lines.assign(money=money.map(_whole))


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


def _per_contract(lines: pd.DataFrame, prices: list[str] | None, warnings: list[str]) -> pd.Series:
    """The multiplier that the file leaves unsaid. It matters only where the file gives no value."""
    factor = pd.Series([0.01 if "%" in text else 1.0 for text in prices] if prices else 1.0, lines.index)
    unsaid = lines[["value", "multiplier"]].isna().all(axis=1) & lines["price"].notna() & (factor == 1)
    kinds = lines["kind"].map(words.security)
    coded = np.array([bool(_OPTION.search(label)) for label in lines["label"]])
    options = unsaid & ((kinds == "option") | (~lines["known"] & coded))
    # Unlike a fund of bonds, a bond is held in thousands, and has a coupon, a year or a code in its name.
    bonds = unsaid & (kinds == "bond") & (lines["shares"] % 1000 == 0) & lines["label"].str.contains(r"\d\d")
    for rows, how in (
        (options, "as options on 100 shares each"),
        (bonds, "as bonds quoted in percent of their face value"),
        (unsaid & (kinds == "future"), "at quantity times price, which a future is not worth"),
    ):
        if rows.any():
            warnings.append(f"Valued {how}: {listed(lines['asset'][rows])}. To be sure, add a column of market values.")
    return factor.mask(options, 100.0).mask(bonds, 0.01)


def _unconverted(lines: pd.DataFrame, money: pd.Series, warnings: list[str]) -> bool:
    """Whether each value is in its own row's currency: in every currency, some value is shares times price."""
    factor = (lines["value"] / (lines["shares"] * lines["price"] * lines["multiplier"])).abs()
    decades = np.log10(factor.where((factor > 0) & np.isfinite(factor)))
    # Bonds and options differ by a power of ten.
    miss = (decades - decades.round()).abs()[money != ""].groupby(money).min().max()
    if _EXACT < miss < _NEAR and _several(money) and lines["weight"].isna().all():
        warnings.append(
            f"It names {listed(sorted(set(money) - {''}))}, and its values are taken to be in one currency, although "
            "each is near its shares times its price. Check that."
        )
    return not miss > _EXACT


def _doubt_quotes(lines: pd.DataFrame, warnings: list[str]) -> None:
    """Warn of tickers that show their prices to be in unlike units, where the file names none."""
    exchanges = {found[1] if (found := _EXCHANGE.search(label)) else "" for label in lines["label"]}
    if minor := [label for label in lines["label"] if MINOR_UNITS.search(label)]:
        warnings.append(
            f"{listed(minor)} may be quoted in pence or cents, but the prices were taken as whole units. "
            "Add a column of currencies, with GBX for pence."
        )
    if (
        len({"DE" if code in _EURO_EXCHANGES else code.replace("SZ", "SS").replace("BO", "NS") for code in exchanges})
        > 1
    ):
        warnings.append(
            "Its tickers are of exchanges with different currencies, but its prices were taken to be in one. "
            "If they are not, give the market values in one currency."
        )
