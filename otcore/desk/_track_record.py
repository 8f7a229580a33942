"""How well the forecasts of risk matched what followed."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from otcore import _checks
from otcore._checks import Floats
from otcore._forecaster import Forecaster
from otcore._periods import PERIODS
from otcore.constraints import Constraints
from otcore.desk._forecast import Gauge, expected, movable
from otcore.desk._proposal import Proposal
from otcore.desk._threads import Progress, each
from otcore.errors import DataError, OtcoreError
from otcore.losses import MeanCVaR
from otcore.models import OptimalTransport

_FEWEST = 4  # blocks
_MANY = 12
_OF_THE_MODEL = ("volatility", "worst_volatility", "realised_volatility", "cvar", "worst_cvar")
_OF_THE_FORECAST = ("expected_volatility", "high_volatility", "historical_volatility", "expected_cvar")


@dataclass(frozen=True, eq=False)
class TrackRecord:
    """Past forecasts beside what followed each, on blocks that do not overlap.

    Attributes
    ----------
    table : DataFrame, by decision date
        `volatility`, `worst_volatility` and `realised_volatility` in percent a year; `cvar` and `worst_cvar`.
        Then the forecast for the block, as in `Forecast.figures`: `expected_volatility`, `high_volatility`,
        `historical_volatility` and `expected_cvar`.
    volatility_ratio
        The root mean square of realised volatility over `volatility`. Above 1, that figure was too low.
    cvar_ratio
        The CVaR of all the returns that followed, each divided by its `cvar`. NaN if they are too few.
    beyond_worst
        The number of blocks whose volatility exceeded the model's worst case.
    horizon, period
        The length of a block.
    failures
        The number of dates that had no answer.
    expected_cvar_ratio
        As `cvar_ratio`, for `expected_cvar`.
    """

    table: pd.DataFrame
    volatility_ratio: float
    cvar_ratio: float
    beyond_worst: int
    horizon: int
    period: str
    failures: int
    expected_cvar_ratio: float = np.nan

    @property
    def expected_ratio(self) -> float:
        """The root mean square of realised over expected volatility. Above 1, the forecasts were too low."""
        return _ratio(self.table, "expected_volatility")

    @property
    def beyond_high(self) -> int:
        """The number of blocks whose volatility exceeded the 90 % upper bound."""
        return int((self.table["realised_volatility"] > self.table["high_volatility"]).sum())

    @property
    def summary(self) -> str:
        """The record in sentences."""
        count = len(self.table)
        typical = (self.table["realised_volatility"] / self.table["expected_volatility"]).median()
        parts = {
            f"After {count} earlier decisions on this data, volatility over the next {self.horizon} {self.period}s "
            f"was typically {typical:.2f} times the forecast, or {self.expected_ratio:.2f} times as a root mean "
            f"square, in which shocks count more. It exceeded the 90 % upper bound in {self.beyond_high} of the "
            f"{count}.": True,
            f"It exceeded the model's worst case in {self.beyond_worst}.": self.table["worst_volatility"].notna().any(),
            f"CVaR was {self.expected_cvar_ratio:.2f} times its forecast.": np.isfinite(self.expected_cvar_ratio),
            f"Another {self.failures} had no answer.": self.failures,
            "So few periods are weak evidence.": count < _MANY,
        }
        return " ".join(text for text, shown in parts.items() if shown)


def track_record(proposal: Proposal, *, blocks: int = 36, progress: Progress = None) -> TrackRecord:
    """Decide and forecast afresh on up to `blocks` earlier dates, and measure the returns that followed.

    Each date uses its observed state and nothing later. It has the strategy's limits, but no holdings, turnover limit
    or costs. A block is 21 days, 13 weeks or 12 months, and the last ends on the proposal's date.

    Raises
    ------
    DataError
        If fewer than four blocks have a forecast.

    Examples
    --------
    >>> from otcore import Strategy
    >>> from otcore.desk import propose
    >>> from otcore.market import bundled_market
    >>> track_record(propose(bundled_market(), Strategy.recommended()), blocks=4).horizon
    21
    """
    market, horizon = proposal.market, PERIODS[proposal.market.period].forecast_block
    stated = proposal.strategy.constraints or Constraints()  # its betas are estimated anew on each date
    limits = replace(stated, holdings=None, turnover=None, trading_cost=0.0).restricted_to(
        proposal.strategy.assets or market.assets
    )
    model = movable(proposal.strategy.model, proposal.sample)
    model = replace(model, support=None) if isinstance(model, OptimalTransport) else model
    strategy = replace(proposal.strategy, model=model, constraints=limits)
    dates = market.dates[market.dates <= proposal.date][::-horizon][1:]
    dates = dates[dates.isin(strategy.dates(market))][: _checks.whole(blocks, "blocks", _FEWEST)][::-1]
    if strategy.scaling == "bandwidth" and len(dates):  # fitted once, as in a backtest
        window = strategy.window or market.usual_window(dates[0])
        strategy = replace(
            strategy, scaling=strategy._seen(market).scales(dates[0], window, strategy.assets, "bandwidth")
        )

    def block(date: pd.Timestamp) -> tuple[dict[str, float], Floats]:
        sample = strategy.sample(market, date)
        weights = strategy.solve(sample, search="quick").weights[sample.assets]
        following = market.future(date, horizon, sample.assets).fillna(0.0).to_numpy() @ weights.to_numpy()
        ahead = strategy._forecaster(sample, strategy._seen(market)._past(date, sample), horizon)
        figures = Gauge(strategy, sample, market.periods_per_year).figures(weights)
        return figures | expected(ahead, weights, weights), following

    found = zip(dates, each([partial(block, x) for x in dates], len(proposal.sample.assets), progress), strict=True)
    answers = {date: x for date, x in found if not isinstance(x, OtcoreError) and x[0]["volatility"] > 1e-6}
    if len(answers) < _FEWEST:
        raise DataError(
            f"The forecasts cannot be checked: only {len(answers)} earlier blocks of {horizon} {market.period}s have "
            f"one, and {_FEWEST} are needed. A longer history or a shorter window gives more."
        )
    table = pd.DataFrame([x for x, _ in answers.values()], pd.DatetimeIndex(list(answers), name="date"))
    returns = np.array([x for _, x in answers.values()])
    table["realised_volatility"] = np.sqrt(market.periods_per_year) * returns.std(axis=1, ddof=1)
    tail = MeanCVaR(0, getattr(strategy.loss, "tau", Forecaster.tau))
    return TrackRecord(
        table=table[[*_OF_THE_MODEL, *_OF_THE_FORECAST]],
        volatility_ratio=_ratio(table, "volatility"),
        cvar_ratio=_tail_ratio(returns, table["cvar"].to_numpy(), tail),
        beyond_worst=int((table["realised_volatility"] > table["worst_volatility"]).sum()),
        horizon=horizon,
        period=market.period,
        failures=len(dates) - len(answers),
        expected_cvar_ratio=_tail_ratio(returns, table["expected_cvar"].to_numpy(), tail),
    )


def _ratio(table: pd.DataFrame, column: str) -> float:
    return float(np.sqrt(np.square(table["realised_volatility"] / table[column]).mean()))


def _tail_ratio(returns: Floats, cvars: Floats, tail: MeanCVaR) -> float:
    scaled = (returns[cvars > 0] / cvars[cvars > 0, None]).ravel()
    return tail.expected(scaled) if len(scaled) * tail.tau >= 3 else np.nan
