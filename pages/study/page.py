"""Study: tune every model on one period and test it on a later one."""

import streamlit as st

from pages.common import ui
from pages.common.view import current
from pages.study import results, setup

ui.header(
    "Study",
    "One date proves nothing. Tune every model on one period, then test it on a later one.",
    setup.folder_button,
)
view = current()
study = setup.shown()
with st.container() if study is None else st.expander("Set up another study"):
    plan = setup.form(view)
with st.container():
    setup.watch()
if study is not None:
    results.show(study)
elif plan is not None:
    setup.preview(view, plan)
