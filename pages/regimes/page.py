"""The home page: whether the chosen (ρ, γ, ε) has an answer, and why."""

from pages.common import ui
from pages.common.view import current
from pages.export.panel import take_away
from pages.regimes import sections

ui.header(
    "Regimes",
    "The portfolio learns from past states like this date's, the fiber, while an adversary bends that history. "
    "Is there an answer?",
    take_away,
)
view = current()
sections.verdict(view)
sections.frontier(view)
sections.evidence(view)
