"""Trading through time: decide at a close, trade at that close, and hold until the next decision."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from otcore import _checks
from otcore._checks import Floats
from otcore.constraints import Constraints
from otcore.errors import DataError, OtcoreError
from otcore.evaluation._history import History
from otcore.evaluation._scoring import Trial, score
from otcore.evaluation._workers import _one_blas_thread
from otcore.evaluation.backtest._account import Account
from otcore.evaluation.backtest._settings import BacktestSettings
from otcore.evaluation.metrics import block_metrics
from otcore.evaluation.tuning import best_candidate, describe
from otcore.losses import Loss
from otcore.market import Market
from otcore.sample import Sample
from otcore.solvers._results import Solution
from otcore.solvers._solve import solve
from otcore.strategy import Strategy

_TRIALS_PER_BLOCK = 3  # trials any closer together would mostly share their returns
_DECISION = ["date", "model", "parameters", "tuned", "turnover", "cost", "error", "message"]


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """What each model's portfolio did, net of costs.

    Attributes
    ----------
    equity, drawdown : DataFrame, (dates, models)
        Wealth at each close before its trade, from 1; and its fall from the highest so far, in percent.
    weights
        For each model, the weights (dates, assets ever held) at each close, after its trade.
    decisions
        A row for each date and model: the parameters, whether the past chose them (`tuned`), the `turnover` as a share
        of wealth with buys and sells added, and the `cost` in percent of wealth. Where `error` and `message` are not
        empty the model had no answer, and its holdings were kept.
    summary
        A row for each model: the metrics of its returns, `annual_return` (compounded) and `annual_cost` in percent,
        `annual_turnover` as a multiple of wealth, and the number of dates with `no_answer`.
    """

    settings: BacktestSettings
    loss: Loss
    equity: pd.DataFrame
    drawdown: pd.DataFrame
    weights: dict[str, pd.DataFrame]
    decisions: pd.DataFrame
    summary: pd.DataFrame
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        dates = self.equity.index
        return f"Backtest({', '.join(self.equity.columns)}; {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d})"


def run_backtest(
    market: Market,
    loss: Loss,
    settings: BacktestSettings | None = None,
    *,
    progress: Callable[[int, int], object] | None = None,
) -> Backtest:
    """Trade each strategy through time, on what was known at each close. `loss` judges them, and their retuning.

    On a date when one has no answer nothing is traded: its holdings are kept, and the date is counted.
    `progress` is called with the steps done and their total. It may raise to stop the backtest.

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
    rows = range(trader.first, trader.last, settings.rebalance)
    total = len(rows) + len({row for today in rows for row in trader.rows_before(today)})
    with _one_blas_thread:
        for done, _ in enumerate(trader.steps(rows), 1):
            if progress is not None:
                progress(done, total)
    return trader.result()


