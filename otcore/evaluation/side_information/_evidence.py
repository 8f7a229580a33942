"""What the losses of the variants show: intervals, a verdict, and what the test could not have seen."""

import math
from collections.abc import Hashable
from dataclasses import KW_ONLY, dataclass

import pandas as pd

from otcore.evaluation.clocks import Clock, clock_warning
from otcore.evaluation.side_information._comparison import DUST, NONE, PLACEBOS, PlaceboComparison, without_name
from otcore.evaluation.side_information._forecast import ForecastEvidence
from otcore.losses import Loss, MeanVariance
from otcore.models import OptimalTransport
from otcore.strategy import Strategy
from otcore.text import counted, listed

_FEW_BLOCKS = 24
_LARGE_GAIN = 0.1  # of the risk: a test that would miss this has little power
_LIGHT_USE = 0.75  # an ε from which the covariates only set a few days aside


@dataclass(frozen=True, eq=False, repr=False)
class Evidence(PlaceboComparison):
    """The result of `side_information_test`. Printed, it gives the verdict, the table and the notes.

    Attributes
    ----------
    strategy, loss
        The strategy as it was run, and the loss that judged it.
    losses : DataFrame, (decision dates, variants)
        The realised loss on each block, NaN where there was no answer.
    risk
        The mean realised variance or CVaR with all covariates: the yardstick of the sentences' percentages.
    horizon, period, available
        The length of a block, its unit, and the number of blocks that the history holds.
    placebos, left_out
        The placebos' columns of `losses`, and the covariates that were left out in turn.
    clocks
        The covariates that are trending indicators.
    fitted
        How the design was fitted to the data, in sentences. They are among the `notes`.
    forecast : ForecastEvidence, optional
        The second answer, on the same blocks and placebos: whether the covariates improve the risk forecast. It is
        None in the draft that `first_answer` receives.
    table : DataFrame
        The `gain` in mean loss over the placebos, over no covariates and over each covariate left out, with its
        interval from `low` to `high` and its `p_value`. A positive gain speaks for the covariates.
    finding, verdict : str
        "helps", "informs", "misleads" or "no evidence", and the same in a sentence.
    placebo_gains, detectable
        The gain over each placebo, and the gain over all of them that the test would find four times in five.
    """

    strategy: Strategy
    loss: Loss
    losses: pd.DataFrame
    _: KW_ONLY
    risk: float
    horizon: int
    period: str
    available: int
    level: float
    placebos: tuple[str, ...]
    left_out: tuple[Hashable, ...] = ()
    clocks: tuple[Clock, ...] = ()
    fitted: tuple[str, ...] = ()
    forecast: ForecastEvidence | None = None

    def __repr__(self) -> str:
        parts = self.verdict, self.table.round(4).to_string(na_rep="–"), self.design, *self.notes
        return "\n\n".join(
            filter(None, [*parts, clock_warning(list(self.clocks)), repr(self.forecast) if self.forecast else ""])
        )

    @property
    def wording(self) -> tuple[str, str]:
        """The two parts of the `verdict`: the finding, and the evidence for it."""
        low, high = self.table["low"], self.table["high"]
        if math.isnan(low[PLACEBOS]):
            blocks = counted(self.table["blocks"][PLACEBOS], "separate block")
            return "No evidence either way:", f"with {blocks} to judge on, nothing can be tested."
        needed = [name for name in self.left_out if low[without_name(name)] > 0]
        worse = high[NONE] < 0
        if self.finding == "helps":
            lead, how = "The side information helps", "clearly better"
            rest = " or with none" + f", and it did clearly worse without {listed(needed)}" * bool(needed)
        elif self.finding == "informs":
            lead, how = "The side information carries a signal, but no benefit is proven", "clearly better"
            rest = f", yet {'clearly worse' if worse else 'not clearly better'} than with none"
        else:
            lead, how = "The side information was misleading", "clearly worse"
            rest = ", and it did clearly worse than with none" * bool(worse)
        if self.finding == "no evidence":
            lead, how = "No evidence that the side information helps to choose the weights", "not do clearly better"
            rest += ", so its lead over no covariates may not come from what they predict" * bool(low[NONE] > 0)
        return f"{lead}:", f"the strategy did {how} with it than with placebos{rest}."

    @property
    def weak(self) -> bool:
        """Whether the test has little power: under 24 blocks, or it could miss a gain of a tenth of the risk."""
        return not (self.table["blocks"][PLACEBOS] >= _FEW_BLOCKS and self.detectable <= _LARGE_GAIN * abs(self.risk))

    @property
    def risk_name(self) -> str:
        """What `risk` is: "variance" or "CVaR"."""
        return "variance" if isinstance(self.loss, MeanVariance) else "CVaR"

    @property
    def design(self) -> str:
        """What was run, in a sentence."""
        dates, length = self.losses.index, counted(self.horizon, self.period)
        some = f"The latest {len(dates)} of {self.available:,} blocks" if len(dates) < self.available else ""
        return (
            f"{some or counted(len(dates), 'separate block')} of {length}, starting from {dates[0]:%Y-%m-%d} to "
            f"{dates[-1]:%Y-%m-%d}, with {len(self.placebos)} placebos, judged at η = {self.loss.eta:g} before costs."
        )

    @property
    def notes(self) -> list[str]:
        """What the test could not have seen, and how it was fitted to the data. `clocks` are not among them."""
        notes, model = [], self.strategy.model
        if self.detectable <= DUST * abs(self.risk):
            notes.append("The covariates make no difference to this strategy's portfolios.")
        elif self.finding == "no evidence" and self.detectable > 0 and self.risk > 0:
            subject = "The test of the weights has little power: it" if self.weak else "The test of the weights"
            share = 100 * self.detectable / self.risk
            notes.append(
                f"{subject} could well miss a gain below {share:,.{int(share < 10)}f} % of the {self.risk_name}."
                + " A longer history would make it more precise." * (len(self.losses) < self.available)
                + " Judging by risk alone (η = 0) is less noisy." * (self.weak and self.loss.eta > 0)
            )
        if self.finding != "no evidence" and (blocks := self.table["blocks"][PLACEBOS]) < _FEW_BLOCKS:
            notes.append(f"This rests on only {blocks} blocks. It may not hold in other times.")
        if not self.strategy.loss.eta:
            notes.append(
                "The strategy ignores estimated mean returns, so it can use a signal about risk, but not one about "
                "returns."
            )
        if self.finding != "helps" and isinstance(model, OptimalTransport) and model.eps >= _LIGHT_USE:
            notes.append(
                f"With ε = {model.eps:g} the covariates exclude at most {100 * (1 - model.eps):.0f} % of the past, so "
                "they can do little good or harm. A smaller ε gives them more influence."
            )
        if missed := int(self.losses.isna().any(axis=1).sum()):
            notes.append(
                f"On {missed} of the {len(self.losses)} dates some variant had no answer, and each comparison uses the "
                "other dates. This can happen when ρ or γ is a fixed number. Give ρ as a move and γ as a share instead."
            )
        return [*notes, *self.fitted]
