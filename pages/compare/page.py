"""The optimal-transport portfolio beside the baselines."""

from pages.common import ui
from pages.common.view import current
from pages.compare import sections
from pages.export.panel import take_away

ui.header(
    "Compare",
    "The optimal-transport portfolio beside the paper's baselines and the usual rivals, and what happened next.",
    take_away,
)
sections.show(current())
