"""Rows that are not positions of their own: the lots or the name of a position, and the sales that reduce it."""

import re

import numpy as np
import pandas as pd

from otcore._checks import listed
from otcore.market._corrections import Corrections
from otcore.market._discrepancy import Discrepancy, Doubts
from otcore.market._reader.context import Context, quoted
from otcore.market._reader.spelling import BARE_KINDS, spelling
from otcore.market._statement import words
from otcore.text import counted

_AMOUNTS = ["shares", "value", "weight"]
_SAME = 1e-3


def without_details(lines: pd.DataFrame, context: Context, doubts: Doubts) -> pd.DataFrame:
    """Drop the rows next to a position that add up to its shares at its price, under a date, a name or no label."""
    lots = lines["detail"].str.casefold() == "lot"
    lines = lines[~(lots & lines["label"].isin(lines["label"][~lots]))]
    dated = lines["label"].map(_is_date).to_numpy(bool) & ~lines["known"].to_numpy(bool)
    coded = (lines["known"] | lines["label"].map(words.is_code)).to_numpy(bool) & ~dated
    cash, total = lines["cash"].to_numpy(bool), lines["label"].map(words.is_total).to_numpy(bool)
    unnamed = dated | (lines["label"] == "").to_numpy(bool)
    shares, labels = lines["shares"].to_numpy(), lines["label"].to_numpy()
    price = lines["price"].fillna(lines["value"] / lines["shares"]).to_numpy()
    known, other = lines["known"].to_numpy(bool), lines["other"].to_numpy()
    dropped = np.zeros(len(lines), dtype=bool)

    def details(parent: int, rows: range) -> list[int]:
        run = []
        for row in rows:
            alike = np.isclose(price[row], price[parent], rtol=_SAME)
            # A name of one word looks like a ticker, but it repeats the row's other numbers too.
            named = not coded[row] or (not known[row] and (known[parent] or other[row] == other[parent]))
            fits = dated[row] or (alike and (unnamed[row] or (coded[parent] and named)))
            if not fits or dropped[row] or cash[row] or total[row]:
                break
            run.append(row)
            if np.isclose(shares[run].sum(), shares[parent], rtol=1e-6):
                return run
        return []

    for at in np.flatnonzero(~cash & ~unnamed & ~total & (np.abs(shares) > 0)).tolist():
        start = at + 1
        while not dropped[at] and (run := details(at, range(start, len(lines)))):  # its name, and then its lots
            dropped[run], start = True, run[-1] + 1
        if start == at + 1 and at and not dropped[at] and not dated[at - 1]:
            dropped[details(at, range(at - 1, at))] = True
    if dropped.any():
        context.note(
            f"Skipped {counted(dropped.sum(), 'row')} with the lots or the name of the position beside them, first on "
            f"{lines['place'][dropped].iloc[0]}."
        )
    if (stray := dated & ~dropped).any():
        message = (
            f"A date stands in place of a symbol on {listed(lines['place'][stray], 3)}. Such rows are usually lots, "
            "but these do not add up to the position above them. Skip them, or choose another column as the symbol."
        )
        skipped = Corrections(skip_lines=lines["line"][stray].tolist())
        doubts.append(Discrepancy("row", message, tuple(labels[stray]), suggestion=skipped))
    return lines[~dropped]


def _is_date(label: str) -> bool:
    label = re.sub(r"(?i)^(lot|acquired|bought|opened)\b\W*", "", label)
    return (found := spelling(label)) is not None and found.kind not in BARE_KINDS


def netted(lines: pd.DataFrame, context: Context, doubts: Doubts) -> pd.DataFrame:
    """In a list of purchases and sales, the sales and withdrawals as negative amounts. What is sold out is dropped."""
    signs = lines["action"].map(words.direction).astype(float)
    if signs.isna().all() or ((signs > 0) | (lines["action"] == "")).all():
        return lines
    if (odd := signs.isna() & (lines["action"] != "")).any():
        message = (
            f"It is not known whether {quoted(lines['action'][odd].iloc[0])} on {listed(lines['place'][odd], 3)} adds "
            "to the account or takes from it, and it was added. Skip that row, or export the positions instead."
        )
        doubts.append(Discrepancy("row", message, tuple(lines["asset"][odd].unique())))
    lines = lines.copy()
    lines.loc[signs < 0, _AMOUNTS] = -lines.loc[signs < 0, _AMOUNTS].abs()
    if (signs < 0).any():
        context.note(f"The sales or withdrawals of {listed(lines['asset'][signs < 0].unique())} were subtracted.")
    net = lines["shares"].groupby(lines["asset"]).transform("sum", min_count=1).round(8)
    shorted = lines["action"].map(words.is_short_sale).groupby(lines["asset"]).transform("any")
    if len(oversold := lines["asset"][(net < 0) & (signs < 0) & ~shorted & ~lines["cash"]].unique()):
        message = (
            f"More shares of {listed(oversold)} are sold than bought, which was read as a short position. If earlier "
            "purchases are missing, export the positions instead. If the column is only advice, ignore the column."
        )
        doubts.append(Discrepancy("row", message, tuple(oversold)))
    return lines[(net != 0) | lines["cash"]]


def doubt_deposits(lines: pd.DataFrame, doubts: Doubts) -> None:
    """A list of trades need not take their cost out of its deposits."""
    moved = lines["action"].map(words.direction).notna()
    if (moved & lines["cash"]).any() and (moved & ~lines["cash"]).any():
        message = (
            "The cash is the sum of the deposits and withdrawals, and the file does not say whether the purchases "
            "were paid from it. State the account's cash."
        )
        doubts.append(Discrepancy("cash", message))
