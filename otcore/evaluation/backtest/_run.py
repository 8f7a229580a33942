"""Trading through time: decide at a close, trade at that close, and hold until the next decision."""

from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Executor, Future
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from otcore import _checks
from otcore._checks import Floats
from otcore.errors import DataError, OtcoreError
from otcore.evaluation._reference_returns import benchmark_returns, cash_rate, rate_warnings, riskless_returns
from otcore.evaluation._schedule import DecisionSchedule
from otcore.evaluation._scoring import Scores, Trial, score
from otcore.evaluation.backtest._account import Account
from otcore.evaluation.backtest._quotes import Quotes, holders_returns, quotes_on
from otcore.evaluation.backtest._result import Backtest, is_idle, summary_of, warnings_of
from otcore.evaluation.backtest._settings import BacktestSettings, own_interval
from otcore.evaluation.tuning import best_candidate, describe
from otcore.losses import Loss
from otcore.market import Market
from otcore.solvers._threads import cores_for, thread_pool
from otcore.strategy import Strategy
from otcore.text import counted, every

_TRIALS_PER_BLOCK = 3  # trials any closer together would mostly share their returns
_DECISION = ["date", "model", "parameters", "tuned", "turnover", "cost", "error", "message"]


def run_backtest(
    market: Market,
    loss: Loss,
    settings: BacktestSettings | None = None,
    *,
    progress: Callable[[int, int], object] | None = None,
    workers: int | None = None,
) -> Backtest:
    """Trade each strategy through time, on what was known at each close. `loss` judges them, and their retuning.

    On a date when one has no answer nothing is traded: its holdings are kept, and the date is counted.

    As in the orders, a holding that is halted, or that has too few returns, is kept as it is. One whose prices never
    resume counts as delisted, and is paid out at its last close. A holding outside the strategy's assets is kept too,
    and one that the data lacks keeps its value. An excluded holding is sold unless it is halted. A portfolio that loses
    all its wealth stays at zero. The backtest covers only the dates that a benchmark index covers.

    Parameters
    ----------
    progress
        Called with the steps done and their total. It may raise to stop the backtest.
    workers
        The number of threads, by default one for each core where that pays. It changes no result.

    Examples
    --------
    >>> from otcore import Empirical, MeanVariance, Strategy
    >>> from otcore.market import bundled_market
    >>> strategies = {f"{days} days": Strategy(Empirical(), MeanVariance(0), window=days) for days in (126, 504)}
    >>> run_backtest(bundled_market(), MeanVariance(5), BacktestSettings(strategies=strategies, start="2022-09-01"))
    Backtest(126 days, 504 days; 2022-09-01 to 2022-12-28)
    """
    settings = BacktestSettings() if settings is None else settings
    if not isinstance(loss, Loss) or not isinstance(settings, BacktestSettings):
        raise DataError("A backtest takes a market, a loss such as MeanVariance(eta), and BacktestSettings.")
    trader = _Trader(market, loss, settings)
    workers = cores_for(len(market.assets)) if workers is None else _checks.whole(workers, "workers")
    total = len(trader.rows) + len({row for today in trader.rows for row in trader.rows_before(today)})
    with thread_pool(workers) as pool:
        for done, _ in enumerate(trader.steps(pool), 1):
            if progress is not None:
                progress(done, total)
    return trader.result()


