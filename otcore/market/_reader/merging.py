"""One row a date and one column a name. Repeats that agree are merged; repeats that differ are refused."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from otcore.errors import DataError
from otcore.market._reader.context import Context, check_shape
from otcore.text import counted


def conflict(name: Hashable, date: pd.Timestamp, one: float, other: float) -> DataError:
    return DataError(
        f"{name} has two different values on {date:%Y-%m-%d}: {one:.10g} and {other:.10g}. "
        "Keep one value a day. If they are different series, give each its own name, in the header or a ticker column."
    )


def one_row_a_date(frame: pd.DataFrame, context: Context) -> pd.DataFrame:
    if repeats := int(frame.index.duplicated().sum()):
        frame = _collapsed(frame, transposed=False)
        context.note(f"Merged {counted(repeats, 'row')} with a repeated date and no conflicting value.")
    return merged([frame])


def merged(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The frames side by side on all their dates, oldest first. Columns of one name become one series."""
    names = {name for frame in frames for name in frame.columns}
    days = np.unique(np.concatenate([frame.index.to_numpy() for frame in frames]))
    check_shape(len(names) + 1, len(names) * len(days))
    index = pd.DatetimeIndex(days, name="date")
    table = pd.concat([frame.reindex(index) for frame in frames], axis=1)
    return _collapsed(table.T, transposed=True).T if table.columns.has_duplicates else table


def _collapsed(frame: pd.DataFrame, transposed: bool) -> pd.DataFrame:
    first = frame.groupby(level=0, sort=False).first()
    values, expected = frame.to_numpy(), first.loc[frame.index].to_numpy()
    if (differs := ~np.isnan(values) & ~np.isclose(values, expected, rtol=1e-9, atol=0)).any():
        row, column = np.argwhere(differs)[0]
        date, name = (frame.index[row], frame.columns[column])[:: -1 if transposed else 1]
        raise conflict(name, date, expected[row, column], values[row, column])
    return first
