"""Splits that happened after a decision. The data shows one by adjusting the close that the record froze."""

from typing import Any

import numpy as np
import pandas as pd

from otcore.desk._account import closes
from otcore.desk._reconcile.splits import WITH_DIVIDEND, usual_ratio
from otcore.desk.journal._entry import RecordedDecision
from otcore.market import Holdings, Market


def since(decision: RecordedDecision, market: Market | None, within: float = WITH_DIVIDEND) -> pd.Series:
    """For each asset that has split since `decision`, the shares that one share has become."""
    if market is None:
        return pd.Series(dtype=float)
    adjusted = (decision.closes / closes(market, decision.date)).dropna()
    ratios = adjusted[np.abs(adjusted - 1) > 0.05].map(lambda x: usual_ratio(x, within)).astype(float)
    return ratios[ratios != 1]


def stated_since(decision: RecordedDecision, export: Holdings) -> dict[Any, float]:
    """The splits that the user has stated since the decision was recorded.

    A split of a position in another, older file is left out, because the decision's shares may already include it.
    """
    stated, before = export.corrections.splits, decision.export_splits
    if export.corrections.file not in decision.export and export.date != decision.date:
        stated = {asset: ratio for asset, ratio in stated.items() if asset not in export.positions.index}
    return {asset: ratio / before.get(asset, 1.0) for asset, ratio in stated.items() if ratio != before.get(asset)}


def between(earlier: RecordedDecision, later: RecordedDecision, market: Market | None) -> pd.Series:
    """The same from one decision to another."""
    return since(earlier, market).div(since(later, market), fill_value=1.0)


def applied(shares: pd.Series, ratios: pd.Series) -> pd.Series:
    """`shares` after the splits. A whole number of shares stays whole, since the odd fraction is paid in cash."""
    after = (shares * ratios.reindex(shares.index, fill_value=1.0)).round(9)
    return after.where(shares % 1 != 0, np.trunc(after))
