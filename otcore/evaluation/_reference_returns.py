"""What a portfolio's returns are set against: a benchmark, and the risk-free rate."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from otcore import _checks, _index
from otcore._checks import Floats
from otcore.constraints import Constraints
from otcore.errors import DataError

_MOST_RATE = 1000.0  # percent a year
_LOW_RATE, _HIGH_RATE = 0.1, 80.0  # beyond these, a rate is more often in the wrong unit than real


def benchmark_returns(benchmark: Any, returns: pd.DataFrame, since: Any = None) -> Floats:
    """The return of a `Constraints.benchmark` in each row of `returns`, whose first period began at the close `since`.

    Weights are reset every period, and those of members without a return pass to the others.
    """
    benchmark = Constraints(benchmark=benchmark).benchmark
    if isinstance(benchmark, pd.Series):
        return _compounded(benchmark, returns.index, since)
    weights = pd.Series(benchmark if isinstance(benchmark, dict) else {benchmark: 1.0}, dtype=float)
    if not weights.index.isin(returns.columns).any():
        raise DataError(f"The benchmark needs the returns of {_checks.listed(weights.index)}, and they are not given.")
    values = returns.reindex(columns=weights.index).to_numpy(dtype=float)
    present = ~np.isnan(values) @ weights.to_numpy()
    factor = np.divide(weights.sum(), present, out=np.ones(len(values)), where=present > 0)
    return factor * (np.nan_to_num(values) @ weights.to_numpy())


def tracked_returns(limits: Constraints | None, returns: Any, since: Any = None) -> Floats | None:
    """`benchmark_returns`, where `limits` make the loss that of the active return."""
    return benchmark_returns(limits.benchmark, returns, since) if limits and limits._relative else None


def per_period(values: Any, like: Any, name: str) -> Floats:
    """`values`, by date or by position, as one number for each of the returns `like`."""
    if isinstance(values, pd.Series) and _dated(values.index) and _dated(getattr(like, "index", None)):
        return _compounded(_index.checked(values), like.index, None)
    if len(found := _checks.array(values, name, ndim=1)) != len(like):
        raise DataError(f"{name} has {len(found)} values for {len(like)} returns. Give one for each.")
    return found


def checked_rate(rate: Any) -> Any:
    """A rate in percent a year: a number, or a Series without gaps, oldest first."""
    if np.ndim(rate) == 0:
        return _checks.number(rate, "The risk-free rate, in percent a year,", low=-100, high=_MOST_RATE)
    series = pd.Series(rate).dropna()
    index = _checks.dates(series.index) if _dated(series.index) else series.index
    series = pd.Series(_checks.array(series, "The risk-free rate", ndim=1), index).sort_index(kind="stable")
    if series.empty or series.abs().max() > _MOST_RATE:  # one bad day of a cash fund is far below −100 % a year
        raise DataError("The risk-free rate must hold rates in percent a year, such as 4.5.")
    return series


def cash_rate(rate: Any, cash_asset: Any, returns: pd.DataFrame, periods_per_year: float) -> Any:
    """The risk-free `rate` if one is given. Otherwise it is what the column `cash_asset` earned, in percent a year."""
    if np.ndim(rate) or rate or cash_asset not in returns.columns or returns.empty:
        return rate
    return (periods_per_year * returns[cash_asset].fillna(0.0)).clip(-_MOST_RATE, _MOST_RATE)


def riskless_returns(rate: Any, like: Any, periods_per_year: float) -> Floats:
    """What cash earned beside each of the returns `like`, in percent. A dated rate holds until its next quote."""
    rate = checked_rate(rate)
    if not isinstance(rate, pd.Series):
        return np.full(len(like), rate / periods_per_year)
    if not (_dated(rate.index) and _dated(getattr(like, "index", None))):
        return per_period(rate.to_numpy(), like, "The risk-free rate") / periods_per_year
    dates = _checks.dates(like.index)
    if (latest := rate.index.searchsorted(dates, side="right") - 1).min(initial=0) < 0:
        raise DataError(
            f"The risk-free rate starts on {rate.index[0]:%Y-%m-%d}, after the return of {dates.min():%Y-%m-%d}. "
            "Give it for the whole period, or start later."
        )
    return rate.to_numpy()[latest] / periods_per_year


def rate_warnings(rate: Any, dates: pd.DatetimeIndex) -> Iterator[str]:
    """What is doubtful about a checked `rate` that is applied on `dates`: its size, or an end before theirs."""
    if 0 < (size := float(np.abs(rate).max())) < _LOW_RATE or np.median(rate) > _HIGH_RATE:
        yield (
            f"The risk-free rate is taken as {'at most ' * bool(np.ndim(rate))}{size:g} % a year. If it is a decimal, "
            "a rate per period or a fund's price, convert it to percent a year."
        )
    if isinstance(rate, pd.Series) and _dated(rate.index):
        spacing = rate.index.to_series().diff().dt.days.median() if len(rate) > 1 else 0
        if (dates[-1] - rate.index[-1]).days > max(7, 2 * spacing):
            yield (
                f"The risk-free rate ends on {rate.index[-1]:%Y-%m-%d}, so its last value, {rate.iloc[-1]:.3g} % a "
                f"year, is used up to {dates[-1]:%Y-%m-%d}. Give it for the whole period, or end the backtest earlier."
            )


def _dated(index: Any) -> bool:
    return isinstance(index, pd.Index) and _index.dated(index)


def _compounded(series: Any, index: pd.Index, since: Any) -> Floats:
    """An index's returns over the periods that end on `index`. Several within one period are compounded."""
    if not len(index):
        return np.zeros(0)
    if not _dated(index):
        raise DataError("The benchmark is by date, but the returns are not. Give them dates, or give its weights.")
    ends = _checks.dates(index)
    if (lacking := (last := series.index.get_indexer(ends)) < 0).any():
        raise DataError(
            f"The benchmark has no return for {lacking.sum()} of the dates: {_checks.listed(ends[lacking].date, 3)}. "
            "Give it for the whole period, or shorten the period."
        )
    if since is None:  # the first period is taken to be as long as the second
        first = max(last[0] + 1 - (last[1] - last[0] if len(last) > 1 else 1), 0)
    else:
        first = min(series.index.searchsorted(_checks.dates(pd.DatetimeIndex([since]))[0], side="right"), last[0])
    growth = np.append(0.0, np.log1p(series.to_numpy() / 100).cumsum())
    return 100 * np.expm1(np.diff(growth[np.append(first, last + 1)]))
