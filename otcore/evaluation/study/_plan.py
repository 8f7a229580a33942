"""A study laid over a market: its dates, and who is tried on them."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from otcore.errors import DataError
from otcore.evaluation._schedule import DecisionSchedule
from otcore.evaluation._scoring import Trial
from otcore.evaluation.study._settings import StudySettings
from otcore.evaluation.tuning import Candidates
from otcore.losses import Loss
from otcore.market import Market

_SHORT_BLOCK = 8  # periods; the variance of n returns about their own mean lacks one part in n
_SHORTFALL = 35  # calendar days by which the data may miss an end of a period without remark


@dataclass(frozen=True)
class Contest:
    """One name under one loss. `rows` are the places of its candidates among the plan's trials."""

    judge: Loss
    name: str
    candidates: Candidates
    rows: range


@dataclass(frozen=True)
class Plan:
    """What a study will do: its `days`, as ISO dates by phase, and its `solves` before any grid widens.

    Walking forward, there is only the phase "test".

    Examples
    --------
    >>> from otcore import Empirical, Strategy
    >>> from otcore.market import bundled_market
    >>> rivals = {"Rule": Strategy.recommended(), "Plain": Strategy.recommended(model=Empirical())}
    >>> settings = StudySettings(strategies=rivals, test=("2021-01-01", "2021-12-31"))
    >>> plan_of(bundled_market(), settings).days["test"][:2]
    ['2021-01-04', '2021-03-31']
    """

    settings: StudySettings
    data_name: str
    fingerprint: str
    period: str
    days: dict[str, list[str]]
    purged: int  # tuning days that were dropped
    leaking: int  # tuning days that were kept although their blocks reach into the test's
    bandwidths: dict[str, float] | None = None
    periods_per_year: float = 252

    @cached_property
    def contests(self) -> list[Contest]:
        found, first, settings = [], 0, self.settings
        for judge in (settings.judge(name, eta) for name in settings.losses for eta in settings.etas):
            for name, candidates in settings.contestants(judge).items():
                found.append(Contest(judge, name, candidates, range(first, first := first + len(candidates))))
        return found

    @cached_property
    def trials(self) -> list[Trial]:
        """Every solve of a tuning date, in the order of the stored rows: by loss, η, name and candidate."""
        return [Trial(x.name, strategy, x.judge) for x in self.contests for strategy in x.candidates.strategies]

    @property
    def solves(self) -> int:
        if "tuning" not in self.days:
            return len(self.days["test"]) * len(self.trials)
        return len(self.days["tuning"]) * len(self.trials) + len(self.days["test"]) * len(self.contests)

    def remarks(self) -> list[str]:
        """What the reader should know about the days."""
        found = []
        mandates = {trial.strategy.constraints for trial in self.trials} - {None}
        if any(x and x._relative for x in mandates):
            found.append("All figures are for the active return, which is the return minus the benchmark's.")
        if any(x and (x.turnover is not None or x.trading_cost) for x in mandates):
            found.append("Each block starts afresh, so turnover limits and trading costs are ignored. Use a backtest.")
        if self.settings.horizon < _SHORT_BLOCK:
            found.append(
                f"A block of only {self.settings.horizon} {self.period}s understates risk, so the mean return "
                "counts for more in the loss than η implies. The volatility over all blocks is not affected."
            )
        if self.leaking:
            found.append(
                f"The last {self.leaking} tuning blocks reach into the test period, so the test is not wholly out of "
                "sample. Purging drops them."
            )
        for phase, days in self.days.items():
            first, last = (pd.Timestamp(day) for day in getattr(self.settings, phase) or (days[0], days[-1]))
            dates = pd.DatetimeIndex(days)
            slack = pd.Timedelta(days=_SHORTFALL) + (dates.diff().max() if len(days) > 1 else last - first)
            if dates[0] - first > slack or (last - dates[-1] > slack and not (phase == "tuning" and self.purged)):
                found.append(
                    f"The {phase} dates run only from {days[0]} to {days[-1]}: the rest of that period has too little "
                    "data for a full window and block."
                )
        return found


def schedule_of(market: Market, settings: StudySettings) -> DecisionSchedule:
    contestants = [settings.contestants(settings.judge(name, 0.0)) for name in settings.losses]
    strategies = (each for some in contestants for candidates in some.values() for each in candidates.strategies)
    return DecisionSchedule(market, strategies, settings.horizon, settings.pool_size, settings.seed)


def plan_of(market: Market, settings: StudySettings) -> Plan:
    """Lay `settings` over `market` without solving anything. A DataError says why they do not fit.

    Examples
    --------
    >>> from otcore.market import bundled_market
    >>> settings = StudySettings(tuning=("2016-01-01", "2016-12-31"), test=("2018-01-01", "2018-12-31"), every=60)
    >>> plan_of(bundled_market(), settings).solves
    160
    """
    schedule = schedule_of(market, settings)
    window, horizon, unit, usable = schedule.window, settings.horizon, market.period, schedule.judged_dates
    if usable.empty:
        raise DataError(
            f"The data's {len(market.dates)} {unit}s are too few for a window of {window} and a block of {horizon}. "
            "Shorten the window or the block."
        )
    days = {}
    for phase in ("tuning", "test") if settings.tuning else ("test",):
        first, last = getattr(settings, phase) or (usable[0], usable[-1])
        days[phase] = usable[usable.slice_indexer(pd.Timestamp(first), pd.Timestamp(last))][:: settings.every]
        if days[phase].empty:
            raise DataError(
                f"No {unit} of the {phase} period, {first} to {last}, has {window} {unit}s before it and {horizon} "
                f"after it. The usable dates run from {usable[0]:%Y-%m-%d} to {usable[-1]:%Y-%m-%d}."
            )
    count = 0
    if settings.tuning:
        reaching = market.dates.get_indexer(days["tuning"]) + horizon > market.dates.get_loc(days["test"][0])
        if settings.purge and reaching.all():
            raise DataError(
                f"Every tuning block of {horizon} {unit}s reaches into the test period. Start the tuning earlier."
            )
        days["tuning"], count = days["tuning"][~(reaching & settings.purge)], int(reaching.sum())
    dates = {phase: list(index.strftime("%Y-%m-%d")) for phase, index in days.items()}
    purged, leaking = (count, 0) if settings.purge else (0, count)
    return Plan(settings, market.name, market.fingerprint, unit, dates, purged, leaking, None, market.periods_per_year)
