"""Worst case: the history as the adversary would rewrite it."""

SIDEBAR_HIDES = ("horizon",)