class _Trader:
    def __init__(self, market: Market, loss: Loss, settings: BacktestSettings) -> None:
        self.market, self.loss, self.contestants = market, loss, settings.contestants(loss)
        everyone = [Trial(name, each, loss) for name, some in self.contestants.items() for each in some.strategies]
        self.strategies = [trial.strategy for trial in everyone]
        self.schedule = DecisionSchedule(market, self.strategies, settings.horizon)
        self.settings = replace(settings, rebalance=settings.rebalance or own_interval(market, self.strategies))
        self.rows = range(*_span(self.schedule, settings), self.settings.rebalance)
        self.schedule.fit_scales(market.dates[self.rows.start])
        self.trials = [trial for trial in everyone if len(self.contestants[trial.name]) > 1]
        self.future = holders_returns(market).iloc[self.rows.start + 1 : self.rows.stop + 1]
        rate = cash_rate(settings.risk_free, self.schedule.cash_asset, self.future, market.periods_per_year)
        self.settings = replace(self.settings, risk_free=rate)
        self.cash = riskless_returns(rate, self.future, market.periods_per_year)
        self.quotes = quotes_on(market, self.rows)
        self.index = None
        if self.schedule.benchmark is not None:
            self.index = benchmark_returns(self.schedule.benchmark, self.future, market.dates[self.rows.start])
        self.accounts = {
            name: Account(market.assets, some.strategies[0].constraints, settings.trading_cost)
            for name, some in self.contestants.items()
        }
        self.decisions: list[tuple[Any, ...]] = []
        self._losses: dict[int, Floats] = {}
        self._failures = 0

    def rows_before(self, today: int) -> range:
        """The rows on which candidates are tried: their blocks ended within the look-back, today at the latest."""
        horizon, lookback = self.settings.horizon, self.settings.lookback
        spacing = max(min(horizon // _TRIALS_PER_BLOCK, lookback), 1)
        latest = today - horizon - (today - self.rows.start) % spacing
        return range(latest, max(today - horizon - lookback, -1), -spacing) if self.trials else range(0)

    def steps(self, pool: Executor) -> Iterator[None]:
        """The accounts of one date trade side by side, while the next date's samples are made."""
        returns, dates = self.future.to_numpy(), self.market.dates
        samples: Future[Any] | None = None
        for today in self.rows:
            unseen = [row for row in self.rows_before(today) if row not in self._losses]
            for row, scores in zip(unseen, pool.map(self._tried, unseen), strict=True):
                self._losses[row] = np.full(len(self.trials), np.nan) if scores is None else scores.losses
                self._failures += len(scores.failures) if scores else 0
                yield
            chosen = {name: self._choice(name, today) for name, account in self.accounts.items() if account.wealth}
            strategies = [strategy for strategy, *_ in chosen.values()]
            seen = samples.result() if samples else {}
            seen |= self.schedule.samples(dates[today], [each for each in strategies if each.sample_key not in seen])
            if (following := today + self.rows.step) in self.rows:
                samples = pool.submit(self.schedule.samples, dates[following], strategies)
            cases = zip(chosen, strategies, strict=True)
            trades = [pool.submit(self._trade, name, each, seen, self.quotes[today]) for name, each in cases]
            for (name, (_, *choice)), trade in zip(chosen.items(), trades, strict=True):
                self.decisions.append((dates[today], name, *choice, *trade.result()))
            held = slice(today - self.rows.start, today - self.rows.start + self.rows.step)
            for account in self.accounts.values():
                account.hold(returns[held], self.cash[held])
            yield

    def _tried(self, row: int) -> Scores | None:
        date = self.market.dates[row]
        return score(self.schedule.task(date, self.trials)) if date in self.schedule.dates else None

    def _choice(self, name: str, today: int) -> tuple[Strategy, str, bool]:
        """The best candidate so far, its parameters, and False where the past has nothing to say."""
        candidates, own = self.contestants[name], [trial.name == name for trial in self.trials]
        past = [self._losses[row][own] for row in self.rows_before(today)] if any(own) else []
        best = best_candidate(np.array(past)) if past else None
        at = candidates.middle if best is None else best
        return candidates.strategies[at], describe(candidates.points[at]), best is not None

    def _trade(
        self, name: str, strategy: Strategy, samples: dict[Hashable, Any], quotes: Quotes
    ) -> tuple[float, float, str, str]:
        try:
            if isinstance(sample := samples[strategy.sample_key], OtcoreError):
                return 0.0, 0.0, type(sample).__name__, str(sample)
            return *self.accounts[name].follow(strategy, sample, quotes, self.rows.step), "", ""
        except OtcoreError as error:
            return 0.0, 0.0, type(error).__name__, str(error)

    def result(self) -> Backtest:
        dates = self.market.dates[self.rows.start : self.rows.stop + 1].rename("date")
        equity = pd.DataFrame({name: account.equity() for name, account in self.accounts.items()}, dates)
        weights = {name: account.weights_over(dates) for name, account in self.accounts.items()}
        decisions = pd.DataFrame(self.decisions, columns=_DECISION)
        decisions["one_way"] = decisions["turnover"] / 2
        index = None
        if self.index is not None:
            index = pd.Series(np.append(1.0, np.cumprod(np.maximum(1 + self.index / 100, 0))), dates, name="Benchmark")
        year, drawdown = self.market.periods_per_year, 100 * (1 - equity / equity.cummax())
        summary = summary_of(equity, decisions, self.loss, year, self.settings.risk_free, index, self.schedule.relative)
        summary.loc[[is_idle(weights[name]) for name in summary.index], "sharpe"] = np.nan  # a ratio of dust to dust
        warnings = (*warnings_of(equity, weights, decisions), *self._warnings(decisions, weights))
        return Backtest(
            self.settings,
            self.loss,
            equity,
            drawdown,
            weights,
            decisions,
            summary,
            warnings,
            index,
            self.schedule.relative,
            self._targets(dates),
        )

    def _targets(self, dates: pd.DatetimeIndex) -> pd.DataFrame | None:
        rows = [
            (dates[at], name, x.level, x.forecast, x.cash, x.exceeded)
            for name, account in self.accounts.items()
            for at, x in account.targets.items()
        ]
        table = pd.DataFrame(rows, columns=["date", "model", "target", "forecast", "cash", "exceeded"])
        return table.sort_values("date", kind="stable", ignore_index=True) if rows else None

    def _warnings(self, decisions: pd.DataFrame, weights: dict[str, pd.DataFrame]) -> Iterator[str]:
        retuned = decisions["model"].isin({trial.name for trial in self.trials})
        if len(early := decisions[retuned & ~decisions["tuned"]]):
            yield (
                f"On {counted(early['date'].nunique(), 'date')} there was no earlier block on which to tune "
                f"{_checks.listed(early['model'].unique())}, so the middle of the grid was used."
            )
        if any(each.expected_returns for each in self.strategies):
            yield "Your expected returns are used on every past date. Any hindsight in them flatters the result."
        yield from rate_warnings(self.settings.risk_free, self.future.index)
        for name, account in self.accounts.items():
            if missed := sum(target.exceeded for target in account.targets.values()):
                yield (
                    f"On {missed} of {len(account.targets)} dates the other limits kept the forecast risk of {name} "
                    "above its target."
                )
        if self._failures:
            yield f"Retuning left out {counted(self._failures, 'solve')} with no answer."
        if gappy := [name for name, account in self.accounts.items() if account.missing]:
            yield (
                f"{_checks.listed(gappy, 12)} held an asset whose prices were missing. It kept its last value "
                "meanwhile. A halted asset was not traded, and a delisted one was paid out at its last close."
            )
        if kept := dict.fromkeys(
            x for name, book in self.accounts.items() for x in book.unpriced if x in weights[name]
        ):
            yield f"The data has no returns for {_checks.listed(kept)}. It is kept as it is, and earns nothing."
        mandates = (each.constraints for each in self.strategies if each.constraints)
        spread = {x.holding_periods for x in mandates if x.trading_cost} - {self.rows.step}
        if spread and self.settings.strategies:
            yield (
                f"The strategy spreads trading costs over a holding period of {spread.pop():g} {self.market.period}s, "
                f"but the backtest rebalances {every(self.rows.step, self.market.period)}. Make the two equal."
            )


def _span(schedule: DecisionSchedule, settings: BacktestSettings) -> tuple[int, int]:
    """The rows of the first decision and of the last close."""
    market, dates, latest = schedule.market, schedule.dates, schedule.market.dates[schedule.last]
    if dates.empty:
        raise DataError(f"The data has no window of {schedule.window} {market.period}s. Choose a shorter window.")
    last = int(market.dates.searchsorted(min(pd.Timestamp(settings.end or latest), latest), side="right")) - 1
    usable = dates[dates >= pd.Timestamp(settings.start or dates[0])]
    if usable.empty or market.dates.get_loc(usable[0]) >= last:
        raise DataError(
            "The backtest needs a decision and at least one return after it, between its start and its end. "
            f"Decisions can be made from {dates[0]:%Y-%m-%d}, and the data ends on {latest:%Y-%m-%d}."
        )
    return market.dates.get_loc(usable[0]), last
