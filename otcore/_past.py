"""The whole history up to one close, from which the level of risk is forecast."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from otcore._checks import Floats


@dataclass(frozen=True, eq=False, repr=False)
class Past:
    """All that is known at one close, however far back. Each row of `covariates` is known as its returns end.

    `state` is an imagined state that takes the place of the last row of `covariates`.
    """

    returns: pd.DataFrame
    covariates: pd.DataFrame
    state: Floats | None = None

    def imagining(self, x0: Mapping[Any, float]) -> Self:
        """The same past, with today's values of some covariates replaced."""
        state = np.array([x0.get(name, x) for name, x in self.covariates.iloc[-1].items()], dtype=float)
        return replace(self, state=state if x0 else None)

    def doubts(self, x0: Mapping[Any, float]) -> tuple[str, ...]:
        """A sentence for each value of `x0` that lies outside all of this past."""
        spans = ((name, x, self.covariates[name].min(), self.covariates[name].max()) for name, x in x0.items())
        return tuple(
            f"{name} = {x:g} lies outside all history, which runs from {low:.5g} to {high:.5g}. The risk forecast "
            "extrapolates there, so treat it as a guess."
            for name, x, low, high in spans
            if not low <= x <= high
        )

    def index_returns(self, index: pd.Series) -> Floats:
        """The returns `index`, compounded into one for each row. NaN where it has none."""
        ends = index.index.get_indexer(self.returns.index)
        growth = np.append(0.0, np.log1p(index.to_numpy() / 100).cumsum())
        starts = np.append(ends[0], index.index.searchsorted(self.returns.index[:-1], side="right"))
        return np.where(ends >= 0, 100 * np.expm1(growth[ends + 1] - growth[starts]), np.nan)
