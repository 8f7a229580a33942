"""The journal of a workspace: the orders that were sent, and what followed them."""

from otcore.desk.journal._entry import Entry, RecordedDecision

__all__ = ["Entry", "RecordedDecision"]
