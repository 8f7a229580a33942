"""Backtest: trade every strategy through time."""

from otcore import DataError
from pages.backtest import results, setup
from pages.common import ui
from pages.common.view import current

ui.header(
    "Backtest", "See what each strategy would have earned in the past, with regular rebalancing and trading costs."
)
view = current()
try:
    setup.run(view, setup.form(view), results.show)
except DataError as error:
    ui.caution(error)
