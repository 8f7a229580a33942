"""What surrounds every page: the link, the sidebar, the notes and the last line of defence against errors."""

from importlib import import_module

import streamlit as st
from streamlit.navigation.page import StreamlitPage

from otcore import OtcoreError
from otcore.text import escape_markdown
from pages.common import sidebar, state, view

HOME = "regimes"
_STYLE = """<style>
[data-testid="stMainBlockContainer"] { padding-inline: clamp(1rem, 3vw, 3rem); max-width: 100rem; }
[data-testid="stMainBlockContainer"] h1 { padding-block: 0.1rem 0.6rem; }
[data-testid="stCaptionContainer"] { opacity: 0.75; }
[class*="st-key-unit_"] { margin-top: -0.75rem; }
[class*="st-key-unit_"] button { min-height: 1.6rem; height: 1.6rem; padding-inline: 0.55rem; }
.live-chart.clickable .nsewdrag { cursor: pointer; }
.st-key-verdict { min-height: 5.35rem; }
[class*="st-key-w_x0_"] { margin-bottom: -0.75rem; }
[data-testid="stSelectbox"] input { text-overflow: ellipsis; }
</style>"""


def run(page: StreamlitPage) -> None:
    st.html(_STYLE)
    state.read_link()
    with st.container():  # always there, so that a spinner or a note does not shift the page's elements
        scope = view.refresh()
        _notes()
    state.write_link()
    hidden = getattr(import_module(f"pages.{page.url_path or HOME}"), "SIDEBAR_HIDES", ())
    with st.sidebar, st.container(gap=10):
        sidebar.show(scope, hidden)
    try:
        page.run()
    except OtcoreError as error:
        st.error(escape_markdown(error), icon=":material/error:")


def _notes() -> None:
    if state.notes():
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.warning("\n\n".join(state.notes()), icon=":material/link_off:")
            st.button("Dismiss", on_click=state.dismiss_notes)
