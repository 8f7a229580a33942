"""The journal of a workspace: the orders that were sent, and what followed them."""

from otcore.desk.journal._entry import Decision, Entry

__all__ = ["Decision", "Entry"]
