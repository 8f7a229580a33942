"""What a study does, and the form in which that is stored."""

import datetime
import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

import pandas as pd

from otcore import _checks
from otcore.constraints import Constraints, Group
from otcore.errors import DataError
from otcore.evaluation.study._grid import LOSSES, MODELS, Grid, grids_for, numbers, paper_grids
from otcore.losses import Loss, MeanCVaR, MeanVariance

Period = tuple[Any, Any]


@dataclass(frozen=True, kw_only=True)
class StudySettings:
    """The protocol of a study. Lengths count the market's periods, and both ends of a period are included.

    Parameters
    ----------
    tuning, test : (first date, last date)
        The decision dates on which each model's parameters are chosen, and the later ones on which they are judged.
    grids
        By default the paper's, with the squared covariate cost.
    etas, losses, tau
        Every model is tuned and tested for each η under each of "variance" and "cvar".
    pool_size, seed, assets
        Each day draws `pool_size` of `assets` (by default all) that have a full window; all of them if fewer do.
    window, horizon, every
        The past periods that a decision sees, the later ones that judge it, and the spacing of the decisions.
    purge
        Drop the tuning days whose block holds a return that the test's blocks hold too.
    bandwidths : (first date, last date), optional
        Divide the covariates by the kernel bandwidths of this period, not by each window's standard deviation.
    tail_excess
        Use tail excess for CVaR in the mean-CVaR expected loss, and so in its tuning, as the paper's tables do.
    constraints
        Bounds, exclusions and group limits. Nothing is held between days, so trading limits and costs are refused.
    """

    tuning: Period
    test: Period
    grids: Sequence[Grid] = field(default_factory=lambda: paper_grids("squared"))
    etas: Sequence[float] = (5.0,)
    losses: Sequence[str] = ("variance",)
    tau: float = 0.05
    pool_size: int = 50
    seed: int = 0
    assets: Sequence[Hashable] | None = None
    window: int = 504
    horizon: int = 60
    every: int = 1
    purge: bool = True
    bandwidths: Period | None = None
    tail_excess: bool = False
    constraints: Constraints | None = None

    def __post_init__(self) -> None:
        losses = [self.losses] if isinstance(self.losses, str) else list(self.losses)
        if not losses or any(name not in LOSSES for name in losses):
            raise DataError(f"losses must name 'variance', 'cvar' or both, not {self.losses!r}.")
        vars(self).update(
            tuning=_period(self.tuning, "tuning"),
            test=_period(self.test, "test"),
            bandwidths=None if self.bandwidths is None else _period(self.bandwidths, "bandwidth"),
            grids=as_grids(self.grids),
            etas=numbers(self.etas, "The weight on the mean η (eta)"),
            losses=tuple(name for name in LOSSES if name in losses),
            tau=MeanCVaR(0.0, self.tau).tau,
            assets=as_assets(self.assets),
            purge=bool(self.purge),
            tail_excess=bool(self.tail_excess),
        )
        for name, least in (("pool_size", 1), ("seed", 0), ("window", 2), ("horizon", 2), ("every", 1)):
            object.__setattr__(self, name, _checks.whole(getattr(self, name), name, least, math.inf))
        if not self.etas:
            raise DataError("etas is empty. Give at least one value of η.")
        for name, period in (("tuning", self.tuning), ("bandwidth", self.bandwidths)):
            if period is not None and period[1] >= self.test[0]:
                raise DataError(f"The {name} period ends on {period[1]}. End it before the test, {self.test[0]}.")
        for loss in self._losses():
            grids_for(self.grids, loss)
        limits = checked_constraints(self.constraints)
        if limits is not None and (limits.turnover is not None or limits.trading_cost):
            raise DataError(
                "A study holds nothing between days, so it has no turnover or trading cost. Use a backtest."
            )

    @classmethod
    def paper(cls, **changes: Any) -> Self:
        """The published protocol, with `changes` to any field. Like the paper, it does not purge."""
        published = cls(
            tuning=("2019-01-01", "2020-12-31"),
            test=("2021-01-01", "2022-12-31"),
            grids=paper_grids(),
            etas=(1, 3, 5, 7, 9),
            losses=LOSSES,
            purge=False,
            bandwidths=("2017-01-01", "2020-12-31"),
            tail_excess=True,
        )
        return replace(published, **changes)

    def _losses(self) -> list[Loss]:
        return [self._loss(name, eta) for name in self.losses for eta in self.etas]

    def _loss(self, name: str, eta: float) -> Loss:
        return MeanVariance(eta) if name == "variance" else MeanCVaR(eta, self.tau)


def to_record(settings: StudySettings) -> dict[str, Any]:
    """`settings` in the types of JSON."""
    record = dict(vars(settings))
    for name in ("tuning", "test", "bandwidths"):
        record[name] = record[name] and [day.isoformat() for day in record[name]]
    record["grids"] = [{"model": x.model.__name__, "cost": x.cost, "loss": x.loss, **x.axes} for x in settings.grids]
    if (limits := settings.constraints) is not None:
        record["constraints"] = {name: getattr(limits, name) for name in ("lower", "upper", "excluded")}
        record["constraints"]["groups"] = [asdict(group) for group in limits.groups]
    return record


def from_record(record: dict[str, Any]) -> StudySettings:
    grids = [Grid(**(grid | {"model": MODELS[grid["model"]]})) for grid in record["grids"]]
    if (limits := record["constraints"]) is not None:
        limits = Constraints(**(limits | {"groups": [Group(**group) for group in limits["groups"]]}))
    return StudySettings(**(record | {"grids": grids, "constraints": limits}))


def as_date(value: Any, name: str) -> datetime.date:
    try:
        stamp = pd.Timestamp(value) if isinstance(value, str | datetime.date) or hasattr(value, "dtype") else pd.NaT
    except (TypeError, ValueError):
        stamp = pd.NaT
    if pd.isna(stamp):
        raise DataError(f"{name} must be a date such as 2021-01-04, not {value!r}.")
    return stamp.date()


def as_grids(grids: Grid | Iterable[Grid]) -> tuple[Grid, ...]:
    return (grids,) if isinstance(grids, Grid) else tuple(grids)


def as_assets(assets: Iterable[Hashable] | None) -> tuple[Hashable, ...] | None:
    return None if assets is None else (assets,) if isinstance(assets, str) else tuple(assets)


def checked_constraints(constraints: object) -> Constraints | None:
    if not isinstance(constraints, Constraints | None):
        raise DataError(f"constraints must be a Constraints object or None, not {type(constraints).__name__}.")
    return constraints


def _period(period: Any, name: str) -> tuple[datetime.date, datetime.date]:
    if not isinstance(period, tuple | list) or len(period) != 2:
        raise DataError(f"The {name} period must be a pair of dates, the first and the last, not {period!r}.")
    first, last = (as_date(day, f"Each end of the {name} period") for day in period)
    if first > last:
        raise DataError(f"The {name} period starts on {first}, after its end, {last}.")
    return first, last
