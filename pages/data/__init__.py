"""Data: files, downloads and the market that they make."""

SIDEBAR_HIDES = ("date", "model", "loss", "x0", "history", "horizon", "bounded", "solver")
