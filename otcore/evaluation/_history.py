"""Strategies laid over a market: the dates on which all can decide, and the task of each date."""

from collections.abc import Hashable, Iterable, Sequence
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from otcore import _checks
from otcore.errors import DataError, OtcoreError
from otcore.evaluation._scoring import Task, Trial
from otcore.market import Market
from otcore.sample import Sample
from otcore.strategy import Strategy


class History:
    """`strategies` on `market`, judged on blocks of `horizon` periods.

    With a `pool_size`, each date draws that many assets.
    """

    def __init__(
        self, market: Market, strategies: Iterable[Strategy], horizon: int, pool_size: int | None = None, seed: int = 0
    ) -> None:
        _checks.instance(market, Market, "market", "a Market")
        self.market, self.horizon, self._pool_size, self._seed = market, horizon, pool_size, seed
        strategies = list(strategies)
        self._views = {each.sample_key: each for each in strategies}
        for limits in {each.constraints for each in strategies}:
            # Each date's constraints are cut down to its own assets without a word, so a misspelt one is refused now.
            named = [limits.excluded, *(x for x in vars(limits).values() if isinstance(x, dict))] if limits else []
            market.future(market.dates[0], 1, [name for some in named for name in some] or None)
        for each in self._views.values():
            market.future(market.dates[0], 1, each.assets)
        self.window = max(each.window or market.usual_window() for each in self._views.values())
        self.dates = reduce(pd.Index.intersection, (each.dates(market) for each in self._views.values()))

    @property
    def judged_dates(self) -> pd.DatetimeIndex:
        """The dates that a whole block follows."""
        return self.dates[self.market.dates.get_indexer(self.dates) + self.horizon < len(self.market.dates)]

    def fit_scales(self, date: Any, divisors: Any = None) -> None:
        """Fit the strategies' kernel bandwidths once, on the window of `date`; or give every strategy `divisors`."""
        for key, each in self._views.items():
            if divisors:
                self._views[key] = each.varied(scaling=divisors)
            elif each.scaling == "bandwidth":
                seen = self.market if each.covariates is None else self.market.with_covariates(each.covariates)
                scales = seen.scales(date, each.window or seen.usual_window(date), each.assets, "bandwidth")
                self._views[key] = each.varied(scaling=scales)

    def samples(self, date: Any, strategies: Iterable[Strategy]) -> dict[Hashable, Sample | OtcoreError]:
        """What each of `strategies` sees on `date`, or why it sees nothing, by its `sample_key`."""
        found: dict[Hashable, Sample | OtcoreError] = {}
        pools: dict[Any, Any] = {}
        for key, strategy in {each.sample_key: each for each in strategies}.items():
            view = self._views.get(key, strategy)
            try:
                if self._pool_size is not None:
                    pools[view.assets] = pools.get(view.assets) or self.pool(date, view.assets)
                    view = view.varied(assets=pools[view.assets])
                found[key] = view.sample(self.market, date)
            except DataError as error:
                found[key] = error.with_traceback(None)
        return found

    def pool(self, date: Any, assets: Sequence[Hashable] | None) -> list[Hashable]:
        """The date's assets. They depend on the seed, the date and the names that can be held, and on nothing else."""
        views = (each for each in self._views.values() if each.assets == assets)
        longest = max(views, key=lambda each: each.window or self.window)
        names = sorted(longest.sample(self.market, date).assets, key=str)
        rng = np.random.default_rng([self._seed, pd.Timestamp(date).toordinal()])
        return [names[at] for at in np.sort(rng.random(len(names)).argsort()[: self._pool_size])]

    def task(self, date: Any, trials: Sequence[Trial], tail_excess: bool = False) -> Task:
        samples = self.samples(date, (trial.strategy for trial in trials))
        held = [name for sample in samples.values() if isinstance(sample, Sample) for name in sample.assets.tolist()]
        future = self.market.future(date, self.horizon)[list(dict.fromkeys(held))]
        return Task(trials, samples, future, self.market.periods_per_year, tail_excess)
