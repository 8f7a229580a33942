"""Backtest: trade every model through time."""

from otcore import DataError
from pages.backtest import sections
from pages.common import ui
from pages.common.view import current

ui.header("Backtest", "What each model would have earned, traded through time with drifting weights and costs.")
view = current()
try:
    backtest = sections.result(view, sections.form(view))
except DataError as error:
    ui.caution(error)
else:
    if backtest is not None:
        sections.show(view, backtest)
