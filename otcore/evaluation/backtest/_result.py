"""What a backtest found."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from otcore import _checks
from otcore.evaluation._schedule import _ENOUGH_BLOCKS
from otcore.evaluation.backtest._settings import BacktestSettings
from otcore.evaluation.metrics import block_metrics
from otcore.losses import Loss
from otcore.market._calendar import frequency

_IDLE = 0.01  # a book that never holds more than this share of its wealth has held nothing


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """What each strategy's portfolio did, net of costs.

    Attributes
    ----------
    equity, drawdown : DataFrame, (dates, names)
        Wealth at each close before its trade, from 1; and its fall from the highest so far, in percent.
    weights
        For each name, the weights (dates, assets ever held) at each close, after its trade.
    decisions
        A row for each date and `model`: the parameters, whether the past chose them (`tuned`), the `turnover` as a
        share of wealth with buys and sells added, half of that as `one_way`, and the `cost` in percent of wealth.
        Where `error` and `message` are not empty there was no answer, and the holdings were kept.
    summary
        A row for each name: the `Metrics` of its returns, per period; `annual_return` (compounded),
        `annual_volatility`, `annual_cost` and, with a benchmark, `annual_tracking_error`, in percent;
        `annual_turnover` and `annual_one_way` as multiples of wealth; and the number of dates with `no_answer`.
    benchmark : Series, optional
        The benchmark's wealth, from 1 and free of costs.
    track_benchmark : bool
        Whether losses are those of the return less the benchmark's.
    targets : DataFrame, optional
        A row for each decision under a volatility target: `date`, `model`, the `target` and the `forecast` in percent
        a year, the share held in `cash` for it, and whether the other limits left it `exceeded`.

    Examples
    --------
    >>> from otcore import MeanVariance, Strategy
    >>> from otcore.evaluation.backtest import run_backtest
    >>> from otcore.market import bundled_market
    >>> rules = BacktestSettings(strategies={"Rule": Strategy.recommended()}, start="2022-10-03")
    >>> backtest = run_backtest(bundled_market(), MeanVariance(0), rules)
    >>> backtest.summary.loc["Rule", ["annual_volatility", "max_drawdown"]].astype(float).round(1).to_dict()
    {'annual_volatility': 14.6, 'max_drawdown': 2.7}
    """

    settings: BacktestSettings
    loss: Loss
    equity: pd.DataFrame
    drawdown: pd.DataFrame
    weights: dict[str, pd.DataFrame]
    decisions: pd.DataFrame
    summary: pd.DataFrame
    warnings: tuple[str, ...]
    benchmark: pd.Series | None = None
    track_benchmark: bool = True
    targets: pd.DataFrame | None = None

    def __repr__(self) -> str:
        dates = self.equity.index
        return f"Backtest({', '.join(self.equity.columns)}; {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d})"

    @property
    def invested(self) -> list[str]:
        """The names that ever held anything. The others stayed in cash, which is no result of theirs."""
        return [name for name, weights in self.weights.items() if not is_idle(weights)]

    def realised_volatility(self, periods: int) -> pd.DataFrame:
        """Each portfolio's volatility over the trailing `periods`, in percent a year, or its tracking error.

        It is the tracking error where losses are those of the return less the benchmark's.
        """
        year = frequency(self.equity.index)[1]
        return np.sqrt(year) * self._judged(self.equity).rolling(_checks.whole(periods, "periods", 2)).std()

    def _judged(self, equity: pd.DataFrame) -> pd.DataFrame:
        relative = self.benchmark is not None and self.track_benchmark
        return _returns(equity).sub(_returns(self.benchmark), axis=0) if relative else _returns(equity)

    def losses(self) -> pd.DataFrame:
        """The realised loss, net of costs, of each invested portfolio on separate blocks, for `paired_tests`.

        A block has the settings' `horizon`, or less if a dozen would not fit. After ruin the loss is NaN.
        """
        returns = self._judged(self.equity[self.invested])
        length = max(min(self.settings.horizon, len(returns) // _ENOUGH_BLOCKS), 2)
        starts = range(0, len(returns) - length + 1, length)
        blocks = (returns.to_numpy()[first : first + length].T for first in starts)
        rows = [[self.loss.expected(x) if np.isfinite(x).all() else np.nan for x in block] for block in blocks]
        return pd.DataFrame(rows, self.equity.index[list(starts)], returns.columns, dtype=float)

    def positions(self) -> pd.DataFrame:
        """The weights after each decision, in the columns date, model, asset and weight, to six decimals."""
        dates = self.decisions["date"].unique()
        held = {name: x.loc[dates].round(6).rename_axis(columns="asset").stack() for name, x in self.weights.items()}
        rows = [(date, name, asset, x) for name, some in held.items() for (date, asset), x in some.items() if x]
        table = pd.DataFrame(rows, columns=["date", "model", "asset", "weight"])
        return table.sort_values("date", kind="stable", ignore_index=True)


def is_idle(weights: pd.DataFrame) -> bool:
    return bool(np.abs(weights.to_numpy()).sum(axis=1).max() < _IDLE)


def summary_of(
    equity: pd.DataFrame,
    decisions: pd.DataFrame,
    loss: Loss,
    year: float,
    risk_free: object,
    index: pd.Series | None,
    tracked: bool,
) -> pd.DataFrame:
    years, rows = (len(equity) - 1) / year, {}
    for name, trades in decisions.groupby("model", sort=False):
        returns = _returns(equity[name]).dropna()
        benchmark = None if index is None else _returns(index).fillna(0.0).to_numpy()[: len(returns)]
        found = asdict(
            block_metrics(returns, loss, year, risk_free=risk_free, benchmark=benchmark, track_benchmark=tracked)
        )
        with np.errstate(over="ignore"):
            annual = 100 * (equity[name].iloc[-1] ** (1 / years) - 1)
        rows[name] = {
            "annual_return": annual,
            **found,
            "annual_turnover": trades["turnover"].sum() / years,
            "annual_cost": trades["cost"].sum() / years,
            "no_answer": int((trades["error"] != "").sum()),
            "annual_volatility": found["std"] * np.sqrt(year),
            "annual_one_way": trades["one_way"].sum() / years,
        }
        if index is not None:
            rows[name]["annual_tracking_error"] = found["tracking_error"] * np.sqrt(year)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")


def warnings_of(equity: pd.DataFrame, weights: dict[str, pd.DataFrame], decisions: pd.DataFrame) -> Iterator[str]:
    failures: dict[str, list[str]] = {}
    idle = []
    for name, rows in decisions.groupby("model", sort=False):
        if len(failed := rows[rows["error"] != ""]):
            first = f"On {failed['date'].iloc[0]:%Y-%m-%d}: {failed['message'].iloc[0]}"
            text = f"had no answer on {len(failed)} of {len(rows)} dates, when the holdings were kept. {first}"
            failures.setdefault(text, []).append(name)
        elif is_idle(weights[name]):
            idle.append(name)
    yield from (f"{_checks.listed(names, 12)} {text}" for text, names in failures.items())
    if idle:
        yield f"{_checks.listed(idle, 12)} held nothing: these constraints allow an empty portfolio, which has no risk."
    if len(ruined := equity.columns[equity.iloc[-1] == 0]):
        yield from (f"{name} lost all its wealth, and stopped trading." for name in ruined)


def _returns(wealth: pd.DataFrame | pd.Series) -> pd.DataFrame | pd.Series:
    """In percent; NaN after ruin."""
    return 100 * (wealth / wealth.shift() - 1).iloc[1:]
