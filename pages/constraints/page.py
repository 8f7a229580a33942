"""The constraints that every page applies."""

import streamlit as st

from otcore.text import escape_markdown
from pages.common import assumptions, ui
from pages.common.view import current, scope
from pages.constraints import by_asset, edits, files, groups, overall, verdict

ui.header(
    "Constraints", "Your mandate applies to every model. Type it here, or load it from files.", overall.clear_button
)
status, seen = st.container(), scope()
if message := st.session_state.pop(edits.MESSAGE, None):
    getattr(status, message[0])(escape_markdown(message[1]))
edits.revision()
overall.show(seen.settings.constraints, seen.market)
by_asset.assets(seen)
groups.groups(seen)
by_asset.sectors(seen)
groups.exposures(seen)
with st.grid(2, min_column_width=460):
    for box in (
        ("Your own expected returns", "expected_box", "trending_up", assumptions.expected_returns),
        ("A fixed mix, such as 60/40", "mix_box", "pie_chart", assumptions.fixed_mix),
    ):
        with st.container():
            ui.folded(*box)
files.show()
verdict.show(current(), status)
