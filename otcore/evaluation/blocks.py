"""The loss of named strategies on separate blocks, over the whole of a market's history."""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from otcore import _checks
from otcore.errors import DataError
from otcore.evaluation._schedule import DecisionSchedule, usual_horizon
from otcore.evaluation._scoring import Trial
from otcore.evaluation._workers import started
from otcore.evaluation.tuning import named
from otcore.losses import Loss
from otcore.market import Market
from otcore.market._calendar import timestamp
from otcore.strategy import Strategy

__all__ = ["block_losses", "usual_horizon"]

_WORTH_PROCESSES = 1500  # solves; fewer are done before the workers would have started


def block_losses(
    market: Market,
    strategies: Mapping[str, Strategy],
    *,
    loss: Loss | None = None,
    horizon: int | None = None,
    start: Any = None,
    end: Any = None,
    pool_size: int | None = None,
    seed: int = 0,
    markets: Mapping[str, Market] | None = None,
    workers: int | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> pd.DataFrame:
    """Let each strategy decide at the start of each block, and judge it on that block. No two blocks share a return.

    Nothing is tuned, and nothing is held between blocks, so turnover limits and trading costs play no part.

    Parameters
    ----------
    loss
        What judges, on the active return if there is a benchmark. By default the first strategy's own loss.
    horizon
        The length of a block; by default `usual_horizon`.
    start, end
        Limits on the decision dates. By default they are all on which every strategy can decide.
    pool_size, seed
        Each date draws this many assets, the same for all strategies that choose among the same. By default all.
    markets
        For some names, another market on the same dates in place of `market`, such as one with placebo covariates.
    workers
        The number of local processes. By default one for each core, or just this one if the work is short.
    progress
        Called with the solves done and their total. It may raise to stop the work.

    Returns
    -------
    DataFrame, (decision dates, names)
        The realised loss, NaN where there was no answer. `paired_tests` takes it with `overlap=1`, and its
        `attrs["horizon"]` is the length of a block.

    Examples
    --------
    >>> from otcore import EqualWeight
    >>> from otcore.market import bundled_market
    >>> ours = Strategy.recommended()
    >>> losses = block_losses(bundled_market(), {"Ours": ours, "EW": ours.varied(model=EqualWeight())}, start="2021")
    >>> losses.mean().round(2).to_dict()
    {'Ours': 0.73, 'EW': 1.11}
    """
    for name in named(strategies):
        _checks.instance(strategies[name], Strategy, name, "one Strategy. To tune among several, use run_study")
    if unknown := [name for name in markets or () if name not in strategies]:
        raise DataError(f"markets names {_checks.listed(unknown)}, which is not among the strategies.")
    _checks.instance(judge := loss or next(iter(strategies.values())).loss, Loss, "loss", "such as MeanVariance(eta)")
    size = None if pool_size is None else _checks.whole(pool_size, "pool_size")
    seed, groups = _checks.whole(seed, "seed", least=0), dict[Market, list[Trial]]()
    for name, strategy in strategies.items():
        groups.setdefault((markets or {}).get(name, market), []).append(Trial(name, strategy, judge))
    schedules = {DecisionSchedule(x, (t.strategy for t in some), 1, size, seed): some for x, some in groups.items()}
    dates = reduce(pd.Index.intersection, (schedule.dates for schedule in schedules)).to_series()
    dates = dates.loc[None if start is None else timestamp(start) : None if end is None else timestamp(end)].index
    horizon = usual_horizon(market, len(dates) if start is end is None else None) if horizon is None else horizon
    for schedule in schedules:
        schedule.horizon = _checks.whole(horizon, "horizon", least=2)
        dates = dates.intersection(schedule.judged_dates)
    if (dates := dates[::horizon].rename("date")).empty:
        raise DataError(
            f"No date in this range has a window before it and {horizon} {market.period}s after it. "
            "Widen the range, or shorten the window or the block."
        )
    for schedule in schedules:
        schedule.fit_scales(dates[0])
    losses, done = {name: np.empty(len(dates)) for name in strategies}, 0
    total = len(dates) * len(strategies)
    workers = _checks.whole(workers, "workers") if workers is not None else 1 if total < _WORTH_PROCESSES else None
    tasks = (((row, some), x.task(date, some)) for row, date in enumerate(dates) for x, some in schedules.items())
    with started(workers, None) as pool:
        for (row, trials), scores in pool.score(tasks):
            for trial, value in zip(trials, scores.losses, strict=True):
                losses[trial.name][row] = value
            if progress is not None:
                progress(done := done + len(trials), total)
    table = pd.DataFrame(losses, dates)
    table.attrs["horizon"] = horizon
    return table
