"""Study: tune on the past, test on what follows."""

SIDEBAR_HIDES = ("date", "x0", "bounded", "solver")