class _Trader:
    def __init__(self, market: Market, loss: Loss, settings: BacktestSettings) -> None:
        self.market, self.loss, self.settings, self.contestants = market, loss, settings, settings.contestants(loss)
        everyone = [Trial(name, each, loss) for name, some in self.contestants.items() for each in some.strategies]
        self.history = History(market, (trial.strategy for trial in everyone), settings.horizon)
        self.first, self.last = _span(self.history, settings)
        self.history.fit_scales(market.dates[self.first])
        self.trials = [trial for trial in everyone if len(self.contestants[trial.name]) > 1]
        self.accounts = {name: self._account(some.strategies[0]) for name, some in self.contestants.items()}
        self.decisions: list[tuple[Any, ...]] = []
        self._losses: dict[int, Floats] = {}
        self._starts: dict[str, Solution] = {}
        self._failures = 0

    def rows_before(self, today: int) -> range:
        """The rows on which candidates are tried: their blocks ended within the look-back, today at the latest."""
        horizon, lookback = self.settings.horizon, self.settings.lookback
        spacing = max(min(horizon // _TRIALS_PER_BLOCK, lookback), 1)
        latest = today - horizon - (today - self.first) % spacing
        return range(latest, max(today - horizon - lookback, -1), -spacing) if self.trials else range(0)

    def steps(self, rows: range) -> Iterator[None]:
        returns = self.market.returns.to_numpy()
        for today in rows:
            for row in (row for row in self.rows_before(today) if row not in self._losses):
                self._losses[row] = np.full(len(self.trials), np.nan)
                if (date := self.market.dates[row]) in self.history.dates:
                    scores = score(self.history.task(date, self.trials))
                    self._losses[row], self._failures = scores.losses, self._failures + len(scores.failures)
                yield
            self._decide(today)
            for account in self.accounts.values():
                account.hold(returns[today + 1 : min(today + rows.step, self.last) + 1])
            yield

    def _account(self, strategy: Strategy) -> Account:
        limits, assets = strategy.constraints or Constraints(), self.market.assets
        fees = limits._spread("trading_cost", assets, 0.0)
        if self.settings.trading_cost is not None:
            fees[:] = self.settings.trading_cost
        return Account(assets, limits._spread("holdings", assets, 0.0), fees)

    def _decide(self, today: int) -> None:
        date, chosen = self.market.dates[today], {}
        past = np.array([self._losses[row] for row in self.rows_before(today)])
        for name, candidates in self.contestants.items():
            own = [trial.name == name for trial in self.trials]
            best = best_candidate(past[:, own]) if len(past) and any(own) else None
            at = candidates.middle if best is None else best
            chosen[name] = candidates.strategies[at], (date, name, describe(candidates.points[at]), best is not None)
        samples = self.history.samples(date, (strategy for strategy, _ in chosen.values()))
        for name, (strategy, decision) in chosen.items():
            if not (account := self.accounts[name]).wealth:
                continue
            try:
                sample, limits = self._against(account, strategy, samples[strategy.sample_key])
                start = self._starts.get(name)
                solution = self._starts[name] = solve(sample, strategy.model, strategy.loss, limits, start=start)
            except OtcoreError as error:
                self.decisions.append((*decision, 0.0, 0.0, type(error).__name__, str(error)))
                continue
            target = solution.weights.reindex(self.market.assets, fill_value=0.0).to_numpy()
            self.decisions.append((*decision, *account.trade(target), "", ""))

    def _against(
        self, account: Account, strategy: Strategy, sample: Sample | OtcoreError
    ) -> tuple[Sample, Constraints | None]:
        """The constraints with today's holdings, and a sample that names every one of them."""
        if isinstance(sample, OtcoreError):
            raise sample
        if (limits := strategy.constraints) is None:
            return sample, None
        holdings = account.holdings
        known = {*sample.assets, *sample.unavailable}
        if others := {name: "not among the chosen assets" for name in holdings if name not in known}:
            sample = sample.changed(unavailable={**sample.unavailable, **others})  # selling them uses up turnover
        return sample, replace(
            limits.restricted_to([*known, *others]),
            holdings=holdings,
            turnover=limits.turnover if holdings else None,
            holding_periods=max(limits.holding_periods, self.settings.rebalance),
        )

    def result(self) -> Backtest:
        dates = self.market.dates[self.first : self.last + 1].rename("date")
        equity = pd.DataFrame({label: account.equity() for label, account in self.accounts.items()}, dates)
        decisions = pd.DataFrame(self.decisions, columns=_DECISION)
        return Backtest(
            settings=self.settings,
            loss=self.loss,
            equity=equity,
            drawdown=100 * (1 - equity / equity.cummax()),
            weights={label: account.weights_over(dates) for label, account in self.accounts.items()},
            decisions=decisions,
            summary=_summary(equity, decisions, self.loss, self.market.periods_per_year),
            warnings=tuple(self._warnings(decisions)),
        )

    def _warnings(self, decisions: pd.DataFrame) -> Iterator[str]:
        for label, rows in decisions.groupby("model", sort=False):
            if len(failed := rows[rows["error"] != ""]):
                yield (
                    f"{label} had no answer on {len(failed)} of {len(rows)} dates, and kept its holdings. "
                    f"On {failed['date'].iloc[0]:%Y-%m-%d}: {failed['message'].iloc[0]}"
                )
            if not self.accounts[label].wealth:
                yield f"{label} lost all its wealth, and stopped trading."
        retuned = {trial.name for trial in self.trials}
        if len(early := decisions[decisions["model"].isin(retuned) & ~decisions["tuned"]]):
            yield (
                f"On {early['date'].nunique()} dates no earlier block could tune "
                f"{_checks.listed(early['model'].unique())}, so the middle of the grid was used."
            )
        if self._failures:
            yield f"{self._failures} solves had no answer during retuning. They were left out, not replaced."
        if gappy := [label for label, account in self.accounts.items() if account.missing]:
            yield f"{_checks.listed(gappy, 6)} held an asset whose returns were missing. They count as zero."


def _span(history: History, settings: BacktestSettings) -> tuple[int, int]:
    """The rows of the first decision and of the last close."""
    market, dates = history.market, history.dates
    if dates.empty:
        raise DataError(f"The data hold no window of {history.window} {market.period}s. Choose a shorter one.")
    end = market.dates[-1] if settings.end is None else min(pd.Timestamp(settings.end), market.dates[-1])
    last = int(market.dates.searchsorted(end, side="right")) - 1
    usable = dates[dates >= pd.Timestamp(settings.start or dates[0])]
    if usable.empty or market.dates.get_loc(usable[0]) >= last:
        raise DataError(
            "The backtest needs a decision and at least one return after it, between its start and its end. "
            f"Decisions can be made from {dates[0]:%Y-%m-%d}, and the data end on {market.dates[-1]:%Y-%m-%d}."
        )
    return market.dates.get_loc(usable[0]), last


def _summary(equity: pd.DataFrame, decisions: pd.DataFrame, loss: Loss, periods_per_year: float) -> pd.DataFrame:
    years, rows = (len(equity) - 1) / periods_per_year, {}
    for label, trades in decisions.groupby("model", sort=False):
        wealth = equity[label].to_numpy()
        alive = wealth[:-1] > 0
        with np.errstate(over="ignore"):
            annual = 100 * (wealth[-1] ** (1 / years) - 1)
        rows[label] = {
            "annual_return": annual,
            **asdict(block_metrics(100 * (wealth[1:][alive] / wealth[:-1][alive] - 1), loss, periods_per_year)),
            "annual_turnover": trades["turnover"].sum() / years,
            "annual_cost": trades["cost"].sum() / years,
            "no_answer": int((trades["error"] != "").sum()),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")
