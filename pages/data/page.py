"""The Data page: load files or download from Yahoo Finance, check the result, and use it on every page."""

import streamlit as st

from pages.common import ui
from pages.data import files, result, workspace_card, yahoo
from pages.data.draft import draft

ui.header(
    "Data", f"Load your own prices and indicators, in the form in which you have them. {workspace_card.promise()}"
)
draft().settle()
with st.container(gap="xsmall"):
    workspace_card.card()
from_files, from_yahoo, from_zip = st.tabs(
    [":material/upload_file: Files", ":material/cloud_download: Yahoo Finance", ":material/folder_zip: Workspace file"]
)
with from_files:
    files.uploaders()
with from_yahoo:
    yahoo.form()
with from_zip:
    workspace_card.opener()

draft().settle()
top = st.container()
files.cards()
if not draft().empty or workspace_card.in_use():
    result.covariate_options()
if draft().pending:
    with top:
        built = result.verdict()
    if built is not None:
        result.details(built)
else:
    with top:
        result.current()
