"""Portfolio: what to hold today, how sure that is, and the orders that lead there."""

SIDEBAR_HIDES = ("horizon", "parameters")
ABOUT_TODAY = True
