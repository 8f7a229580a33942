"""From files and downloads to a Market, and from a Market to the Sample of a date."""

from otcore.market._bundled import BUNDLED, bundled_market
from otcore.market._market import Market

__all__ = ["BUNDLED", "Market", "bundled_market"]
