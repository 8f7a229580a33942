"""A portfolio for each strategy, traded through time with drifting weights and trading costs."""

from otcore.evaluation.backtest._result import Backtest
from otcore.evaluation.backtest._run import run_backtest
from otcore.evaluation.backtest._settings import BacktestSettings

__all__ = ["Backtest", "BacktestSettings", "run_backtest"]
