"""Regimes, the home page: the portfolio, and whether (ρ, γ, ε) has an answer."""

SIDEBAR_HIDES = ("horizon",)
