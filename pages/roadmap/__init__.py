"""Roadmap: the regimes as a decision tree."""

SIDEBAR_HIDES = ("horizon",)
