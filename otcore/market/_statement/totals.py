"""The rows of a statement that only add others up."""

import numpy as np
import pandas as pd

from otcore._checks import Bools, Floats, listed
from otcore.market._corrections import Corrections
from otcore.market._discrepancy import Discrepancy, Doubts
from otcore.market._reader.context import Context, quoted
from otcore.market._statement import words
from otcore.text import counted


def without_totals(lines: pd.DataFrame, context: Context, doubts: Doubts) -> pd.DataFrame:
    """Drop the rows that add others up, and keep in `attrs` the totals that the rows do not reach."""
    measure = next((role for role in ("value", "weight") if lines[role].notna().any()), "shares")
    free = ~lines["known"] & ~lines["symbol"].map(words.is_ticker)
    plain, says_total = lines["price"].isna() & free, lines["label"].map(words.is_total) & free
    certain = says_total & plain
    headline = lines["shares"].isna() & lines["shares"].notna().any() & ~lines["cash"]  # as of "Equities, 9000"
    loose = lines["label"].map(words.may_be_total) | lines["first"].map(words.is_total) | (lines["label"] == "")
    doubtful = ~certain & (
        says_total | (plain & (loose | headline)) | (lines["label"] == "SUM") & lines["price"].isna() & ~lines["known"]
    )
    totals = certain.to_numpy(copy=True)
    amounts, cash = lines[measure].to_numpy(), lines["cash"].to_numpy()
    for at in np.flatnonzero(doubtful).tolist():
        others = (totals | doubtful.to_numpy(), totals | (np.arange(len(lines)) >= at))
        totals[at] = any(_adds_up(at, amounts, skipped, cash, both_ways=not cash[at]) for skipped in others)
    if measure != "shares":
        suspects = (plain & ~lines["cash"] & ~lines["described"] & lines["shares"].isna()).to_numpy() & ~totals
        codes = (~free | lines["label"].map(words.is_code).astype(bool)).to_numpy()
        unnamed, perhaps = _by_numbers(amounts, totals, suspects, codes, measure)
        if unnamed.any():
            doubts.append(
                f"These were skipped, since each is the sum of other rows: {listed(lines['label'][unnamed])}. "
                "If one is a position, give it its ticker."
            )
        if perhaps:
            label = lines["label"].iloc[perhaps]
            message = f"{label} is the sum of the rows above it. If it is a total, skip it; if not, name its asset."
            doubts.append(Discrepancy("symbol", message, (label,), suggestion=Corrections(skip=[label])))
        totals |= unnamed
    for at in np.flatnonzero(certain & lines[measure].notna()).tolist():
        if measure != "shares" and not _adds_up(at, amounts, totals, cash):
            lines.attrs["totals"] = [*lines.attrs.get("totals", ()), (measure, amounts[at], lines["place"].iloc[at])]
    for label in lines["label"][says_total & ~totals]:
        message = f"{label} is not the sum of other rows, so it was kept as a position. Skip it, or name its asset."
        doubts.append(Discrepancy("symbol", message, (label,), suggestion=Corrections(skip=[label])))
    if totals.any():
        context.note(f"Skipped {counted(totals.sum(), 'total')}, first on {lines['place'][totals].iloc[0]}.")
    if (odd := plain & headline & ~totals & (lines["label"] != "") & (measure == "value")).any():
        message = (
            f"These rows were kept as positions, though they have no shares: {listed(lines['label'][odd])}. "
            "If one is cash, say so; if it is not held, skip it."
        )
        doubts.append(Discrepancy("symbol", message, tuple(lines["label"][odd]), material=False))
    lines = lines[~totals].copy()
    lines.attrs["totalled"] = bool(totals.any())
    for line in lines[lines["label"] == ""].itertuples():
        lines.loc[line.Index, "asset"] = line.place
        message = (
            f"The amount on {line.place} has no ticker, and is kept as {quoted(line.place)}. If it is a total or a "
            "lot, skip it; if not, name its asset."
        )
        doubts.append(Discrepancy("symbol", message, (line.place,), suggestion=Corrections(skip_lines=[line.line])))
    return lines


def _adds_up(at: int, amounts: Floats, skipped: Bools, cash: Bools, both_ways: bool = True) -> bool:
    """Whether row `at` is the sum of the rows just before it or just after it, with or without their cash."""
    rows = np.flatnonzero(~skipped & ~np.isnan(amounts))
    runs = [rows[rows < at][::-1], rows[rows > at]][: 1 + both_ways]
    runs = [run[cash[run]] for run in runs] if cash[at] else runs + [run[~cash[run]] for run in runs]
    sums = np.concatenate([np.cumsum(amounts[run]) for run in runs])
    return bool(np.isclose(sums, amounts[at], rtol=0.001, atol=0).any())


def _by_numbers(amounts: Floats, totals: Bools, suspects: Bools, tickers: Bools, measure: str) -> tuple[Bools, int]:
    """The `suspects` that are totals in words that are not known: over or under a run of tickers, or last of all.

    A last row that may be the sum of the others only by chance is given by its position instead, which is else 0.
    """
    found = np.zeros(len(amounts), dtype=bool)
    rows = np.flatnonzero(~totals & ~np.isnan(amounts))

    def equal(amount: float, run: np.ndarray) -> bool:
        return len(run) > 1 and bool(np.isclose(amounts[run].sum(), amount, rtol=2e-4, atol=0))

    # Rows that already make up the whole account hold no total.
    if len(rows) < 3 or any(equal(whole, rows) for whole in [*amounts[totals], *(1, 100) * (measure == "weight")]):
        return found, 0
    for place in np.flatnonzero((suspects & ~tickers)[rows]).tolist():
        runs = [run[np.logical_and.accumulate(tickers[run])] for run in (rows[:place][::-1], rows[place + 1 :])]
        found[rows[place]] = any(equal(amounts[rows[place]], run) for run in runs)
    last, above = int(rows[-1]), rows[:-1][~found[rows[:-1]]]
    if found[last] or not (suspects[last] and equal(amounts[last], above)):
        return found, 0
    found[last] = len(above) > 2 and not tickers[last]
    return found, 0 if found[last] else last
