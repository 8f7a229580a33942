"""What happens once, before the first visitor."""

import threading
import webbrowser
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import streamlit as st
from streamlit.runtime.pages_manager import PagesManager


@asynccontextmanager
async def start_up(_: object) -> AsyncIterator[None]:
    # A folder named pages/ turns on Streamlit's legacy routing until some visitor has run `st.navigation`.
    # It knows none of our pages, so the first deep link would open under a "Page not found" dialog.
    PagesManager.uses_pages_directory = False
    if not st.get_option("server.headless"):  # Streamlit leaves this to an `st.App`
        address = f"http://{st.get_option('server.address') or 'localhost'}:{st.get_option('server.port')}"
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    yield
