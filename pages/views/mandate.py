"""The constraints that every page applies."""

from pages.common import state, ui
from pages.common.view import current
from pages.mandate_page import sections

ui.header(
    "Constraints",
    "Your mandate. It holds for every model on every page, and travels with the link. An empty field sets no limit.",
    sections.clear_button,
)
status = sections.editors(state.market())
sections.outcome(current(), status)
