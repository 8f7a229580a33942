"""The home page: what this is, the portfolio, and whether the chosen (ρ, γ, ε) has an answer."""

from pages.common import trend_warning
from pages.common.view import current
from pages.regimes import sections, welcome

welcome.introduce()
view = current()
welcome.portfolio(view)
trend_warning.notice()
sections.verdict(view)
sections.frontier(view)
sections.figures(view)
sections.evidence(view)
