"""The lesson's last step. A test checks its text; docs/side-information.md backs its answer."""

import pandas as pd

from otcore._paths import APP_ROOT
from otcore.teaching._lesson import Step

LAST_STEP = Step(
    "real",
    "What did real markets show?",
    "Over decades, the **paper's model** beat equal weights, but lost to plain **minimum variance** on the recent "
    "past.\n\nThe **recommended** settings weigh recent days more and set estimated means aside. They beat the paper's "
    "in all three markets, and **only tie** with minimum variance.",
    "Was it the side information that helped?",
    "**There is no evidence of that.** The same indicators, shifted in time to mean nothing, did as well.",
    (),
)
"""The step after `LESSON`. It has no film: its picture is drawn from `real_markets`."""


def real_markets() -> pd.DataFrame:
    """The mean realised loss of each strategy (rows) on three real markets (columns). docs/results.md has the method.

    Examples
    --------
    >>> real_markets().columns.tolist()
    ['stocks', 'industries', 'size and investment']
    """
    table = pd.read_csv(APP_ROOT / "data" / "rule.csv").query("dates == 'all'")
    return table.pivot_table("loss", "strategy", "market", sort=False)
