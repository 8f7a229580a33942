"""A benchmark or another index: how it may be given, and its returns by the rows of a sample."""

from collections.abc import Hashable, Mapping
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from otcore import _by_name, _checks
from otcore._checks import Floats
from otcore.errors import DataError
from otcore.sample import Sample


def dated(labels: pd.Index) -> bool:
    return labels.inferred_type in _checks.DATED


def stated(value: Any, what: str = "The benchmark") -> Any:
    """Weights as a dict, returns as a sorted Series by date without gaps, the name of a column, or None."""
    if isinstance(value, pd.DataFrame) and value.shape[1] == 1:
        value = value.iloc[:, 0]
    if not isinstance(value, Mapping | pd.Series | list | np.ndarray):
        _checks.instance(value, str | Integral | tuple | None, what, "weights by asset, returns by date or a name")
        return value
    series = pd.Series(value) if isinstance(value, Mapping) and value else value
    if not isinstance(series, pd.Series) or not dated(series.index):
        weights = _by_name.checked(value, f"{what}'s weight")
        if isinstance(weights, dict) and (whole := sum(weights.values())) > 3:
            raise DataError(f"{what}'s weights add up to {whole:g}. Give them as shares: 0.6 is 60 %.")
        return weights
    return checked(series, what)


def members(index: Any) -> dict[Hashable, float]:
    """The weight of each column of the data in a `stated` index. Returns by date have none."""
    return index if isinstance(index, dict) else {} if isinstance(index, pd.Series | None) else {index: 1.0}


def betas(index: Any, sample: Sample, what: str) -> dict[Hashable, float]:
    """Each asset's least-squares slope on a `stated` index, with all periods of `sample` counted alike."""
    if isinstance(index, pd.Series):
        returns = by_row(index, sample, what)
    else:
        weights = {asset: x for asset, x in members(index).items() if x}
        if lacking := [asset for asset in weights if asset not in sample.assets]:
            raise DataError(
                f"{what} needs the returns of {_by_name.with_matches(lacking, sample.assets)}. Choose it among the "
                "assets, or give the index's returns as a Series by date."
            )
        returns = sample._y @ _by_name.spread(weights, sample.assets, 0.0)
    present = sample._present
    if not np.ptp(returns[present]):
        raise DataError(f"{what} does not vary in the window, so no beta can be estimated. Choose another index.")
    centred = returns[present] - returns[present].mean()
    return dict(zip(sample.assets.tolist(), (centred @ sample._y[present] / (centred @ centred)).tolist(), strict=True))


def checked(series: pd.Series, what: str = "The benchmark") -> pd.Series:
    """A sorted copy of the returns `series`, without its gaps."""
    series = series.dropna()
    returns = pd.Series(_checks.array(series, what, ndim=1), _checks.dates(series.index)).sort_index()
    if not returns.index.is_unique or returns.empty:
        raise DataError(f"{what} is empty or repeats a date. Give exactly one return for each date.")
    if returns.min() <= -100 or (len(returns) > 20 and returns.min() > 0 and returns.median() > 20):
        raise DataError(f"{what} must hold returns in percent. For an index's levels, pass 100 * pct_change().")
    return returns


def by_row(series: pd.Series, sample: Sample, what: str = "The benchmark") -> Floats:
    """The returns `series`, in percent by the date on which they ended, as one for each row.

    Several that fall within one row's period are compounded. A series with the rows' own labels is taken as it is.
    """
    rows = sample.returns.index
    if series.index.equals(rows):
        return series.to_numpy()
    if not dated(rows):
        raise DataError(f"{what} is by date, but the sample's rows are not. Make it a column, and give its name.")
    starts = ends = _checks.dates(rows)
    if sample.return_dates is not None:
        ends = _checks.dates(pd.DatetimeIndex(sample.return_dates.reindex(rows)))
    last = series.index.get_indexer(ends)
    if (lacking := (last < 0) & (sample._frequency > 0)).any():
        raise DataError(
            f"{what} has no return for {lacking.sum()} of the sample's {sample.period}s: "
            f"{_checks.listed(ends[lacking].date, 3)}. Give it for the whole window, or shorten the window."
        )
    values, first = series.to_numpy(), np.minimum(series.index.searchsorted(starts, side="right"), last)
    growth = np.append(0.0, np.log1p(values / 100).cumsum())
    return np.where(first == last, values[last], 100 * np.expm1(growth[last + 1] - growth[first]))
