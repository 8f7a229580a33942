"""The data of one decision: past pairs of covariates and returns, and today's state."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from otcore import _checks
from otcore._checks import Floats
from otcore.errors import DataError

COSTS = ("squared", "distance")


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Sample:
    """N pairs (xᵢ, yᵢ) and the state x0 to condition on.

    Parameters
    ----------
    covariates : array or DataFrame, (N, n) or (N,)
        Scaled side information: distances between its rows are taken as they stand.
    returns : array or DataFrame, (N, m) or (N,)
        Returns in percent per period. Row i is the return that followed row i of `covariates`:
        rows are paired by position.
    x0 : array, Series or mapping, (n,)
        Today's state, scaled like `covariates`. Labels, where both have them, are matched by name.
    cost : "squared" or "distance"
        The cost of moving a covariate: ‖Δx‖² or ‖Δx‖.
    unavailable : mapping, optional
        Assets that cannot be held, each with the reason. They have no column in `returns`
        and appear in every portfolio with weight zero.
    period : str
        What messages call one row: "day", "week" or "month".
    """

    covariates: pd.DataFrame
    returns: pd.DataFrame
    x0: pd.Series
    cost: str
    unavailable: Mapping[Hashable, str]
    period: str
    _y: Floats
    _costs: Floats

    def __init__(
        self,
        covariates: Any,
        returns: Any,
        x0: Any,
        cost: str = "squared",
        unavailable: Mapping[Any, str] | None = None,
        *,
        period: str = "day",
    ) -> None:
        if cost not in COSTS:
            raise DataError(f"The covariate cost must be 'squared' or 'distance', not {cost!r}.")
        x, y = _table(covariates, "covariates"), _table(returns, "returns")
        if len(x) != len(y):
            raise DataError(f"covariates has {len(x)} rows and returns has {len(y)}. Give one of each per {period}.")
        if both := [name for name in unavailable or () if name in y.columns]:
            raise DataError(f"{_checks.listed(both)} cannot both have returns and be unavailable.")
        state = _state(x0, x.columns, by_name=isinstance(covariates, pd.DataFrame))
        with np.errstate(over="ignore"):
            squares = np.square(x.to_numpy() - state).sum(axis=1)
        if not np.isfinite(squares).all():
            raise DataError("The distances from x0 to the covariates overflow. Scale the covariates first.")
        costs = squares if cost == "squared" else np.sqrt(squares)
        costs.setflags(write=False)
        vars(self).update(
            covariates=x,
            returns=y,
            x0=pd.Series(state, index=x.columns, name="x0"),
            cost=cost,
            unavailable=dict(unavailable or {}),
            period=period,
            _y=np.array(y.to_numpy(), order="C"),
            _costs=costs,
        )

    def __len__(self) -> int:
        return len(self._y)

    def __repr__(self) -> str:
        sizes = f"{len(self)} {self.period}s, {len(self.assets)} assets, {len(self.x0)} covariates"
        return f"Sample({sizes}, cost={self.cost!r})"

    def changed(self, **changes: Any) -> Self:
        """A copy with some of the constructor's arguments replaced, and the others as they are."""
        return type(self)(**{name: x for name, x in vars(self).items() if not name.startswith("_")} | changes)

    @property
    def assets(self) -> pd.Index:
        """The assets that can be held."""
        return self.returns.columns

    @property
    def costs(self) -> Floats:
        """The cost ‖xᵢ − x0‖ᵖ of moving each day to x0, in the units of γ and ρ. Shape (N,)."""
        return self._costs

    def cost_quantile(self, share: float) -> float:
        """The `share`-quantile of `costs`: the γ whose fiber holds that share of the days. Share 0 gives 0."""
        share = _checks.number(share, f"The share of {self.period}s", high=1.0)
        return float(np.quantile(self._costs, share)) if share else 0.0

    def share_within(self, gamma: float) -> float:
        """The share of days that a fiber of size `gamma` spans: the inverse of `cost_quantile`."""
        share = np.interp(_checks.fiber_size(gamma), np.sort(self._costs), np.linspace(0, 1, len(self)))
        return float(f"{share:.12g}") if gamma else 0.0


def _table(values: Any, name: str) -> pd.DataFrame:
    """A private copy of `values` as a table of finite floats."""
    if isinstance(values, pd.Series):
        values = values.to_frame()
    labelled = isinstance(values, pd.DataFrame)
    try:
        data = np.array(values.to_numpy(dtype=float, na_value=np.nan) if labelled else values, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must be a table of numbers: {error}.") from error
    if data.ndim == 1:
        data = data[:, None]
    if data.ndim != 2 or not data.size:
        raise DataError(f"{name} needs one row a day and at least one column, but its shape is {data.shape}.")
    table = pd.DataFrame(data, values.index if labelled else None, values.columns if labelled else None, copy=False)
    if not table.columns.is_unique:
        twice = _checks.listed(table.columns[table.columns.duplicated()])
        raise DataError(f"{name} has more than one column named {twice}. Give each column its own name.")
    if not np.isfinite(data).all():
        row, column = np.argwhere(~np.isfinite(data))[0]
        what = "NaN (a missing value)" if np.isnan(data[row, column]) else "an infinite value"
        raise DataError(
            f"{name} holds {what} in column {table.columns[column]}, row {table.index[row]}. "
            "Drop that row or column, or give its value."
        )
    return table


def _state(x0: Any, columns: pd.Index, by_name: bool) -> Floats:
    if isinstance(x0, pd.DataFrame) and len(x0) == 1:
        x0 = x0.iloc[0]
    if isinstance(x0, Mapping):
        x0 = pd.Series(x0)
    if by_name and isinstance(x0, pd.Series) and not isinstance(x0.index, pd.RangeIndex):
        if set(x0.index) != set(columns):
            raise DataError(f"x0 names {_checks.listed(x0.index)}, but the covariates are {_checks.listed(columns)}.")
        x0 = x0[columns]
    state = _checks.array(x0, "x0", ndim=1)
    if len(state) != len(columns):
        raise DataError(f"x0 has {len(state)} values, but there are {len(columns)} covariates. Give one for each.")
    return state
