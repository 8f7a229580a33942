"""The second answer: whether the covariates improve the forecast of the portfolio's risk."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np
import pandas as pd

from otcore.errors import OtcoreError
from otcore.evaluation._schedule import DecisionSchedule
from otcore.evaluation._scoring import Trial, _untraded
from otcore.evaluation.side_information._comparison import ALL, NONE, PLACEBOS, PlaceboComparison
from otcore.market import Market
from otcore.solvers._solve import solve
from otcore.strategy import Strategy
from otcore.text import counted

_STILL = 1e-12  # a variance below this is none, and its forecast cannot be scored


@dataclass(frozen=True, eq=False, repr=False)
class ForecastEvidence(PlaceboComparison):
    """Whether the covariates improve the risk forecast. `table`, `finding` and `detectable` are as in `Evidence`.

    Attributes
    ----------
    losses : DataFrame, (decision dates, variants)
        The error of each block's forecast: QLIKE, x − log x − 1, where x is the realised over the forecast variance.
        Every variant forecasts the same portfolio, which the strategy chose without covariates. If it manages its
        tracking error, the variance is that of the active return.

    Examples
    --------
    >>> from otcore.evaluation.side_information import side_information_test
    >>> from otcore.market import bundled_market
    >>> evidence = side_information_test(bundled_market(), Strategy.recommended(), blocks=8, placebos=3, leave_out=())
    >>> evidence.forecast.finding, len(evidence.forecast.losses)
    ('no evidence', 8)
    """

    losses: pd.DataFrame
    _: KW_ONLY
    level: float
    placebos: tuple[str, ...]
    left_out: tuple[Hashable, ...] = ()

    def __repr__(self) -> str:
        return "\n\n".join([self.verdict, self.table.round(4).to_string(na_rep="–")])

    @property
    def risk(self) -> float:  # type: ignore[override]
        """The mean error of the forecast with all covariates, which percentages refer to."""
        return float(np.nan_to_num(self.losses[ALL].mean()))

    @property
    def risk_name(self) -> str:
        """What `risk` is."""
        return "forecast error"

    @property
    def wording(self) -> tuple[str, str]:
        """The two sentences of the `verdict`."""
        table, unit = self.table, 100 / (self.risk or 1.0)
        if math.isnan(table["low"][PLACEBOS]):
            blocks = counted(table["blocks"][PLACEBOS], "separate block")
            return "The risk forecast cannot be tested.", f"There is too little to judge it on: {blocks}."
        placebos, none = (_change(unit * table["gain"][name]) for name in (PLACEBOS, NONE))
        error = f"The forecast error was {placebos} with placebos, and {none} with no covariates."
        missed = f" The test could miss a gain below {unit * self.detectable:.1f} %." * (self.detectable > 0)
        return {
            "helps": ("The side information improves the risk forecast.", error),
            "informs": (
                "The side information tells something about risk.",
                f"{error} Only the first of these differences clearly favours it.",
            ),
            "misleads": ("The side information made the risk forecast worse.", error),
            "no evidence": (
                "There is no evidence that the side information improves the risk forecast.",
                error + missed,
            ),
        }[self.finding]


def _change(percent: float) -> str:
    return f"{abs(percent):.1f} % {'lower' if percent < 0 else 'higher'}"


def forecast_errors(
    schedule: DecisionSchedule,
    strategy: Strategy,
    variants: Mapping[str, Market],
    dates: pd.DatetimeIndex,
    done: Callable[[], object],
) -> pd.DataFrame:
    """The QLIKE of the forecast from each variant's covariates, on the block after each date.

    `strategy` and `schedule` must have no covariates: a portfolio that the real ones had chosen could favour them.
    `done` is called after each date.
    """
    errors = np.full((len(dates), len(variants)), np.nan)
    for row, date in enumerate(dates):
        try:
            realised, forecasts = _variances(schedule, strategy, variants, date)
            if min(realised, forecasts.min()) > _STILL:
                errors[row] = realised / forecasts - np.log(realised / forecasts) - 1
        except OtcoreError:
            pass  # as in the first answer, a date with no portfolio is left out
        done()
    return pd.DataFrame(errors, dates.rename("date"), list(variants))


def _variances(
    schedule: DecisionSchedule, strategy: Strategy, variants: Mapping[str, Market], date: pd.Timestamp
) -> tuple[float, np.ndarray]:
    """The portfolio's realised variance per period in the block after `date`, and each variant's forecast of it."""
    task = schedule.task(date, [Trial(NONE, strategy, strategy.loss)])
    if isinstance(sample := task.samples[strategy.sample_key], OtcoreError):
        raise sample
    limits = strategy.constraints and _untraded(strategy.constraints).restricted_to(sample.assets)
    weights = solve(sample, strategy.model, strategy.loss, limits, search="quick").weights[sample.assets]
    returns = np.nan_to_num(task.future[sample.assets].to_numpy()) @ weights.to_numpy()
    past = schedule.market._past(date, sample)
    forecaster = replace(strategy, constraints=limits)._forecaster(sample, past, schedule.horizon)
    if forecaster.relative and task.benchmark is not None:
        returns -= task.benchmark
    pasts = (replace(past, covariates=market.covariates.loc[:date]) for market in variants.values())
    yearly = np.array([replace(forecaster, past=each).managed(weights).volatility for each in pasts])
    return float(returns.var(ddof=1)), yearly**2 / forecaster.year
