import streamlit as st

from otcore import ConstraintError
from pages.common import ui
from pages.common.view import current
from pages.sensitivity import many_dates, one_date

ui.header("Sensitivity", "How the portfolio and its results change with the parameters and with the market's state.")
view = current()
ui.context(view)
if view.settings.bounded:
    st.info(
        "**This page leaves the returns unbounded.** With a bounded support one solve can take seconds, and a map "
        "takes hundreds. So the worst-case losses here are upper bounds on yours, the weights may differ, and "
        "uninformative cells stay empty. If you click a cell, the other pages solve it with your support.",
        icon=":material/info:",
    )
sections = {
    "Map": one_date.show_map,
    "Weight paths": one_date.show_paths,
    "What if": one_date.show_what_if,
    "Averaged over dates": many_dates.show,
}
try:
    ui.tabs(sections, "sensitivity.tab", view)
except ConstraintError as error:
    ui.no_answer(view, error)
