"""A study laid over a market: its days, and the pool and task of each."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from otcore.constraints import Constraints
from otcore.errors import DataError
from otcore.evaluation.study._day import Task, Trial, trials_of
from otcore.evaluation.study._settings import StudySettings
from otcore.market import Market

PHASES = ("tuning", "test")
_SHORTFALL = 35  # calendar days by which the data may miss an end of a period without remark


@dataclass(frozen=True)
class Plan:
    settings: StudySettings
    data_name: str
    fingerprint: str
    period: str
    days: dict[str, list[str]]  # ISO dates by phase
    purged: int  # tuning days that were dropped
    leaking: int  # tuning days that were kept although their blocks reach into the test's
    bandwidths: dict[str, float] | None = None

    @cached_property
    def trials(self) -> list[Trial]:
        return trials_of(self.settings._losses(), self.settings.grids)

    @cached_property
    def contests(self) -> list[list[int]]:
        """The trials among which each (loss, η, model) chooses."""
        rows: dict[object, list[int]] = {}
        for row, trial in enumerate(self.trials):
            rows.setdefault((trial.loss, trial.label), []).append(row)
        return list(rows.values())

    @property
    def solves(self) -> int:
        return len(self.days["tuning"]) * len(self.trials) + len(self.days["test"]) * len(self.contests)

    def remarks(self) -> list[str]:
        """What the reader should know about the days."""
        found = []
        if self.leaking:
            found.append(
                f"The last {self.leaking} tuning blocks reach into the test period, so the test is not wholly out of "
                "sample. Purging drops them."
            )
        for phase, days in self.days.items():
            first, last = (pd.Timestamp(day) for day in getattr(self.settings, phase))
            dates = pd.DatetimeIndex(days)
            slack = pd.Timedelta(days=_SHORTFALL) + (dates.diff().max() if len(days) > 1 else last - first)
            if dates[0] - first > slack or (last - dates[-1] > slack and not (phase == "tuning" and self.purged)):
                found.append(
                    f"The {phase} days run only from {days[0]} to {days[-1]}: the data hold no full window and block "
                    "for the rest of that period."
                )
        return found


def plan_of(market: Market, settings: StudySettings) -> Plan:
    check_names(market, settings.assets, settings.constraints)
    window, horizon, unit = settings.window, settings.horizon, market.period
    usable = market.decision_dates(window)
    usable = usable[market.dates.get_indexer(usable) + horizon < len(market.dates)]
    if usable.empty:
        raise DataError(
            f"The data's {len(market.dates)} {unit}s hold no window of {window} followed by a block of {horizon}. "
            "Shorten the window or the block."
        )
    days = {}
    for phase in PHASES:
        first, last = getattr(settings, phase)
        days[phase] = usable[usable.slice_indexer(pd.Timestamp(first), pd.Timestamp(last))][:: settings.every]
        if days[phase].empty:
            raise DataError(
                f"No {unit} of the {phase} period, {first} to {last}, has {window} {unit}s before it and {horizon} "
                f"after it. Those that have run from {usable[0]:%Y-%m-%d} to {usable[-1]:%Y-%m-%d}."
            )
    reaching = market.dates.get_indexer(days["tuning"]) + horizon > market.dates.get_loc(days["test"][0])
    if settings.purge and reaching.all():
        raise DataError(
            f"Every tuning block of {horizon} {unit}s reaches into the test period. Start the tuning earlier."
        )
    if settings.purge:
        days["tuning"] = days["tuning"][~reaching]
    count = int(reaching.sum())
    dates = {phase: list(index.strftime("%Y-%m-%d")) for phase, index in days.items()}
    return Plan(settings, market.name, market.fingerprint, unit, dates, *((count, 0) if settings.purge else (0, count)))


def check_names(market: Market, assets: Sequence[Hashable] | None, constraints: Constraints | None) -> None:
    """Refuse a misspelt asset now: each day's constraints are later cut down to its own assets, without a word."""
    if not isinstance(market, Market):
        raise DataError(f"market must be a Market, not {type(market).__name__}.")
    market.future(market.dates[0], 1, assets)
    if constraints is not None:
        named = [value for value in vars(constraints).values() if isinstance(value, dict)]
        if names := [name for some in (constraints.excluded, *named) for name in some]:
            market.future(market.dates[0], 1, names)


def draw_pool(market: Market, settings: StudySettings, day: str) -> list[Hashable]:
    """The day's assets. They depend on the seed, the date and the names that can be held, and on nothing else."""
    names = sorted(market.sample(day, settings.window, settings.assets).assets, key=str)
    rng = np.random.default_rng([settings.seed, pd.Timestamp(day).toordinal()])
    return [names[at] for at in np.sort(rng.random(len(names)).argsort()[: settings.pool_size])]


def task_of(
    market: Market,
    day: Any,
    assets: Sequence[Hashable] | None,
    trials: Sequence[Trial],
    *,
    window: int,
    horizon: int,
    scaling: Any,
    constraints: Constraints | None,
    tail_excess: bool = False,
) -> Task:
    costs = sorted({trial.grid.cost for trial in trials})
    samples = {cost: market.sample(day, window, assets, cost=cost, scaling=scaling) for cost in costs}
    held = next(iter(samples.values())).assets
    future = np.ascontiguousarray(market.future(day, horizon, held).to_numpy())
    limits = constraints and constraints.restricted_to(held)
    return Task(samples, future, trials, limits, market.periods_per_year, tail_excess)
