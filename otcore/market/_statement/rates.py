"""The account's currency, and the rate at which each line of a statement is converted into it."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from otcore.market._currency import rate_among
from otcore.market._discrepancy import Doubts
from otcore.market._listing import whole_unit
from otcore.market._reader.context import Context
from otcore.market._statement.account import local_values
from otcore.market._statement.money import is_code


def account_currency(lines: pd.DataFrame) -> str | None:
    """The currency that the heading of the values names, or has the rate 1, or is that of every value."""
    valued = lines[local_values(lines).notna()]
    agrees = (valued["value"] / (valued["shares"] * valued["price"] * valued["multiplier"]) - 1).abs() < 0.003
    candidates = (
        lines["home"],
        valued["money"][valued["rate"] == 1],
        valued["money"][valued["rate"].isna()],
        valued["quote"][(valued["money"] == "") & (agrees | valued["cash"])].map(lambda code: whole_unit(code)[0]),
    )
    for codes in candidates:
        if found := set(codes) - {""}:
            code = found.pop()
            if found or is_code(code):
                return None if found else str(code)
    return None


def converting(
    lines: pd.DataFrame, currency: str | None, known: Sequence[Mapping[str, float]], context: Context, doubts: Doubts
) -> pd.Series:
    """Each line's rate to the account's `currency`: the file's, or else the first that is `known`, or NaN.

    The last of `known` are the rates that were stated for an earlier file.
    """
    moneys = set(lines["money"][lines["rate"].isna() & local_values(lines).notna()]) - {""}
    rates = {"": 1.0, currency or "": 1.0}
    for money in sorted(moneys - set(rates)):
        if not (currency and is_code(money)):
            rates[money] = 1.0 if len(moneys) == 1 else np.nan  # a bare sign, such as $
        elif found := [rate for pairs in known if (rate := rate_among(pairs, money, currency))]:
            rates[money] = found[0]
            context.note(f"The values and the cash in {money} were converted at {found[0]:.6g} {currency}.")
            if len(found) == 1 and rate_among(known[-1], money, currency):
                doubts.append(stale_rate(money, currency, found[0]))
    return lines["rate"].fillna(lines["money"].map(rates).astype(float))


def stale_rate(foreign: str, home: str, rate: float) -> str:
    return f"The rate of {rate:.6g} {home} for one {foreign} was stated for an earlier file. Check that it still holds."
