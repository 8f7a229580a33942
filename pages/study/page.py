"""Study: tune on the past, test on what follows."""

import streamlit as st

from pages.common import ui
from pages.common.view import View, current
from pages.study import results, setup, side_information


def contest(view: View) -> None:
    study = setup.shown()
    with st.container() if study is None else st.expander("Set up another study"):
        plan = setup.setting_up(view)
    with st.container():
        setup.watch()
    if study is not None:
        results.show(study)
    elif plan is not None:
        setup.preview(view, plan)


SECTIONS = {"Which strategy holds up?": contest, "Does the side information help?": side_information.show}

ui.header(
    "Study",
    "One date is not enough evidence. A study tests each strategy out of sample, on many dates.",
    setup.folder_button,
)
ui.tabs(SECTIONS, "study.section", current())
