"""The optimal-transport portfolio beside the baselines."""

from pages.common import ui
from pages.common.view import current
from pages.compare import sections
from pages.export.panel import take_away

ui.header(
    "Compare",
    "See how the optimal-transport portfolio, the paper's five baselines and three common strategies performed next.",
    take_away,
)
sections.show(current())
