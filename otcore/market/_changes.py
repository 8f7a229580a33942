"""A covariate's change in place of its level, for a market that is already built."""

from collections.abc import Hashable, Sequence

import pandas as pd

from otcore._checks import listed
from otcore.errors import DataError


def change_name(name: Hashable) -> str:
    return f"{name} change"


def changed(covariates: pd.DataFrame, names: Sequence[Hashable]) -> pd.DataFrame:
    """`covariates` with each of `names` replaced by its change. A change that is there already is kept as it is."""
    if unknown := [name for name in names if name not in covariates and change_name(name) not in covariates]:
        raise DataError(
            f"The data has no covariate {listed(unknown)} to take the change of. It has {listed(covariates, 20)}."
        )
    columns = {}
    for name, level in covariates.items():
        if name not in names:
            columns[name] = level
        elif change_name(name) not in covariates:
            columns[change_name(name)] = _change(level.dropna())
    return pd.DataFrame(columns, covariates.index)


def _change(level: pd.Series) -> pd.Series:
    """From one date to the next. While most dates have only repeated a value, the latest change is carried with it."""
    step = level.diff().iloc[1:]
    carried = (step == 0) & ((step == 0).expanding().mean() > 0.5)
    return step.mask(carried, step.mask(step == 0).ffill().fillna(0.0))
