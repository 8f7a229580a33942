"""Judging portfolios out of sample: metrics, comparisons, the study and the backtest. Import by submodule."""
