"""The lesson's last step. A test checks its text against data/findings.csv, and docs/results.md has the method."""

import pandas as pd

from otcore._paths import APP_ROOT
from otcore.teaching._lesson import Step

LAST_STEP = Step(
    "real",
    "What did real markets show?",
    "**Long only,** transport adds nothing measurable.\n\n"
    "**With short sales,** transport lowers the variance in all five markets.\n\n"
    "**Risk can be forecast** from recent returns and the VIX.",
    "Is the risk forecast the paper's method?",
    "**No, it is our addition.** Most of its gain comes from recent returns, and little from the VIX.",
    (),
)
"""The step after `LESSON`. It has no animation, but a chart of results on real markets."""


def findings() -> pd.DataFrame:
    """A row for each `finding` and `market`: the `reduction` of variance or forecast error in percent, and its `t`."""
    return pd.read_csv(APP_ROOT / "data" / "findings.csv")


def real_markets() -> pd.DataFrame:
    """The mean realised loss of each strategy (rows) on three real markets (columns). docs/results.md has the method.

    Examples
    --------
    >>> real_markets().idxmin().to_dict()  # the best strategy in each market
    {'stocks': 'Recommended', 'industries': 'Recommended', 'size and investment': 'Recommended'}
    """
    table = pd.read_csv(APP_ROOT / "data" / "rule.csv").query("dates == 'all'")
    return table.pivot_table("loss", "strategy", "market", sort=False)
