"""The rules of a backtest."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from otcore import _checks
from otcore.constraints import Constraints
from otcore.errors import DataError
from otcore.evaluation._grid import Contestants
from otcore.evaluation._reference_returns import checked_rate
from otcore.market import Market
from otcore.market._calendar import timestamp
from otcore.strategy import Strategy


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
        they share. They decide by the loss that judges them, spread their costs over at least `rebalance`, and
        sell a holding outside `assets`, which a strategy would keep.
    rebalance
        The periods from one decision to the next. Named strategies trade at their constraints' `holding_periods`, so
        that the rule tested is the rule traded, or else once a month. For grids the default is 21.
    trading_cost
        Charged on every trade, in percent of the amount traded, and unknown to the models. By default the
        constraints' own cost is charged, which the models do weigh.
    horizon, lookback
        Retuning judges candidates on blocks of `horizon` periods that ended within the last `lookback`. Three
        start in each block length, and costs are ignored. Until one has ended, the middle of the grid is used.
    risk_free : number or Series by date
        In percent a year. Cash earns it, a debt pays it, and Sharpe ratios are net of it.

    Examples
    --------
    >>> BacktestSettings(start="2020-01-01", rebalance=5, trading_cost=0.1).start
    datetime.date(2020, 1, 1)
    """

    start: Any = None
    end: Any = None
    rebalance: Any = None
    trading_cost: float | None = None
    scaling: str = "std"
    horizon: int = 60
    lookback: int = 504
    risk_free: Any = field(default=0.0, hash=False)

    def __post_init__(self) -> None:
        if self.rebalance is not None or self.strategies is None:
            vars(self).update(rebalance=21 if self.rebalance is None else self.rebalance)
            self._check_whole(rebalance=1)
        super().__post_init__()
        self._check_whole(horizon=2, lookback=1)
        given = [name for name in ("start", "end") if getattr(self, name) is not None]
        vars(self).update({name: timestamp(getattr(self, name)).date() for name in given})
        vars(self).update(risk_free=checked_rate(self.risk_free))
        if self.trading_cost is not None:
            object.__setattr__(self, "trading_cost", _checks.number(self.trading_cost, "The trading cost", high=100))

    def _shared(self) -> dict[str, Any]:
        shared, limits = super()._shared(), self.constraints
        if isinstance(limits, Constraints) and self.rebalance is not None:
            outside = [name for name in dict(limits.holdings or {}) if self.assets and name not in self.assets]
            spread = max(limits.holding_periods, self.rebalance)
            shared["constraints"] = replace(limits, holding_periods=spread, excluded=[*limits.excluded, *outside])
        return shared


def own_interval(market: Market, strategies: Iterable[Strategy]) -> int:
    """The holding period that `strategies` state."""
    mandates = (each.constraints for each in strategies if each.constraints is not None)
    stated = {round(x.holding_periods) for x in mandates if x.trading_cost or x.holding_periods > 1}
    if len(stated) > 1:
        raise DataError(f"The strategies have different holding periods, {_checks.listed(stated)}. Give rebalance.")
    return stated.pop() if stated else market.usual_holding
