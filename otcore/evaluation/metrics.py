"""How a portfolio did on a block of returns that came after its decision."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from otcore import _checks
from otcore._checks import Floats
from otcore.errors import DataError
from otcore.losses import Loss, MeanCVaR, MeanVariance
from otcore.market import _calendar

__all__ = ["METRIC_LABELS", "Metrics", "block_metrics", "missing_returns", "portfolio_returns"]

METRIC_LABELS = {
    "expected_loss": "Expected loss",
    "mean": "Mean return (%)",
    "std": "Standard deviation (%)",
    "cvar": "CVaR (%)",
    "tail_excess": "Tail excess (%)",
    "sharpe": "Sharpe ratio (annual)",
    "max_drawdown": "Maximum drawdown (%)",
}
_HIGHER_IS_BETTER = frozenset({"mean", "sharpe"})
_DEFAULT_TAU = 0.05
_ROUNDING = 1e-12  # relative differences below this are not data
_HELD = 1e-6  # a smaller weight is the solver's dust


@dataclass(frozen=True)
class Metrics:
    """The figures of one block of n returns, in percent per period.

    Attributes
    ----------
    expected_loss
        The loss on the block's empirical distribution, so its variance divides by n.
    std
        Divides by n − 1. NaN for a single return.
    cvar
        The mean loss in the worst share τ of periods. τ is the loss's own, or 0.05 for mean-variance.
        In a block shorter than 1/τ it is the worst loss.
    tail_excess
        The mean amount by which the returns below their τ-quantile fall short of it; 0 if none does.
        The paper's tables print this under the name CVaR.
    sharpe
        Annualised mean over `std`, with no risk-free rate. NaN for a single return or a constant block.
    max_drawdown
        The largest fall of compounded wealth from an earlier peak, the start included, in percent of that peak.
    """

    expected_loss: float
    mean: float
    std: float
    cvar: float
    tail_excess: float
    sharpe: float
    max_drawdown: float


def portfolio_returns(weights: pd.Series, future: pd.DataFrame) -> pd.Series:
    """The return in each period of `future` (n, m), with the portfolio reset to `weights` every period.

    An asset earns 0 in a period where its return is missing, as if it were held at its last price;
    `missing_returns` names those. An empty `future` gives an empty Series.
    """
    held = _held(weights, future)
    values = future[held.index].to_numpy(dtype=float)
    return pd.Series(np.where(np.isnan(values), 0.0, values) @ held.to_numpy(), index=future.index, name="return")


def missing_returns(weights: pd.Series, future: pd.DataFrame) -> pd.Series:
    """The number of missing returns in `future` of each asset that is held and has any."""
    held = _held(weights, future)
    counts = future[held.index[held.abs() > _HELD]].isna().sum().astype(int)
    return counts[counts > 0].rename("missing")


def block_metrics(returns: Any, loss: Loss, periods_per_year: float | None = None) -> Metrics:
    """The metrics of a portfolio's `returns` (n,), in percent. An empty block is a DataError.

    By default `periods_per_year` follows from the dates of `returns`, and is 252 if it has none.
    """
    if not isinstance(loss, Loss):
        raise DataError(f"loss must be MeanVariance(eta) or MeanCVaR(eta, tau), not {type(loss).__name__}.")
    values = _checks.array(returns, "returns", ndim=1)
    if periods_per_year is None:
        periods_per_year = _calendar.periods_per_year(returns)
    table = _metric_arrays(values[:, None], loss, _checks.number(periods_per_year, "periods_per_year", low=1.0))
    return Metrics(**{name: float(column[0]) for name, column in table.items()})


def _metric_arrays(returns: Floats, loss: Loss, periods_per_year: float) -> dict[str, Floats]:
    """Each metric (k,) of k portfolios at once, from their `returns` (n, k). A column of NaN gives NaN."""
    n, count = returns.shape
    if not n:
        raise DataError("No returns follow this date, so there is nothing to judge the portfolio on.")
    tau = loss.tau if isinstance(loss, MeanCVaR) else _DEFAULT_TAU
    mean, variance = returns.mean(axis=0), returns.var(axis=0)
    noise = _ROUNDING * np.abs(returns).max(axis=0)
    std = np.sqrt(variance * n / (n - 1)) if n > 1 else np.full(count, np.nan)
    std[std <= noise] = 0.0
    in_tail = np.diff(np.minimum(np.arange(n + 1) / n, tau))
    cvar = -(in_tail @ np.sort(returns, axis=0)) / tau
    shortfall = np.maximum(np.quantile(returns, tau, axis=0) - returns, 0.0)
    wealth = np.cumprod(np.maximum(1 + returns / 100, 0.0), axis=0)
    peak = np.maximum(np.maximum.accumulate(wealth, axis=0), 1.0)
    return {
        "expected_loss": (variance if isinstance(loss, MeanVariance) else cvar) - loss.eta * mean,
        "mean": mean,
        "std": std,
        "cvar": cvar,
        "tail_excess": shortfall.sum(axis=0) / np.maximum((shortfall > noise).sum(axis=0), 1),
        "sharpe": np.sqrt(periods_per_year) * mean / np.where(std > 0, std, np.nan),
        "max_drawdown": 100 * (1 - wealth / peak).max(axis=0),
    }


def _effective_assets(weights: Floats) -> Floats:
    """1 / Σw² of each row: m for equal weights, 1 for a single asset."""
    return 1 / np.square(weights).sum(axis=-1)


def _held(weights: pd.Series, future: pd.DataFrame) -> pd.Series:
    if not isinstance(weights, pd.Series) or not isinstance(future, pd.DataFrame):
        raise DataError("weights must be a Series by asset, and future a DataFrame with a column for each asset.")
    _checks.array(weights, "weights", ndim=1)
    held = weights[weights != 0].astype(float)
    if len(absent := held.index[~held.index.isin(future.columns)]):
        raise DataError(f"The portfolio holds {_checks.listed(absent)}, but the block has no returns for that.")
    return held
