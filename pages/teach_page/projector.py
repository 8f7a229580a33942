"""The look of the pages that are meant for a class."""

import streamlit as st

# These pages have their own markets, so the sidebar would mislead. On a narrow window it holds the menu, and stays.
_NO_SIDEBAR = """@media (min-width: 769px) {
    [data-testid="stSidebar"], [data-testid="stExpandSidebarButton"] { display: none; }
}"""
_LARGE_TYPE = """
.st-key-lesson_text p { font-size: clamp(1.25rem, 1.55vw, 2.1rem); line-height: 1.35; }
.st-key-lesson_steps p { font-size: 1.1rem; }
"""


def dress() -> None:
    st.html(f"<style>{_NO_SIDEBAR}{_LARGE_TYPE}</style>")
