"""The data of one decision: past pairs of covariates and returns, and today's state."""

from collections.abc import Hashable, Mapping
from copy import copy
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from otcore import _checks
from otcore._checks import Floats, Ints
from otcore._past import Past
from otcore._periods import defaults_for
from otcore._probability import frequency_of, ranked
from otcore._values import Table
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
    probability : array, (N,), optional
        The days' probabilities πᵢ, or any multiple of them; by default 1/N. Whole numbers act as repeated rows,
        and a day of probability 0 is absent. A Series with the labels of the rows of `returns` is matched by them.
        The attribute is always an array that sums to 1.
    half_life : number, optional
        In place of `probability`: πᵢ ∝ 2^(−ageᵢ/half_life), with the age in rows. Rows are oldest first.
    move_scale : array, Series or mapping by asset, optional
        σ: moving the returns by Δy costs Σ(Δyⱼ/σⱼ)². By default 1. An asset with σⱼ = 0 cannot be moved.
    return_dates : Series by row label, optional
        The date on which each row's return ended, where the rows carry an earlier one. A benchmark index is
        matched to the rows by it.
    periods_per_year : number, optional
        By default it follows from `period`: 252 days, 52 weeks or 12 months.
    expected_returns : mapping by asset, optional
        In percent a year. `solve` uses them in place of the means that it would estimate. See `Strategy`.
    filled : mapping by asset, optional
        For each asset whose missing returns were estimated, the number of its rows that are estimates.
    past : optional
        The longer history from which a volatility target forecasts risk. `Strategy.sample` supplies it.

    Examples
    --------
    >>> sample = Sample([3, 2, 1], [0.5, -0.2, 0.1], x0=[0], half_life=1)
    >>> (7 * sample.probability).round(9).tolist(), sample.costs.tolist()
    ([1.0, 2.0, 4.0], [9.0, 4.0, 1.0])
    """

    covariates: pd.DataFrame
    returns: pd.DataFrame
    x0: pd.Series
    cost: str
    unavailable: Mapping[Hashable, str]
    period: str
    probability: Floats
    half_life: float | None
    move_scale: pd.Series | None
    return_dates: pd.Series | None
    periods_per_year: float
    expected_returns: Mapping[Hashable, float] | None
    filled: Mapping[Hashable, int]
    past: Past | None
    _frequency: Floats  # Nπ: exactly 1 where the days are equal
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
        probability: Any = None,
        half_life: float | None = None,
        move_scale: Any = None,
        return_dates: pd.Series | None = None,
        periods_per_year: float | None = None,
        expected_returns: Mapping[Any, float] | pd.Series | None = None,
        filled: Mapping[Any, int] | None = None,
        past: Past | None = None,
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
        _checks.instance(return_dates, pd.Series | None, "return_dates", "a Series of dates by the rows' labels")
        costs.setflags(write=False)
        year = defaults_for(period).per_year if periods_per_year is None else periods_per_year
        vars(self).update(
            covariates=x,
            returns=y,
            x0=pd.Series(state, index=x.columns, name="x0"),
            cost=cost,
            unavailable=dict(unavailable or {}),
            period=period,
            move_scale=_move_scale(move_scale, y.columns),
            return_dates=return_dates,
            periods_per_year=_checks.number(year, "periods_per_year", low=1),
            expected_returns=checked_means(expected_returns),
            filled={asset: count for asset, count in (filled or {}).items() if asset in y.columns},
            past=past,
            _y=np.array(y.to_numpy(), order="C"),
            _costs=costs,
        )
        self._weigh(probability, half_life)

    def _weigh(self, probability: Any, half_life: float | None) -> None:
        frequency = frequency_of(probability, half_life, self.returns.index)
        probability = frequency / len(self)
        for array in (frequency, probability):
            array.setflags(write=False)
        life = None if half_life is None else float(half_life)
        vars(self).update(probability=probability, half_life=life, _frequency=frequency)

    def __len__(self) -> int:
        return len(self._y)

    def __repr__(self) -> str:
        sizes = f"{len(self)} {self.period}s, {len(self.assets)} assets, {len(self.x0)} covariates"
        return f"Sample({sizes}, cost={self.cost!r})"

    def changed(self, **changes: Any) -> Self:
        """A copy with some arguments replaced. `probability` and `half_life` replace each other."""
        if changes.keys() <= {"probability", "half_life", "move_scale", "expected_returns", "past"}:  # the tables stay
            other = copy(self)
            if changes.keys() & {"probability", "half_life"}:
                other._weigh(changes.get("probability"), changes.get("half_life"))
            if "move_scale" in changes:
                vars(other).update(move_scale=_move_scale(changes["move_scale"], self.assets))
            if "expected_returns" in changes:
                vars(other).update(expected_returns=checked_means(changes["expected_returns"]))
            vars(other).update(past=changes.get("past", self.past))
            return other
        given = {name: x for name, x in vars(self).items() if not name.startswith("_")}
        if changes.keys() & {"probability", "half_life"}:
            given["probability"] = given["half_life"] = None
        elif self.half_life is not None or self._equal:
            given["probability"] = None
        return type(self)(**given | changes)

    @property
    def assets(self) -> pd.Index:
        """The assets that can be held."""
        return self.returns.columns

    @property
    def costs(self) -> Floats:
        """The cost ‖xᵢ − x0‖ᵖ of moving each day to x0, in the units of γ and ρ. Shape (N,)."""
        return self._costs

    def cost_quantile(self, share: float) -> float:
        """The γ whose fiber holds the `share` of the probability. Share 0 gives 0.

        It is NumPy's quantile of `costs`, with the least likely day counted once and the others in proportion.

        Examples
        --------
        >>> Sample([1, 2, 3], [0, 0, 0], x0=[0], probability=[3, 1, 1]).cost_quantile(0.5)
        1.0
        """
        share = _checks.number(share, f"The share of {self.period}s", high=1.0)
        return float(self._cost_quantiles(share)) if share else 0.0

    def _cost_quantiles(self, shares: float | Floats) -> Floats:
        """`cost_quantile` of many shares at once, unchecked."""
        if self._equal:
            sizes = np.quantile(self._costs, shares)
        else:
            ranks, costs = ranked(self._costs, self._frequency)
            sizes = np.interp(shares * ranks[-1], ranks, costs)
        return np.where(shares > 0, sizes, 0.0)

    def share_within(self, gamma: float) -> float:
        """The share of the probability that a fiber of size `gamma` spans: the inverse of `cost_quantile`."""
        ranks, costs = ranked(self._costs, self._frequency)
        rank = np.interp(_checks.fiber_size(gamma), costs, ranks)
        if not self._equal and gamma in costs[:-2]:  # a day spans a range of shares, and its middle survives rounding
            rank = ranks[costs == gamma].mean()
        return float(f"{rank / (ranks[-1] or 1.0):.12g}") if gamma else 0.0

    @property
    def _equal(self) -> bool:
        return bool(self._frequency.min() == self._frequency.max())

    @property
    def _present(self) -> Ints:
        """The rows whose probability is not 0."""
        return np.flatnonzero(self._frequency)


def checked_means(values: Any) -> Table | None:
    """Expected returns by asset, in percent a year, or None if there are none."""
    if values is None or isinstance(values, Table):
        return values
    return Table(_checks.by_asset(values, "expected return", '{"KO": 6.0}', low=-100)) or None


def _move_scale(values: Any, assets: pd.Index) -> pd.Series | None:
    if values is None:
        return None
    if isinstance(values, Mapping | pd.Series):
        by_asset = dict(values.items())
        if missing := [asset for asset in assets if asset not in by_asset]:
            raise DataError(f"move_scale lacks {_checks.listed(missing)}. Give a number for every asset.")
        values = [by_asset[asset] for asset in assets]
    scale = _checks.array(values, "move_scale", ndim=1)
    if len(scale) != len(assets) or scale.min() < 0:
        raise DataError(f"move_scale needs a number that is not negative for each of the {len(assets)} assets.")
    return pd.Series(scale, assets, name="move_scale")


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
