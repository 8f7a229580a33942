"""A benchmark that is an index: its returns by date, and those returns by the rows of a sample."""

import numpy as np
import pandas as pd

from otcore import _checks
from otcore._checks import Floats
from otcore.errors import DataError
from otcore.sample import Sample


def dated(labels: pd.Index) -> bool:
    return labels.inferred_type in _checks.DATED


def checked(series: pd.Series) -> pd.Series:
    """A sorted copy of the returns `series`, without its gaps."""
    series = series.dropna()
    returns = pd.Series(_checks.array(series, "The benchmark", ndim=1), _checks.dates(series.index)).sort_index()
    if not returns.index.is_unique or returns.empty:
        raise DataError("The benchmark needs one return a date, and has none or repeats a date.")
    if returns.min() <= -100 or (len(returns) > 20 and returns.min() > 0 and returns.median() > 20):
        raise DataError("The benchmark must hold returns in percent. For an index's levels, pass 100 * pct_change().")
    return returns


def by_row(series: pd.Series, sample: Sample) -> Floats:
    """The returns `series`, in percent by the date on which they ended, as one for each row.

    Several that fall within one row's period are compounded. A series with the rows' own labels is taken as it is.
    """
    rows = sample.returns.index
    if series.index.equals(rows):
        return series.to_numpy()
    if not dated(rows):
        raise DataError("The benchmark is by date, but the sample's rows are not. Make it a column, and give its name.")
    starts = ends = _checks.dates(rows)
    if sample.return_dates is not None:
        ends = _checks.dates(pd.DatetimeIndex(sample.return_dates.reindex(rows)))
    last = series.index.get_indexer(ends)
    if (lacking := (last < 0) & (sample._frequency > 0)).any():
        raise DataError(
            f"The benchmark has no return for {lacking.sum()} of the sample's {sample.period}s: "
            f"{_checks.listed(ends[lacking].date, 3)}. Give it for the whole window, or shorten the window."
        )
    values, first = series.to_numpy(), np.minimum(series.index.searchsorted(starts, side="right"), last)
    growth = np.append(0.0, np.log1p(values / 100).cumsum())
    return np.where(first == last, values[last], 100 * np.expm1(growth[last + 1] - growth[first]))
