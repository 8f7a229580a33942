"""What a study does, and the form in which that is stored."""

import datetime
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from otcore import _strategy_format
from otcore.errors import DataError
from otcore.evaluation._grid import Contestants, Grid, numbers, paper_grids
from otcore.evaluation._schedule import DecisionSchedule, usual_horizon
from otcore.evaluation.lineup import RECOMMENDED, lineup, tunable
from otcore.evaluation.tuning import Candidates, Strategies, named
from otcore.losses import LOSSES, Loss, MeanCVaR, MeanVariance
from otcore.market import Market
from otcore.market._calendar import timestamp
from otcore.models import MODELS, OptimalTransport
from otcore.strategy import Strategy

Period = tuple[Any, Any]
_FEWEST_DATES = 16  # of decisions, below which a window is cut to half the history


@dataclass(frozen=True, kw_only=True)
class StudySettings(Contestants):
    """The protocol of a study. Lengths count the market's periods, and both ends of a period are included.

    Parameters
    ----------
    tuning, test : (first date, last date), optional
        The decision dates on which each contestant's candidate is chosen, and the later ones on which it is judged.
        Without `tuning` the study walks forward: its blocks are separate, and each is a test of the candidate that did
        best on the blocks before it. Without `test` they cover the whole history.
    strategies : mapping, optional
        A name for each contestant, with its `Strategy` or several to choose among. Each decides by its own loss.
        Nothing is held between blocks, so their turnover limits and trading costs are set aside, with a warning.
    adapting : names
        Those of `strategies` that decide by whichever loss judges them. A name that is a label changes with the loss.
    widen
        Walking forward, try values beyond a winner that lies on an edge of its grid, up to five steps out.
    grids, window, assets, constraints, bandwidths
        The shorthand for `strategies`: a `Grid` for each model, by default the paper's with the squared cost, and what
        they share. They decide by the loss that judges them. With `bandwidths` (first date, last date) covariates are
        divided by the kernel bandwidths of that period, not by each window's standard deviation.
    etas, losses, tau
        Every contestant is tuned and tested at each η under each of the losses, "variance" and "cvar".
    pool_size, seed
        Each date draws `pool_size` of the assets that have a full window; all of them if fewer do. The draw depends
        only on the seed, the date and those names, so separate studies share it. Riskless assets and an index that
        serves as the benchmark are in every pool.
    horizon, every
        The periods after a decision that judge it, and the spacing of the decisions: at least a block, walking forward.
    purge
        Drop the tuning dates whose block holds a return that the test's blocks hold too.
    tail_excess
        Use tail excess for CVaR in the mean-CVaR loss that judges, and so in its tuning, as the paper's tables do.

    Examples
    --------
    >>> settings = StudySettings(tuning=("2016-01-01", "2017-12-31"), test=("2018-01-01", "2019-12-31"), etas=[1, 5])
    >>> list(settings.contestants(settings.judge("variance", 5)))
    ['EW', 'MV', 'DRMV', 'CMV', 'DRCMV', 'OTCMV']
    """

    tuning: Period | None = None
    test: Period | None = None
    etas: Sequence[float] = (5.0,)
    losses: Sequence[str] = ("variance",)
    tau: float = 0.05
    pool_size: int = 50
    seed: int = 0
    horizon: int = 60
    every: int = 1
    purge: bool = True
    bandwidths: Period | None = None
    tail_excess: bool = False
    adapting: Collection[str] = ()
    widen: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_whole(pool_size=1, seed=0, horizon=2, every=1)
        losses = [self.losses] if isinstance(self.losses, str) else list(self.losses)
        if not losses or any(name not in tuple(LOSSES) for name in losses):
            raise DataError(f"losses must name one or more of {', '.join(LOSSES)}, not {self.losses!r}.")
        vars(self).update(
            tuning=_period(self.tuning, "tuning"),
            test=_period(self.test, "test"),
            bandwidths=_period(self.bandwidths, "bandwidth"),
            every=self.every if self.tuning else max(self.every, self.horizon),
            adapting=tuple(name for name in self.strategies or () if name in self.adapting),
            widen=bool(self.widen),
            etas=numbers(self.etas, "The weight on the mean η (eta)"),
            losses=tuple(name for name in LOSSES if name in losses),
            tau=MeanCVaR(0.0, self.tau).tau,
            purge=bool(self.purge),
            tail_excess=bool(self.tail_excess),
        )
        if not self.etas:
            raise DataError("etas is empty. Give at least one value of η.")
        for name, period in (("tuning", self.tuning), ("bandwidth", self.bandwidths)):
            if period is not None and self.test is None:
                raise DataError(f"A {name} period needs a test period after it. Give both, or neither to walk forward.")
            if period is not None and self.test is not None and period[1] >= self.test[0]:
                raise DataError(f"The {name} period ends on {period[1]}. End it before the test, {self.test[0]}.")
        for name in self.losses:
            self.contestants(self.judge(name, 0.0))
        if self.constraints is not None and (self.constraints.turnover is not None or self.constraints.trading_cost):
            raise DataError("A study holds nothing between blocks, so it has no turnover or costs. Use a backtest.")

    @classmethod
    def paper(cls, **changes: Any) -> Self:
        """The published protocol, with `changes` to any field. Like the paper, it does not purge."""
        published = cls(
            tuning=("2019-01-01", "2020-12-31"),
            test=("2021-01-01", "2022-12-31"),
            grids=cls.grids if changes.get("strategies") else paper_grids(),
            etas=(1, 3, 5, 7, 9),
            losses=("variance", "cvar"),
            purge=False,
            bandwidths=("2017-01-01", "2020-12-31"),
            tail_excess=True,
        )
        return replace(published, **changes)

    @classmethod
    def walk_forward(cls, market: Market, strategies: Strategies | None = None, **changes: Any) -> Self:
        """The study over the whole of `market`, fitted to its length and period, with `changes` to any field.

        By default the recommended strategy meets every model, each tuned on a grid around its usual values. A window
        that leaves hardly a date is cut to half the history, and blocks are shortened until about a dozen fit, from
        `horizon` if that is given. Pools have 50 assets, or all under constraints, which a pool would distort.

        Examples
        --------
        >>> from otcore.market import bundled_market
        >>> settings = StudySettings.walk_forward(bundled_market())
        >>> settings.horizon, len(settings.strategies["OTCMV"])
        (60, 18)
        """
        if strategies is None:
            usual = Strategy(OptimalTransport.usual(), MeanVariance(5), window=market.usual_window())
            strategies = tunable(lineup(usual))
            changes = {"adapting": [name for name in strategies if name != RECOMMENDED]} | changes
        contestants = named(strategies)
        everyone = [each for candidates in contestants.values() for each in candidates.strategies]
        count, half = len(DecisionSchedule(market, everyone, 2).dates), max((len(market.decision_dates(1)) + 1) // 2, 2)
        if count < min(_FEWEST_DATES, half):
            contestants = _each(contestants, lambda each: each.varied(window=min(each.window or half, half)))
            count = half
        fitted: dict[str, Any] = {"horizon": usual_horizon(market, count, changes.pop("horizon", None))}
        if any(each.constraints for each in everyone):
            fitted["pool_size"] = max(len(market.assets), cls.pool_size)
        return cls(strategies=contestants, **fitted | changes)

    def contestants(self, loss: Loss) -> dict[str, Candidates]:
        """The candidates of each name that `loss` judges."""
        found = {}
        for name, candidates in super().contestants(loss).items():
            if name in self.adapting:
                labelled = name == candidates.strategies[0].label
                candidates = Candidates([replace(each, loss=loss) for each in candidates.strategies])
                name = candidates.strategies[0].label if labelled else name
            found[name] = candidates
        return found

    def judge(self, loss: str, eta: float) -> Loss:
        """The loss behind the rows of a study's tables that have this `loss` and `eta`."""
        kind = LOSSES[loss]
        return kind(**{name: x for name, x in (("eta", eta), ("tau", self.tau)) if name in kind.parameters()})


def to_record(settings: StudySettings) -> dict[str, Any]:
    """`settings` in the types of JSON, but for dates."""
    grids = [{"model": x.model.__name__, "cost": x.cost, "loss": x.loss, **x.axes} for x in settings.grids]
    contestants = named(settings.strategies).items() if settings.strategies else ()
    strategies = [[name, [each.to_record() for each in candidates.strategies]] for name, candidates in contestants]
    limits = settings.constraints and _strategy_format._plain(
        replace(settings.constraints, holdings=None, holding_periods=1.0)
    )
    return vars(settings) | {"grids": grids, "strategies": strategies, "constraints": limits}


def from_record(record: dict[str, Any]) -> StudySettings:
    kinds = {kind.__name__: kind for kind in MODELS.values()}
    grids = [Grid(**(grid | {"model": kinds[grid["model"]]})) for grid in record["grids"]]
    strategies = {name: map(Strategy.from_record, some) for name, some in record.get("strategies", ())} or None
    limits = None if record["constraints"] is None else _strategy_format._value("constraints", record["constraints"])
    rebuilt: dict[str, Any] = {"grids": grids, "strategies": strategies, "constraints": limits}
    return StudySettings(**record | rebuilt)


def _each(contestants: Mapping[str, Candidates], change: Callable[[Strategy], Strategy]) -> dict[str, Candidates]:
    return {name: Candidates([change(each) for each in some.strategies]) for name, some in contestants.items()}


def _period(period: Any, name: str) -> tuple[datetime.date, datetime.date] | None:
    if period is None:
        return None
    if not isinstance(period, tuple | list) or len(period) != 2:
        raise DataError(f"The {name} period must be a pair of dates, the first and the last, not {period!r}.")
    first, last = (timestamp(day).date() for day in period)
    if first > last:
        raise DataError(f"The {name} period starts on {first}, after its end, {last}.")
    return first, last
