"""What `otcore dashboard` was started with. The server runs in the command's process, and reads it here."""

from otcore.market import Market

__all__ = ["bundled", "opened_on"]

opened_on: Market | None = None
"""The files named on the command line, which are offered to every visitor."""
bundled = "stocks"
"""The data set that a visitor sees first where no file is named."""
