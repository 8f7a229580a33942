"""The rules of a backtest."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

from otcore import _checks
from otcore.constraints import Constraints
from otcore.errors import DataError
from otcore.evaluation.study._grid import Grid, paper_grids
from otcore.evaluation.study._settings import as_assets, as_date, as_grids, checked_constraints


@dataclass(frozen=True, kw_only=True)
class BacktestSettings:
    """The rules of a backtest. Lengths count the market's periods.

    Parameters
    ----------
    start, end
        The first decision, and the last close at which the portfolios are valued. By default all that the data allow.
    grids
        One for each model. A grid of single values fixes its parameters, and any other is retuned at each decision.
        By default the paper's, with the squared covariate cost.
    rebalance
        The periods from one decision to the next.
    trading_cost
        Charged on every trade, in percent of the amount traded, and unknown to the models. By default the
        constraints' own cost is charged, which the models do weigh.
    constraints
        They hold after every trade. Their turnover limit and trading cost refer to the drifted weights, and their
        `holdings` are those at the start. A purchase from nothing but cash is free of the turnover limit.
    scaling
        "std" over each window, or "bandwidth", fitted once on the window of the first decision.
    horizon, lookback
        Retuning judges candidates on blocks of `horizon` periods that ended within the last `lookback`.
    """

    start: Any = None
    end: Any = None
    grids: Sequence[Grid] = field(default_factory=lambda: paper_grids("squared"))
    rebalance: int = 21
    trading_cost: float | None = None
    constraints: Constraints | None = None
    assets: Sequence[Hashable] | None = None
    window: int = 504
    scaling: str = "std"
    horizon: int = 60
    lookback: int = 504

    def __post_init__(self) -> None:
        vars(self).update(
            start=None if self.start is None else as_date(self.start, "start"),
            end=None if self.end is None else as_date(self.end, "end"),
            grids=as_grids(self.grids),
            constraints=checked_constraints(self.constraints),
            assets=as_assets(self.assets),
        )
        for name, least in (("rebalance", 1), ("window", 2), ("horizon", 2), ("lookback", 1)):
            object.__setattr__(self, name, _checks.whole(getattr(self, name), name, least, math.inf))
        if self.trading_cost is not None:
            object.__setattr__(self, "trading_cost", _checks.number(self.trading_cost, "The trading cost", high=100))
        if not isinstance(self.scaling, str) or self.scaling not in ("std", "bandwidth"):
            raise DataError(f"The scaling must be 'std' or 'bandwidth', not {self.scaling!r}.")
