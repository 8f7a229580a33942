from pages.common import ui
from pages.common.view import current

ui.header("Regimes", "Whether your choice of ρ, γ and ε has an answer.")
ui.verdict(current())
