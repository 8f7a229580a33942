"""What happens once, before the first visitor."""

import threading
import webbrowser
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.resources import files

import streamlit as st
from starlette.responses import FileResponse
from starlette.routing import Route
from streamlit.runtime.pages_manager import PagesManager


def routes() -> list[Route]:
    """Plotly's script for `live_chart`, from the installed package, so that no chart needs the network."""
    script = str(files("plotly") / "package_data" / "plotly.min.js")
    base = f"/{st.get_option('server.baseUrlPath').strip('/')}".rstrip("/")
    return [Route(f"{base}/plotly.min.js", lambda _: FileResponse(script, media_type="text/javascript"))]


@asynccontextmanager
async def start_up(_: object) -> AsyncIterator[None]:
    # A folder named pages/ turns on Streamlit's legacy routing until some visitor has run `st.navigation`.
    # It knows none of our pages, so the first deep link would open under a "Page not found" dialog.
    PagesManager.uses_pages_directory = False
    if not st.get_option("server.headless"):  # Streamlit leaves this to an `st.App`
        address = f"http://{st.get_option('server.address') or 'localhost'}:{st.get_option('server.port')}"
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    yield
