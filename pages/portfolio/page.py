"""What should I hold today, and how sure is that?"""

import streamlit as st

from otcore import OtcoreError
from pages.common import ui
from pages.common.view import current
from pages.export.panel import take_away
from pages.portfolio import account, journal, sections
from pages.portfolio.proposal import proposal_of

ui.header("Portfolio", "What to hold today, how sure that is, and the orders that lead there.", take_away)
view = current()
with st.container(gap="xsmall"):
    account.show(view)
    proposal = proposal_of(view)
    if isinstance(proposal, OtcoreError):
        account.no_answer(view, proposal)
    else:
        account.describe(view, proposal)
    journal.differences()
if not isinstance(proposal, OtcoreError):
    sections.show(view, proposal)
elif journal.entries():  # a record may be what has to be corrected
    st.subheader(journal.TAB, anchor=False)
    journal.show()
