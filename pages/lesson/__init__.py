"""Lesson: the method on a toy market."""

SIDEBAR_HIDES = ("all",)
