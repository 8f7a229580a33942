"""The experiment: fit its design to the data, and judge every variant on the same separate blocks."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from otcore import _checks
from otcore._periods import PERIODS
from otcore.constraints import Constraints
from otcore.errors import DataError
from otcore.evaluation._schedule import DecisionSchedule
from otcore.evaluation._scoring import _untraded
from otcore.evaluation.blocks import block_losses
from otcore.evaluation.clocks import clocks
from otcore.evaluation.side_information import _variants
from otcore.evaluation.side_information._comparison import ALL, NONE, placebo_name, without_name
from otcore.evaluation.side_information._evidence import Evidence
from otcore.evaluation.side_information._forecast import ForecastEvidence, forecast_errors
from otcore.losses import Loss
from otcore.market import Market
from otcore.market._calendar import timestamp
from otcore.strategy import Strategy

USUAL_BLOCKS = 120
"""How many of the latest blocks are judged unless more are asked for: ten years of daily data."""

_WANTED_BLOCKS = 40
_LEAST_WINDOW = 6
_POOL, _MOST_ASSETS = 50, 60


def side_information_test(
    market: Market,
    strategy: Strategy,
    *,
    loss: Loss | None = None,
    horizon: int | None = None,
    blocks: int | None = USUAL_BLOCKS,
    end: Any = None,
    placebos: int = 8,
    leave_out: Iterable[Hashable] | None = None,
    pool_size: int | None = None,
    level: float = 0.05,
    seed: int = 0,
    workers: int | None = None,
    progress: Callable[[int, int], object] | None = None,
    first_answer: Callable[[Evidence], object] | None = None,
) -> Evidence:
    """Does the side information help `strategy` on `market`?

    The strategy decides at the start of each of many separate blocks: with all its covariates, with placebos (the same
    covariates, delayed), with none, and with each left out. The verdict rests on the placebos. They make it as
    selective, as robust and as fond of recent days as the real ones do, and lack only the timing.

    The same blocks and placebos give a second answer, `Evidence.forecast`: whether the covariates improve the forecast
    of the portfolio's risk. docs/side-information.md has the method, and the measured level and power.

    Parameters
    ----------
    strategy
        Its model must condition on the covariates. Its window is shortened if that leaves too little to judge on.
    loss
        What judges. By default the strategy's own.
    horizon
        The length of a block: by default 21 days, 4 weeks or 3 longer periods, and less on a short history.
    blocks, end
        At most this many blocks are judged, the latest that start by `end`. None takes the whole history.
    placebos
        Their number, at least 3.
    leave_out
        The covariates to leave out in turn, by default all. They take no part in the verdict on the whole.
    pool_size, seed
        Each date draws this many assets. By default 50 if there are over 60 and no limits on weights, else all.
    level
        The chance of a verdict other than "no evidence" on covariates that have nothing to do with the returns.
    workers, progress
        As in `block_losses`. A risk forecast counts as one solve.
    first_answer
        Called with the verdict on the weights as soon as it stands, before the rest of the work.

    Examples
    --------
    >>> from otcore import MeanVariance, Move, OptimalTransport
    >>> from otcore.teaching import SimulatedMarket
    >>> market = SimulatedMarket(signal=1, days=450).history(seed=0)
    >>> strategy = Strategy(OptimalTransport(Move(0.1), gamma=0, eps=0.25), MeanVariance(3), window=200)
    >>> side_information_test(market, strategy, horizon=10, placebos=5).finding
    'helps'
    """
    _checks.instance(market, Market, "market", "a Market")
    _checks.instance(strategy, Strategy, "strategy", "a Strategy")
    _checks.instance(judge := loss or strategy.loss, Loss, "loss", "such as MeanVariance(eta)")
    level, count = _checks.number(level, "The level", 1e-6, 0.5), _checks.whole(placebos, "placebos", least=3)
    market, strategy, notes = _fitted(market, strategy)
    names = _left_out(market, leave_out)
    horizon, dates, available = _blocks(market, strategy, horizon, blocks, end)
    assets = len(strategy.assets or market.assets)
    if (
        pool_size is None
        and assets > _MOST_ASSETS
        and _untraded(strategy.constraints or Constraints()) == Constraints()
    ):
        pool_size = _POOL
    if pool_size is not None and _checks.whole(pool_size, "pool_size") < assets:
        notes.append(f"Each block draws {pool_size} of the {assets:,} assets at random, the same for every variant.")

    sample = strategy.sample(market, dates[0])
    first = market.covariates.dropna().index.get_loc(dates[0])
    lags = _variants.lags(first, len(sample), count)
    markets = {ALL: market, NONE: _variants.without(market, *market.covariates)}
    markets |= {placebo_name(lag, market.period): _variants.delayed(market, lag, first) for lag in lags}
    fewer = {without_name(name): _variants.without(market, name) for name in names}
    strategies = dict.fromkeys(markets | fewer, strategy) | {NONE: _variants.unconditional(strategy, sample)}
    riskless = replace(judge, eta=0.0)
    done, total = 0, len(dates) * (2 * len(strategies) + (judge != riskless))
    design: dict[str, Any] = {"horizon": horizon, "start": dates[0], "end": dates[-1], "pool_size": pool_size}

    def judged(some: Mapping[str, Market], by: Loss = judge) -> pd.DataFrame:
        nonlocal done
        before, done = done, done + len(dates) * len(some)
        report = progress and (lambda solves, _: progress(before + solves, total))
        chosen = {name: strategies[name] for name in some}
        return block_losses(
            market, chosen, loss=by, markets=some, seed=seed, workers=workers, progress=report, **design
        )

    losses = judged(markets)
    if losses[ALL].isna().all():
        _fail(strategy, market, dates[-1])
    risk = (losses if judge == riskless else judged({ALL: market}, riskless))[ALL].mean()
    facts: dict[str, Any] = {"horizon": horizon, "period": market.period, "available": available, "level": level}
    found = partial(Evidence, strategy, judge, risk=float(risk), fitted=tuple(notes), **facts)
    found = partial(found, clocks=tuple(clocks(market, strategy.window)), placebos=tuple(markets)[2:])
    if first_answer is not None:
        first_answer(found(losses))

    def advance() -> None:
        nonlocal done
        done += len(strategies)
        if progress is not None:
            progress(done, total)

    schedule = DecisionSchedule(markets[NONE], [strategies[NONE]], horizon, pool_size, seed)
    errors = forecast_errors(schedule, strategies[NONE], markets | fewer, dates, advance)
    forecast = ForecastEvidence(errors, level=level, placebos=tuple(markets)[2:], left_out=tuple(names))
    return found(losses.join(judged(fewer)) if fewer else losses, left_out=tuple(names), forecast=forecast)


def _fitted(market: Market, strategy: Strategy) -> tuple[Market, Strategy, list[str]]:
    """The covariates that `strategy` sees, and the strategy for them, with a window that leaves something to judge."""
    if not isinstance(strategy.model, _variants.CONDITIONING):
        raise DataError(
            f"{strategy.label} makes no use of side information, so there is nothing to test. "
            "Choose an optimal-transport or a conditional model."
        )
    market = strategy._seen(market)
    known, period = market.covariates.dropna(), market.period
    if len(known) < 2 * _LEAST_WINDOW:
        raise DataError(
            f"Only {len(known)} {period}s have returns and every covariate, and the test needs {2 * _LEAST_WINDOW}. "
            "Load a longer history, or leave out the covariate that starts last."
        )
    if (known.nunique() < 2).all():
        raise DataError("The strategy has no covariate that varies, so there is nothing to test. Give it one.")
    asked = strategy.window or market.usual_window(known.index[-1])
    fits = len(known) - asked >= (len(known) // 4 if strategy.window else asked)
    fits |= len(known) - asked >= _WANTED_BLOCKS * PERIODS[period].covariate_block
    window, notes = asked if fits else len(known) // 2, []
    if window != asked:
        notes.append(
            f"The window is {window:,} {period}s, half of the history, which leaves the other half to judge on."
        )
    return market, replace(strategy, covariates=None, changes=None, window=window), notes


def _left_out(market: Market, asked: Iterable[Hashable] | None) -> list[Hashable]:
    """To leave out the only covariate is to have none."""
    names: list[Hashable] = (
        list(market.covariates) if asked is None else [asked] if isinstance(asked, str) else list(dict.fromkeys(asked))
    )
    market.with_covariates(names)
    return names if market.covariates.shape[1] > 1 else []


def _blocks(
    market: Market, strategy: Strategy, horizon: int | None, most: int | None, end: Any
) -> tuple[int, pd.DatetimeIndex, int]:
    """The length of a block, the dates on which those to be judged start, and how many the history holds."""
    schedule = DecisionSchedule(market, [strategy], 1)
    last = market.dates[-1] if end is None else timestamp(end)
    if horizon is None:
        longest = PERIODS[market.period].covariate_block
        horizon = max(min(longest, int((schedule.dates <= last).sum()) // _WANTED_BLOCKS), 2)
    schedule.horizon = horizon = _checks.whole(horizon, "horizon", least=2)
    dates = schedule.judged_dates[schedule.judged_dates <= last][::-horizon][::-1]
    if dates.empty:
        raise DataError(
            f"No date up to {last:%Y-%m-%d} has a window before it and {horizon} {market.period}s after it. "
            "Shorten the window or the block."
        )
    return horizon, dates if most is None else dates[-_checks.whole(most, "blocks") :], len(dates)


def _fail(strategy: Strategy, market: Market, date: pd.Timestamp) -> None:
    """Raise the reason why `strategy` never has an answer."""
    strategy.decide(market, date)
    raise DataError("The strategy has no answer at the start of any block. Try all assets: give a larger pool_size.")
