"""The constraints that every page applies."""

import streamlit as st

from otcore.text import escape_markdown
from pages.common import assumptions, ui
from pages.common.view import current, scope
from pages.constraints import by_asset, edits, files, groups, overall, verdict

ui.header(
    "Constraints", "Your mandate applies to every model. Type it here, or load it from files.", overall.clear_button
)
st.html('<style>.st-key-mandate_status [data-testid="stAlertContainer"] { padding-block: 0.5rem; }</style>')
status, seen = st.container(key="mandate_status", gap="xsmall"), scope()
if message := st.session_state.pop(edits.MESSAGE, None):
    getattr(status, message[0])(escape_markdown(message[1]))
edits.revision()
overall.show(seen.settings.constraints, seen.market)
assets, sectors, exposures, returns, mix, uploads, summary = st.tabs(
    [
        "By asset",
        "Sectors and groups",
        "Exposures",
        "Expected returns",
        "Fixed mix",
        "Load from a file",
        "Summary",
    ]
)
with assets:
    by_asset.assets(seen)
with sectors:
    by_asset.sectors(seen)
    groups.groups(seen)
with exposures:
    groups.exposures(seen)
with returns, st.container(width=620):
    assumptions.expected_returns()
with mix, st.container(width=620):
    assumptions.fixed_mix()
with uploads:
    files.show()
verdict.show(current(), status, summary)
