"""Backtest: trade every model through time."""

SIDEBAR_HIDES = ("date", "x0", "bounded", "solver")
