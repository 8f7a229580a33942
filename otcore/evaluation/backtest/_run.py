"""Walking forward: decide at a close, trade at that close, and hold until the next decision."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from otcore import _checks
from otcore.constraints import Constraints
from otcore.errors import DataError, OtcoreError
from otcore.evaluation.backtest._account import Account
from otcore.evaluation.backtest._settings import BacktestSettings
from otcore.evaluation.backtest._tuner import Tuner
from otcore.evaluation.metrics import block_metrics
from otcore.evaluation.study._day import Task, Trial
from otcore.evaluation.study._grid import describe, grids_for
from otcore.evaluation.study._plan import check_names, task_of
from otcore.evaluation.study._workers import _one_blas_thread
from otcore.losses import Loss
from otcore.market import Market
from otcore.sample import Sample
from otcore.solvers._results import Solution
from otcore.solvers._solve import solve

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
    """Trade each model through time, on what was known at each close.

    On a date when a model has no answer nothing is traded: its holdings are kept, and the date is counted.
    `progress` is called with the steps done and their total. It may raise to stop the backtest.
    """
    settings = BacktestSettings() if settings is None else settings
    if not isinstance(loss, Loss) or not isinstance(settings, BacktestSettings):
        raise DataError("A backtest takes a market, a loss such as MeanVariance(eta), and BacktestSettings.")
    walk = _Walk(market, loss, settings)
    days = range(walk.first, walk.last, settings.rebalance)
    total, done = len(days) + len({row for today in days for row in walk.tuner.rows_for(today)}), 0
    with _one_blas_thread:
        for _ in walk.steps(days):
            done += 1
            if progress is not None:
                progress(done, total)
    return walk.result()


class _Walk:
    def __init__(self, market: Market, loss: Loss, settings: BacktestSettings) -> None:
        check_names(market, settings.assets, settings.constraints)
        self.market, self.loss, self.settings = market, loss, settings
        self.first, self.last = _span(market, settings)
        self.grids = grids_for(settings.grids, loss)
        self.scaling: Any = settings.scaling
        if self.scaling == "bandwidth":
            self.scaling = market.scales(market.dates[self.first], settings.window, settings.assets, "bandwidth")
        self.tuner = Tuner(loss, self.grids, self._task_at, self.first, settings.horizon, settings.lookback)
        limits, assets = settings.constraints or Constraints(), market.assets
        fees = limits._spread("trading_cost", assets, 0.0)
        if settings.trading_cost is not None:
            fees[:] = settings.trading_cost
        self.accounts = {label: Account(assets, limits._spread("holdings", assets, 0.0), fees) for label in self.grids}
        self.decisions: list[tuple[Any, ...]] = []
        self._starts: dict[str, Solution] = {}

    def steps(self, days: range) -> Iterator[None]:
        returns = self.market.returns.to_numpy()
        for today in days:
            for row in self.tuner.rows_for(today):
                if not self.tuner.knows(row):
                    self.tuner.learn(row)
                    yield
            self._decide(today)
            for account in self.accounts.values():
                account.hold(returns[today + 1 : min(today + days.step, self.last) + 1])
            yield

    def _decide(self, today: int) -> None:
        date, settings = self.market.dates[today], self.settings

        @cache
        def sample_for(cost: str) -> Sample:
            return self.market.sample(date, settings.window, settings.assets, cost=cost, scaling=self.scaling)

        for label, grid in self.grids.items():
            account = self.accounts[label]
            if not account.wealth:
                continue
            candidate, tuned = self.tuner.choose(label, today)
            decision = (date, label, describe(candidate), tuned)
            try:
                sample, limits = self._against(account, sample_for(grid.cost))
                model = grid.model_on(sample, candidate)
                solution = self._starts[label] = solve(sample, model, self.loss, limits, start=self._starts.get(label))
            except OtcoreError as error:
                self.decisions.append((*decision, 0.0, 0.0, type(error).__name__, str(error)))
                continue
            target = solution.weights.reindex(self.market.assets, fill_value=0.0).to_numpy()
            self.decisions.append((*decision, *account.trade(target), "", ""))

    def _against(self, account: Account, sample: Sample) -> tuple[Sample, Constraints | None]:
        """The constraints with today's holdings, and a sample that names every one of them."""
        if (limits := self.settings.constraints) is None:
            return sample, None
        holdings = account.holdings
        known = {*sample.assets, *sample.unavailable}
        if others := {name: "not among the chosen assets" for name in holdings if name not in known}:
            unavailable = {**sample.unavailable, **others}  # they must be sold, and that uses up turnover
            sample = Sample(sample.covariates, sample.returns, sample.x0, sample.cost, unavailable)
        return sample, replace(
            limits.restricted_to([*known, *others]),
            holdings=holdings,
            turnover=limits.turnover if holdings else None,
            holding_periods=max(limits.holding_periods, self.settings.rebalance),
        )

    def _task_at(self, row: int, trials: Sequence[Trial]) -> Task:
        settings = self.settings
        limits = settings.constraints and replace(settings.constraints, holdings=None, turnover=None, trading_cost=0.0)
        lengths: dict[str, Any] = {"window": settings.window, "horizon": settings.horizon}
        date = self.market.dates[row]
        return task_of(self.market, date, settings.assets, trials, scaling=self.scaling, constraints=limits, **lengths)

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
        retuned = [label for label, grid in self.grids.items() if len(grid.candidates) > 1]
        if len(early := decisions[decisions["model"].isin(retuned) & ~decisions["tuned"]]):
            yield (
                f"On {early['date'].nunique()} dates no earlier block could tune "
                f"{_checks.listed(early['model'].unique())}, so the middle of the grid was used."
            )
        if self.tuner.failures:
            yield f"{self.tuner.failures} solves had no answer during retuning. They were left out, not replaced."
        if gappy := [label for label, account in self.accounts.items() if account.missing]:
            yield f"{_checks.listed(gappy, 6)} held an asset whose returns were missing. They count as zero."


def _span(market: Market, settings: BacktestSettings) -> tuple[int, int]:
    """The rows of the first decision and of the last close."""
    dates = market.decision_dates(settings.window)
    if dates.empty:
        raise DataError(f"The data hold no window of {settings.window} {market.period}s. Choose a shorter one.")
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
