"""How a portfolio did on a block of returns that came after its decision."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from otcore import _checks
from otcore._checks import Floats
from otcore.errors import DataError
from otcore.evaluation._reference_returns import per_period, riskless_returns
from otcore.losses import Loss
from otcore.market import _calendar

__all__ = [
    "BENCHMARK_LABELS",
    "HIGHER_IS_BETTER",
    "METRIC_LABELS",
    "BenchmarkMetrics",
    "Metrics",
    "block_metrics",
    "missing_returns",
    "portfolio_returns",
]

METRIC_LABELS = {
    "expected_loss": "Realised loss",
    "mean": "Mean return (%)",
    "std": "Standard deviation (%)",
    "cvar": "CVaR (%)",
    "tail_excess": "Tail excess (%)",
    "sharpe": "Sharpe ratio (annual)",
    "max_drawdown": "Maximum drawdown (%)",
}
"""The heading of each metric."""
BENCHMARK_LABELS = {"tracking_error": "Tracking error (%)", "beta": "Beta", "information_ratio": "Information ratio"}
"""The headings of those that need a benchmark."""
HIGHER_IS_BETTER = frozenset({"mean", "sharpe", "information_ratio"})
"""The metrics whose best value is the highest."""
_DEFAULT_TAU = 0.05
_ROUNDING = 1e-12  # relative differences below this are not data
_HELD = 1e-6  # a smaller weight is the solver's dust


@dataclass(frozen=True)
class Metrics:
    """The figures of one block of n returns, in percent per period.

    Attributes
    ----------
    expected_loss
        The realised loss: that of the block's own distribution, so its variance divides by n. With a benchmark it is
        the loss of the active return, which is what the models then minimise.
    std
        Divides by n − 1. NaN for a single return.
    cvar
        The mean loss in the worst share τ of periods. τ is the loss's own, or 0.05 for mean-variance.
        In a block shorter than 1/τ it is the worst loss.
    tail_excess
        The mean amount by which the returns below their τ-quantile fall short of it; 0 if none does.
        The paper's tables print this under the name CVaR.
    sharpe
        The annualised mean over the standard deviation, both of the return less the risk-free one. NaN for a single
        return or a constant block.
    max_drawdown
        The largest fall of compounded wealth from an earlier peak, the start included, in percent of that peak.

    Examples
    --------
    >>> from otcore import MeanVariance
    >>> round(block_metrics([3, -1], MeanVariance(0)).max_drawdown, 6)
    1.0
    """

    expected_loss: float
    mean: float
    std: float
    cvar: float
    tail_excess: float
    sharpe: float
    max_drawdown: float


@dataclass(frozen=True)
class BenchmarkMetrics(Metrics):
    """The figures of a block where there is a benchmark.

    Attributes
    ----------
    tracking_error, information_ratio
        The standard deviation of the return less the benchmark's; and the annualised mean of that, over it.
    beta
        The slope of the return on the benchmark's, both less the risk-free one.

    Examples
    --------
    >>> from otcore import MeanVariance
    >>> block_metrics([2, 1, 0], MeanVariance(0), benchmark=[1, 1, 1]).tracking_error
    1.0
    """

    tracking_error: float
    beta: float
    information_ratio: float


def portfolio_returns(weights: pd.Series, future: pd.DataFrame) -> pd.Series:
    """The return in each period of `future` (n, m), with the portfolio reset to `weights` every period.

    An asset earns 0 in a period where its return is missing, as if it were held at its last price;
    `missing_returns` names those. An empty `future` gives an empty Series.

    Examples
    --------
    >>> portfolio_returns(pd.Series({"A": 0.5, "B": 0.5}), pd.DataFrame({"A": [2, 1], "B": [4, None]})).tolist()
    [3.0, 0.5]
    """
    held = _held(weights, future)
    values = future[held.index].to_numpy(dtype=float)
    return pd.Series(np.where(np.isnan(values), 0.0, values) @ held.to_numpy(), index=future.index, name="return")


def missing_returns(weights: pd.Series, future: pd.DataFrame) -> pd.Series:
    """The number of missing returns in `future` of each asset that is held and has any.

    Examples
    --------
    >>> missing_returns(pd.Series({"A": 0.5, "B": 0.5}), pd.DataFrame({"A": [2, 1], "B": [4, None]})).to_dict()
    {'B': 1}
    """
    held = _held(weights, future)
    counts = future[held.index[held.abs() > _HELD]].isna().sum().astype(int)
    return counts[counts > 0].rename("missing")


def block_metrics(
    returns: Any,
    loss: Loss,
    periods_per_year: float | None = None,
    *,
    risk_free: Any = 0.0,
    benchmark: Any = None,
    track_benchmark: bool = True,
) -> Metrics:
    """The metrics of a portfolio's `returns` (n,), in percent. An empty block is a DataError.

    Parameters
    ----------
    periods_per_year
        By default it follows from the dates of `returns`, and is 252 if it has none.
    risk_free : number or Series
        In percent a year, as yields are quoted. A Series by date holds from each quote until the next.
    benchmark : Series or array, optional
        Its returns in percent, by date or one for each of `returns`. The result is then a `BenchmarkMetrics`.
    track_benchmark : bool
        With False the loss is that of `returns` themselves, and not that of the active return.

    Examples
    --------
    >>> from otcore import MeanVariance
    >>> found = block_metrics([3, -1], MeanVariance(eta=1))
    >>> found.expected_loss, found.cvar
    (3.0, 1.0)
    >>> block_metrics([3, -1], MeanVariance(eta=1), benchmark=[1, -1]).beta
    2.0
    """
    _checks.instance(loss, Loss, "loss", "MeanVariance(eta) or MeanCVaR(eta, tau)")
    values = _checks.array(returns, "returns", ndim=1)
    if periods_per_year is None:
        periods_per_year = _calendar.periods_per_year(returns)
    year = _checks.number(periods_per_year, "periods_per_year", low=1.0)
    index = None if benchmark is None else per_period(benchmark, returns if np.ndim(returns) else values, "benchmark")
    cash = riskless_returns(risk_free, returns if np.ndim(returns) else values, year)
    table = _metric_arrays(values[:, None], loss, year, cash, index)
    if not track_benchmark:
        table["expected_loss"] = np.array([loss.expected(values)])
    return (Metrics if index is None else BenchmarkMetrics)(
        **{name: float(column[0]) for name, column in table.items()}
    )


def _metric_arrays(
    returns: Floats, loss: Loss, periods_per_year: float, cash: Floats | None = None, benchmark: Floats | None = None
) -> dict[str, Floats]:
    """Each metric (k,) of k portfolios at once, from their `returns` (n, k). A column of NaN gives NaN."""
    n, count = returns.shape
    if not n:
        raise DataError("No returns follow this date, so there is nothing to judge the portfolio on.")
    tau = getattr(loss, "tau", _DEFAULT_TAU)
    excess = returns if cash is None else returns - cash[:, None]
    active = returns if benchmark is None else returns - benchmark[:, None]
    noise = _ROUNDING * np.abs(returns).max(axis=0)

    def spread(values: Floats, least: Floats = noise) -> Floats:
        std = values.std(axis=0, ddof=1) if n > 1 else np.full(count, np.nan)
        return np.where(std <= least, 0.0, std)

    def ratio(values: Floats, std: Floats) -> Floats:
        return np.sqrt(periods_per_year) * values.mean(axis=0) / np.where(std > 0, std, np.nan)

    in_tail = np.diff(np.minimum(np.arange(n + 1) / n, tau))
    cvar = -(in_tail @ np.sort(returns, axis=0)) / tau
    shortfall = np.maximum(np.quantile(returns, tau, axis=0) - returns, 0.0)
    wealth = np.cumprod(np.maximum(1 + returns / 100, 0.0), axis=0)
    peak = np.maximum(np.maximum.accumulate(wealth, axis=0), 1.0)
    table = {
        "expected_loss": np.array([loss.expected(x) if np.isfinite(x).all() else np.nan for x in active.T]),
        "mean": returns.mean(axis=0),
        "std": spread(returns),
        "cvar": cvar,
        "tail_excess": shortfall.sum(axis=0) / np.maximum((shortfall > noise).sum(axis=0), 1),
        "sharpe": ratio(excess, spread(excess)),
        "max_drawdown": 100 * (1 - wealth / peak).max(axis=0),
    }
    if benchmark is None:
        return table
    market = benchmark if cash is None else benchmark - cash
    centred = market - market.mean()
    tracking = spread(active, _HELD * np.abs(benchmark).max())  # a copy of the benchmark differs by the solver's dust
    beta = centred @ excess / (centred @ centred) if np.ptp(market) else np.full(count, np.nan)
    return table | {"tracking_error": tracking, "beta": beta, "information_ratio": ratio(active, tracking)}


def _effective_assets(weights: Floats) -> Floats:
    """1 / Σw² of each row: m for equal weights, 1 for a single asset, and 0 for a book that holds nothing."""
    squares = np.square(weights).sum(axis=-1)
    return 1 / np.where(squares < _HELD**2, np.inf, squares)


def _held(weights: pd.Series, future: pd.DataFrame) -> pd.Series:
    if not isinstance(weights, pd.Series) or not isinstance(future, pd.DataFrame):
        raise DataError("weights must be a Series by asset, and future a DataFrame with a column for each asset.")
    _checks.array(weights, "weights", ndim=1)
    held = weights[weights != 0].astype(float)
    if len(absent := held.index[~held.index.isin(future.columns)]):
        raise DataError(f"The portfolio holds {_checks.listed(absent)}, but the block has no returns for that.")
    return held
