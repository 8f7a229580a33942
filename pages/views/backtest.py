"""Backtest: trade every model through time."""

from otcore import DataError
from pages.common import ui
from pages.common.view import current
from pages.study_page import controls, walk

ui.header("Backtest", "What each model would have earned, traded through time with drifting weights and costs.")
view = current()
try:
    backtest = walk.result(view, walk.form(view))
except DataError as error:
    controls.caution(view.words(str(error)))
else:
    if backtest is not None:
        walk.show(view, backtest)
