"""The home page: whether the chosen (ρ, γ, ε) has an answer, and why."""

from pages.common import ui
from pages.common.view import current
from pages.export.panel import take_away
from pages.regimes_page import sections

ui.header(
    "Regimes",
    "The portfolio learns from past states like today's (the fiber), while an adversary with the budget ρ bends "
    "that history. Not every choice of ρ, γ and ε has an answer.",
    take_away,
)
view = current()
sections.verdict(view)
sections.frontier(view)
sections.evidence(view)
