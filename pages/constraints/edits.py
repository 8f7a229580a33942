"""An edit of the mandate, which is applied whole or not at all."""

from collections.abc import Callable

import streamlit as st

from otcore import DataError
from pages.common import state
from pages.common.mandate import Mandate

MESSAGE = "mandate_message"  # what the last edit has to say: (kind of alert, text)
SHOWN = "mandate_shown"  # (revision of the tables' keys, the mandate that they show)


def change(edit: Callable[[Mandate], Mandate], typed: bool = False) -> None:
    """Apply `edit`, or keep the mandate and say why not. An edit `typed` into a table leaves the tables' keys alone."""
    try:
        state.adopt(mandate=edit(state.settings().mandate))
    except DataError as error:
        st.session_state[MESSAGE] = "error", f"{error} Nothing was changed."
        typed = False
    shown = (state.settings().mandate, state.market().fingerprint) if typed else None
    st.session_state[SHOWN] = st.session_state[SHOWN][0], shown
