"""Several models side by side on one date."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from otcore import Constraints, DataError, Loss, Model, OtcoreError, Sample, Solution, solve
from otcore.evaluation.metrics import METRIC_LABELS, _effective_assets, block_metrics, portfolio_returns
from otcore.market import _calendar

__all__ = ["Comparison", "compare"]

_HELD = 1e-4  # a weight below one basis point does not count as a position


@dataclass(frozen=True, eq=False)
class Comparison:
    """The portfolios of several models, each under the paper's name for it, such as "OTCMV".

    Attributes
    ----------
    solutions, failures
        Each model is in one of the two. The tables hold only those with a solution.
    weights : DataFrame, (assets, models)
    returns : DataFrame, (periods, models)
        Out of sample, in percent and before trading costs, with the weights reset every period.
    metrics : DataFrame, (models, metrics)
        The fields of `Metrics`. It has no rows if no return follows the date.
    """

    solutions: Mapping[str, Solution]
    failures: Mapping[str, OtcoreError]
    weights: pd.DataFrame
    returns: pd.DataFrame
    metrics: pd.DataFrame

    @property
    def concentration(self) -> pd.DataFrame:
        """By model: `effective_assets` (1/Σw²), `largest_weight` and `assets_held` (above one basis point)."""
        sizes = np.abs(self.weights.to_numpy(dtype=float))
        columns = {
            "effective_assets": _effective_assets(sizes.T),
            "largest_weight": sizes.max(axis=0, initial=0.0),
            "assets_held": (sizes > _HELD).sum(axis=0),
        }
        return pd.DataFrame(columns, index=self.weights.columns)

    @property
    def cumulative(self) -> pd.DataFrame:
        """The compounded return since the decision, in percent."""
        return 100 * ((1 + self.returns / 100).clip(lower=0).cumprod() - 1)


def compare(
    sample: Sample,
    models: Iterable[Model],
    loss: Loss,
    future: pd.DataFrame,
    *,
    constraints: Constraints | None = None,
    solver: str = "auto",
    periods_per_year: float | None = None,
) -> Comparison:
    """Solve each of `models` on `sample`, and judge it on the returns `future` (periods, assets).

    A model with no answer is listed in `failures`, and the others are compared without it.
    By default `periods_per_year` follows from the dates, and is 252 if there are none.
    """
    if periods_per_year is None:
        periods_per_year = _calendar.periods_per_year(future, sample.returns)
    answers: dict[str, Solution | OtcoreError] = {}
    for model in models:
        label = model.label(loss)
        if label in answers:
            raise DataError(f"{label} is given twice. Compare one model of each kind.")
        try:
            answers[label] = solve(sample, model, loss, constraints, solver)
        except OtcoreError as error:
            answers[label] = error
    return _tabulate(answers, loss, future, periods_per_year)


def _tabulate(
    answers: Mapping[str, Solution | OtcoreError], loss: Loss, future: pd.DataFrame, periods_per_year: float
) -> Comparison:
    solutions = {label: answer for label, answer in answers.items() if isinstance(answer, Solution)}
    failures = {label: answer for label, answer in answers.items() if isinstance(answer, OtcoreError)}
    weights = pd.DataFrame({label: solution.weights for label, solution in solutions.items()})
    returns = {label: portfolio_returns(solution.weights, future) for label, solution in solutions.items()}
    rows = {label: asdict(block_metrics(x, loss, periods_per_year)) for label, x in returns.items() if len(x)}
    metrics = pd.DataFrame(list(rows.values()), index=list(rows), columns=list(METRIC_LABELS), dtype=float)
    return Comparison(
        solutions,
        failures,
        weights.rename_axis(index="asset"),
        pd.DataFrame(returns, index=future.index),
        metrics.rename_axis(index="model"),
    )
