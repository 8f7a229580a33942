"""The constraints that every page applies."""

from pages.common import state, ui
from pages.common.view import current
from pages.constraints import sections

ui.header(
    "Constraints",
    "Your mandate, for every model on every page. Type it here, or load sectors and holdings from a file below.",
    sections.clear_button,
)
status = sections.editors(state.market())
sections.outcome(current(), status)
