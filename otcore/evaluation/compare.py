"""Several strategies side by side on one date."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from otcore import Constraints, DataError, Loss, Model, OtcoreError, Sample, Solution, Strategy, _checks, solve
from otcore.evaluation._reference_returns import benchmark_returns, cash_rate, riskless_returns
from otcore.evaluation.metrics import BENCHMARK_LABELS, METRIC_LABELS, _effective_assets, _held, block_metrics
from otcore.evaluation.tuning import named
from otcore.market import Market, _calendar

__all__ = ["Comparison", "compare", "compare_strategies"]

_HELD = 1e-4  # a weight below one basis point does not count as a position


@dataclass(frozen=True, eq=False)
class Comparison:
    """The portfolios of several strategies, each under its name. A bare model has the paper's, such as "OTCMV".

    Attributes
    ----------
    solutions, failures
        Each model is in one of the two. The tables hold only those with a solution.
    weights : DataFrame, (assets, models)
    returns : DataFrame, (periods, models)
        Out of sample, in percent and before trading costs, with the weights reset every period. What they leave
        over is cash, and earns the risk-free rate.
    metrics : DataFrame, (models, metrics)
        The fields of `Metrics`, those against a benchmark only if there is one. It has
        no rows if no return follows the date.

    Examples
    --------
    >>> from otcore import Empirical, MeanVariance
    >>> future = pd.DataFrame([[4.0, 0.0]], pd.to_datetime(["2024-01-03"]))
    >>> found = compare(Sample([1, 2], [[1, -3], [-1, 3]], x0=[0]), [Empirical()], MeanVariance(0), future)
    >>> found.weights["MV"].round(2).tolist()
    [0.75, 0.25]
    """

    solutions: Mapping[str, Solution]
    failures: Mapping[str, OtcoreError]
    weights: pd.DataFrame
    returns: pd.DataFrame
    metrics: pd.DataFrame

    @classmethod
    def of(
        cls,
        answers: Mapping[str, Solution | OtcoreError],
        loss: Loss,
        future: pd.DataFrame,
        periods_per_year: float,
        *,
        risk_free: Any = 0.0,
        benchmark: Any = None,
        track_benchmark: bool = True,
        since: Any = None,
    ) -> Self:
        """Judge portfolios that are already solved, by `loss` on the returns `future` (periods, assets).

        `risk_free` is as in `block_metrics`, and the benchmark as in `Constraints`. `since` is the close of the
        decision, from which an index is compounded. Without it the first period is taken to be as long as the second.
        """
        solutions = {name: answer for name, answer in answers.items() if isinstance(answer, Solution)}
        failures = {name: answer for name, answer in answers.items() if isinstance(answer, OtcoreError)}
        weights = pd.DataFrame({name: solution.weights for name, solution in solutions.items()}).fillna(0.0)
        cash = riskless_returns(risk_free, future, periods_per_year)
        index = None if benchmark is None else benchmark_returns(benchmark, future, since)
        for solution in solutions.values():
            if not solution.weights.index.equals(future.columns):
                _held(solution.weights.drop(list(solution.kept)), future)
        # A missing return counts as 0, as does that of a holding which is kept for want of returns.
        priced = future.reindex(columns=weights.index).fillna(0.0).to_numpy(dtype=float)
        earned = {
            name: pd.Series(priced[:, x != 0] @ x[x != 0] + round(1 - x.sum(), 8) * cash, future.index)
            for name, x in zip(weights, weights.to_numpy(dtype=float).T.copy(), strict=True)
        }
        judged = partial(
            block_metrics,
            loss=loss,
            periods_per_year=periods_per_year,
            risk_free=risk_free,
            benchmark=index,
            track_benchmark=track_benchmark,
        )
        rows = {name: vars(judged(x)) for name, x in earned.items() if len(x)}
        columns = [*METRIC_LABELS, *(() if index is None else BENCHMARK_LABELS)]
        metrics = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="model"), columns, float)
        returns = pd.DataFrame(earned, future.index)
        return cls(solutions, failures, weights.rename_axis(index="asset"), returns, metrics)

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
    risk_free: Any = 0.0,
) -> Comparison:
    """Solve each of `models` on `sample`, and judge it on the returns `future` (periods, assets).

    A model with no answer is listed in `failures`, and the others are compared without it.
    By default `periods_per_year` follows from the dates, and is 252 if there are none. `risk_free` is as in
    `block_metrics`. The benchmark is that of the constraints.

    Examples
    --------
    >>> from otcore import Empirical, EqualWeight, MeanVariance
    >>> sample, future = Sample([1, 2], [[1, -3], [-1, 3]], x0=[0]), pd.DataFrame([[4.0, 0.0]])
    >>> compare(sample, [EqualWeight(), Empirical()], MeanVariance(0), future).metrics["mean"].round(2).to_dict()
    {'EW': 2.0, 'MV': 3.0}
    """
    answers: dict[str, Solution | OtcoreError] = {}
    for model in models:
        if (label := model.label(loss)) in answers:
            raise DataError(f"{label} is given twice. Compare one model of each kind, or use compare_strategies.")
        answers[label] = _answer(solve, sample, model, loss, constraints, solver)
    if periods_per_year is None:
        periods_per_year = _calendar.periods_per_year(future, sample.returns)
    against = standards(constraints, future, periods_per_year, risk_free)
    return Comparison.of(answers, loss, future, periods_per_year, **against)


def compare_strategies(
    market: Market,
    strategies: Mapping[str, Strategy],
    date: Any,
    *,
    horizon: int = 60,
    loss: Loss | None = None,
    risk_free: Any = 0.0,
) -> Comparison:
    """Let each strategy decide at the close of `date`, and judge it on the next `horizon` returns.

    `loss` judges them all, whatever they decide by. By default it is the first strategy's, and so is the benchmark.

    Examples
    --------
    >>> from otcore import Empirical, MeanVariance
    >>> from otcore.market import bundled_market
    >>> strategies = {f"η = {eta}": Strategy(Empirical(), MeanVariance(eta)) for eta in (0, 5)}
    >>> found = compare_strategies(bundled_market(), strategies, "2021-06-01", loss=MeanVariance(5))
    >>> found.metrics["std"].round(2).to_dict()
    {'η = 0': 0.64, 'η = 5': 0.62}
    """
    _checks.instance(market, Market, "market", "a Market")
    for name in named(strategies):
        _checks.instance(strategies[name], Strategy, name, "one Strategy, since a comparison does not tune")
    future, close = market.future(date, horizon), market.dates[market._position(date)]
    answers = {name: _answer(strategy.decide, market, date) for name, strategy in strategies.items()}
    first = next(iter(strategies.values()))
    against = standards(first.constraints, future, market.periods_per_year, risk_free)
    return Comparison.of(answers, loss or first.loss, future, market.periods_per_year, since=close, **against)


def standards(limits: Constraints | None, future: pd.DataFrame, year: float, risk_free: Any = 0.0) -> dict[str, Any]:
    """The keywords of `Comparison.of` that follow from a mandate."""
    limits = limits or Constraints()
    rate = cash_rate(risk_free, limits.cash_asset, future, year)
    return {"risk_free": rate, "benchmark": limits.benchmark, "track_benchmark": limits.track_benchmark}


def _answer(decide: Callable[..., Solution], *arguments: Any) -> Solution | OtcoreError:
    try:
        return decide(*arguments)
    except OtcoreError as error:
        return error
