"""Strategies laid over a market: the dates on which all can decide, and the task of each date."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from functools import cache, partial, reduce
from typing import Any

import numpy as np
import pandas as pd

from otcore import _checks, _index
from otcore._names import unknown_assets
from otcore._periods import PERIODS
from otcore.constraints import Constraints
from otcore.errors import DataError, OtcoreError
from otcore.evaluation._reference_returns import benchmark_returns
from otcore.evaluation._scoring import Task, Trial
from otcore.market import Market
from otcore.models import FixedWeights
from otcore.sample import Sample
from otcore.strategy import Strategy

_ENOUGH_BLOCKS = 12


def usual_horizon(market: Market, dates: int | None = None, longest: int | None = None) -> int:
    """The length of a block: 60 days, 13 weeks or 12 months, or `longest`; less if `dates` decisions need that.

    Examples
    --------
    >>> from otcore.market import bundled_market
    >>> usual_horizon(bundled_market()), usual_horizon(bundled_market(), dates=240)
    (60, 20)
    """
    longest = longest or PERIODS[market.period].test_block
    return max(longest if dates is None else min(longest, dates // _ENOUGH_BLOCKS), 2)


def unweighed(strategy: Strategy, **changes: Any) -> Strategy:
    """`strategy` with all of the past alike."""
    return replace(strategy, half_life=None, outliers="keep", move_scale="equal", **changes)


class DecisionSchedule:
    """`strategies` on `market`, judged on blocks of `horizon` periods.

    With a `pool_size`, each date draws that many assets. The first benchmark among them is that of all.
    """

    def __init__(
        self, market: Market, strategies: Iterable[Strategy], horizon: int, pool_size: int | None = None, seed: int = 0
    ) -> None:
        _checks.instance(market, Market, "market", "a Market")
        self.market, self.horizon, self._pool_size, self._seed = market, horizon, pool_size, seed
        strategies = list(strategies)
        self._views = {each.sample_key: each for each in strategies}
        mandates = [limits for limits in dict.fromkeys(each.constraints for each in strategies) if limits]
        judging = next((limits for limits in mandates if limits.benchmark is not None), Constraints())
        self.benchmark: Any = judging.benchmark
        self.relative = judging._relative  # whether losses are those of the active return
        self.cash_asset = next((limits.cash_asset for limits in mandates if limits.cash_asset is not None), None)
        self._always = {name for limits in mandates for name in _needed(limits)}  # in every pool
        mixes = [each.model.weights for each in strategies if isinstance(each.model, FixedWeights)]
        self._always.update(name for mix in mixes for name, weight in mix.items() if weight and name in market.assets)
        for limits in mandates:
            # Each date's constraints are cut down to its own assets without a word, so a misspelt one is refused now.
            named = [*unknown_assets(limits, ()), *self._always]
            held = limits.holdings if isinstance(limits.holdings, dict) else ()
            market.future(market.dates[0], 1, [name for name in named if name not in held] or None)
        for each in self._views.values():
            market.future(market.dates[0], 1, each.assets)
        self.window = max(each._first_window(market) for each in self._views.values())
        self.dates = reduce(pd.Index.intersection, (each.dates(market) for each in self._views.values()))
        self.last = len(market.dates) - 1  # the row of the last return that can be judged
        if isinstance(self.benchmark, pd.Series):
            self._keep_to(self.benchmark.index)

    def _keep_to(self, known: pd.DatetimeIndex) -> None:
        """Leave out the dates whose window or block an index does not reach."""
        dates = self.market.dates
        self.last = int(dates.searchsorted(known[-1], side="right")) - 1
        self.dates = self.dates[dates.get_indexer(self.dates) - self.window + 1 >= dates.searchsorted(known[0])]
        if self.dates.empty or self.dates[0] >= known[-1]:
            raise DataError(
                f"The benchmark runs from {known[0]:%Y-%m-%d} to {known[-1]:%Y-%m-%d}, which does not cover a "
                f"window of {self.window} {self.market.period}s. Give it a longer history, or shorten the window."
            )

    @property
    def judged_dates(self) -> pd.DatetimeIndex:
        """The dates that a whole block follows."""
        return self.dates[self.market.dates.get_indexer(self.dates) + self.horizon <= self.last]

    def fit_scales(self, date: Any, divisors: Any = None) -> None:
        """Fit the strategies' kernel bandwidths once, on the window of `date`; or give every strategy `divisors`."""
        for key, each in self._views.items():
            if divisors:
                self._views[key] = each.varied(scaling=divisors)
            elif each.scaling == "bandwidth":
                seen = each._seen(self.market)
                scales = seen.scales(date, each.window or seen.usual_window(date), each.assets, "bandwidth")
                self._views[key] = each.varied(scaling=scales)

    def samples(self, date: Any, strategies: Iterable[Strategy]) -> dict[Hashable, Sample | OtcoreError]:
        """What each of `strategies` sees on `date`, or why it sees nothing, by its `sample_key`."""
        found: dict[Hashable, Sample | OtcoreError] = {}
        pool = cache(partial(self.pool, date))
        plain: dict[Hashable, Sample] = {}  # shared by those that only weigh it differently
        for key, strategy in {each.sample_key: each for each in strategies}.items():
            view = self._views.get(key, strategy)
            try:
                assets = view.assets if self._pool_size is None else pool(view.assets)
                if (bare := unweighed(view, assets=assets)).sample_key not in plain:
                    plain[bare.sample_key] = bare.sample(self.market, date)
                found[key] = view.weighed(plain[bare.sample_key])
            except DataError as error:
                found[key] = error.with_traceback(None)
        return found

    def pool(self, date: Any, assets: Sequence[Hashable] | None) -> list[Hashable]:
        """The date's assets. They depend on the seed, the date and the names that can be held, and on nothing else."""
        views = (each for each in self._views.values() if each.assets == assets)
        longest = max(views, key=lambda each: each.window or self.window)
        names = sorted(unweighed(longest).sample(self.market, date).assets.tolist(), key=str)
        rng = np.random.default_rng([self._seed, pd.Timestamp(date).toordinal()])
        drawn = set(rng.random(len(names)).argsort()[: self._pool_size].tolist())
        return [name for at, name in enumerate(names) if at in drawn or name in self._always]

    def task(self, date: Any, trials: Sequence[Trial], tail_excess: bool = False) -> Task:
        samples = self.samples(date, (trial.strategy for trial in trials))
        held = [name for sample in samples.values() if isinstance(sample, Sample) for name in sample.assets.tolist()]
        future = self.market.future(date, self.horizon)[list(dict.fromkeys(held))]
        index = None
        try:
            index = benchmark_returns(self.benchmark, future, date) if self.relative and held else None
        except DataError as error:
            samples = dict.fromkeys(samples, error.with_traceback(None))
        return Task(trials, samples, future, self.market.periods_per_year, tail_excess, index)


def _needed(limits: Constraints) -> list[Hashable]:
    """The columns that a mandate cannot do without: its cash, and its indices."""
    single = (name for name in (limits._index_column, limits.cash_asset) if name is not None)
    return [*limits.riskless, *single, *(name for each in limits.exposures for name in _index.members(each.index))]
