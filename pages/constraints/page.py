"""The constraints that every page applies."""

from pages.common import state, ui
from pages.common.view import current
from pages.constraints import sections, verdict

ui.header(
    "Constraints",
    "Your mandate, for every model. Type it here, or load sectors, holdings and a benchmark from files below.",
    sections.clear_button,
)
status = sections.editors(state.market())
verdict.show(current(), status)
