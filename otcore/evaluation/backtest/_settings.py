"""The rules of a backtest."""

from dataclasses import dataclass
from typing import Any

from otcore import _checks
from otcore.evaluation._grid import Contestants
from otcore.market._calendar import timestamp


@dataclass(frozen=True, kw_only=True)
class BacktestSettings(Contestants):
    """The rules of a backtest. Lengths count the market's periods.

    Parameters
    ----------
    start, end
        The first decision, and the last close at which the portfolios are valued. By default all that the data allow.
    strategies : mapping, optional
        A name for each portfolio, with its `Strategy`, or with several among which it is retuned at each decision.
        Constraints hold after every trade. Their turnover limit and trading cost refer to the drifted weights, and
        their `holdings` are those at the start. A purchase from nothing but cash is free of the turnover limit.
        Bandwidths are fitted once, on the window of the first decision.
    grids, window, assets, scaling, constraints
        The shorthand for `strategies`: a `Grid` for each model, by default the paper's with the squared cost, and what
        they share. They decide by the loss that judges them.
    rebalance
        The periods from one decision to the next.
    trading_cost
        Charged on every trade, in percent of the amount traded, and unknown to the models. By default the
        constraints' own cost is charged, which the models do weigh.
    horizon, lookback
        Retuning judges candidates on blocks of `horizon` periods that ended within the last `lookback`.

    Examples
    --------
    >>> BacktestSettings(start="2020-01-01", rebalance=5, trading_cost=0.1).start
    datetime.date(2020, 1, 1)
    """

    start: Any = None
    end: Any = None
    rebalance: int = 21
    trading_cost: float | None = None
    scaling: str = "std"
    horizon: int = 60
    lookback: int = 504

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_whole(rebalance=1, horizon=2, lookback=1)
        vars(self).update(
            {name: timestamp(x).date() for name in ("start", "end") if (x := vars(self)[name]) is not None}
        )
        if self.trading_cost is not None:
            object.__setattr__(self, "trading_cost", _checks.number(self.trading_cost, "The trading cost", high=100))
