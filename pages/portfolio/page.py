"""What should I hold today, and how sure is that?"""

import streamlit as st

from otcore import OtcoreError
from pages.common import recent_workspaces, ui
from pages.common.view import current
from pages.export.panel import take_away
from pages.portfolio import account, journal, sections
from pages.portfolio.proposal import proposal_of

with st.container(gap="xsmall"):
    heading = st.container(gap=None)
    with heading:
        ui.header("Portfolio", "", take_away)
    view = current()
    actions = account.show(view)
    proposal = proposal_of(view)
    if isinstance(proposal, OtcoreError):
        account.no_answer(view, proposal)
    else:
        with heading:
            account.describe(view, proposal)
        with actions:
            account.check_button(proposal)
        account.warn(view, proposal)
    journal.differences()
    if not isinstance(proposal, OtcoreError):
        sections.show(view, proposal)
    elif journal.entries():  # a record may be what has to be corrected
        st.subheader(journal.TAB, anchor=False)
        journal.show()
recent_workspaces.remember()
