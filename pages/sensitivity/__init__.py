"""Sensitivity: how the answer moves with the parameters and the state."""

SIDEBAR_HIDES = ("bounded",)
