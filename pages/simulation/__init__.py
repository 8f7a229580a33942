"""Simulation: a market whose truth is known."""

SIDEBAR_HIDES = ("all",)
