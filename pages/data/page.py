"""The Data page: load files or download from Yahoo Finance, check the result, and use it on every page."""

import streamlit as st

from pages.common import ui
from pages.data import files, result, yahoo
from pages.data.draft import draft

ui.header("Data", "Load your own assets and indicators as they come. Files stay in your session, and are not saved.")
from_files, from_yahoo = st.tabs([":material/upload_file: Files", ":material/cloud_download: Yahoo Finance"])
with from_files:
    files.uploaders()
with from_yahoo:
    yahoo.form()

if draft().empty:
    result.current()
else:
    top = st.container()
    files.cards()
    result.covariate_options()
    with top:
        built = result.verdict()
    if built is not None:
        result.details(built)
