"""The statistics that both answers share: the real covariates' losses against those of each variant."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from otcore.evaluation.significance import paired_tests
from otcore.text import counted

ALL = "All covariates"
"""The strategy as it is, among the columns of `Evidence.losses`."""
NONE = "No covariates"
"""The variant without side information, there and in `Evidence.table`."""
PLACEBOS = "Placebos"
"""The row of `Evidence.table` for all placebos together."""
_LEAST_BLOCKS = 8  # below this, nothing is tested
DUST = 1e-4  # of the risk: two solves of one problem may differ by this
_POWER = 0.8


def placebo_name(lag: int, period: str) -> str:
    return f"Delayed by {counted(lag, period)}"


def without_name(covariate: Hashable) -> str:
    return f"Without {covariate}"


class PlaceboComparison(ABC):
    """`losses` has a row for each block and a column for each variant. Gains are stated as a share of `risk`."""

    losses: pd.DataFrame
    risk: float
    level: float
    placebos: tuple[str, ...]
    left_out: tuple[Hashable, ...]

    @property
    @abstractmethod
    def risk_name(self) -> str:
        """What `risk` is."""

    @property
    @abstractmethod
    def wording(self) -> tuple[str, str]:
        """The two parts of the `verdict`."""

    @property
    def verdict(self) -> str:
        """The finding, and the evidence for it."""
        return " ".join(self.wording)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for the placebos together, for none, and for each covariate left out.

        `gain` is that variant's mean loss less the loss with all covariates, so a positive one speaks for them. `low`
        and `high` bound it, and `p_value` is two-sided; those of the covariates left out are Bonferroni-corrected for
        their number. All three are NaN with fewer than 8 `blocks`.
        """
        own, fewer = self.losses[ALL], [without_name(name) for name in self.left_out]
        others = self.losses[[NONE, *fewer]].assign(**{PLACEBOS: self._placebo_losses.mean(axis=1)})
        rows = {}
        for name in (PLACEBOS, NONE, *fewer):
            pair, family = pd.DataFrame({ALL: own, name: others[name]}).dropna(), len(fewer) if name in fewer else 1
            pair[name] = pair[name].mask((pair[name] - pair[ALL]).abs() < DUST * abs(self.risk), pair[ALL])
            test = paired_tests(pair, ALL, overlap=1, level=self.level / family).iloc[0]
            margin, p_value = test["high"] - test["difference"], test["p_value"]
            if len(pair) < _LEAST_BLOCKS:
                margin = p_value = math.nan
            elif name == PLACEBOS:
                margin, p_value = np.maximum((margin, p_value), self._among_placebos(test["difference"]))
            gain = test["difference"]
            rows[name] = len(pair), pair[name].mean(), gain, gain - margin, gain + margin, min(family * p_value, 1.0)
        columns = ["blocks", "loss", "gain", "low", "high", "p_value"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("against")

    @cached_property
    def placebo_gains(self) -> pd.Series:
        """The gain over each placebo alone."""
        return self._placebo_losses.sub(self.losses[ALL], axis=0).mean()

    @property
    def _placebo_losses(self) -> pd.DataFrame:
        """Where a placebo has no answer it takes the others' mean, since the blocks differ far more than they do."""
        losses = self.losses[list(self.placebos)]
        return losses.mask(losses.isna(), losses.mean(axis=1), axis=0)

    def _among_placebos(self, gain: float) -> tuple[float, float]:
        """The margin and the p-value of `gain`, were the real covariates one more placebo.

        Blocks share their windows, so one variant's luck can last for years, and a test over the blocks alone would
        take it for skill. The scatter among the placebos measures that luck.
        """
        degrees = len(self.placebos) - 1
        error = float(self.placebo_gains.std()) * math.sqrt(1 + 1 / len(self.placebos))
        p_value = 2 * special.stdtr(degrees, -abs(gain) / error) if error else 0.0
        return -error * special.stdtrit(degrees, self.level / 2), p_value

    @property
    def finding(self) -> str:
        """One of four words.

        - "helps": the covariates beat their placebos, and also no covariates.
        - "informs": they beat their placebos, but not clearly no covariates.
        - "misleads": they did worse than their placebos.
        - "no evidence": they cannot be told from their placebos.
        """
        low, high = self.table["low"], self.table["high"]
        if low[PLACEBOS] > 0:
            return "helps" if low[NONE] > 0 else "informs"
        return "misleads" if high[PLACEBOS] < 0 else "no evidence"

    @property
    def detectable(self) -> float:
        """The gain over the placebos that this test would find about four times in five, in the units of the loss."""
        row = self.table.loc[PLACEBOS]
        return float((row["high"] - row["gain"]) * (1 - special.ndtri(_POWER) / special.ndtri(self.level / 2)))
