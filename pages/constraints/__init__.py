"""Constraints: the mandate and the holdings."""

SIDEBAR_HIDES = ("horizon", "parameters")
