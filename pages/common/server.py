"""What the server does around the pages: its start, its extra route, and the host names that it answers to."""

import threading
import webbrowser
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from fnmatch import fnmatchcase
from importlib.resources import files
from urllib.parse import urlsplit

import streamlit as st
from starlette.datastructures import Headers
from starlette.middleware import Middleware
from starlette.responses import FileResponse, PlainTextResponse
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from otcore.desk.workspace import Shelf
from pages.common.batching import batched

_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_REFUSAL = (
    "This dashboard does not answer to that host name. Open it as localhost, or start it with\n"
    "    otcore dashboard --allow-host NAME\nor\n"
    "    streamlit run app.py --server.allowedHosts NAME --server.allowedHosts localhost\n"
)


def routes() -> list[Route]:
    """Plotly's script for `live_chart`, from the installed package, so that no chart needs the network."""
    script = str(files("plotly") / "package_data" / "plotly.min.js")
    base = f"/{st.get_option('server.baseUrlPath').strip('/')}".rstrip("/")
    return [Route(f"{base}/plotly.min.js", lambda _: FileResponse(script, media_type="text/javascript"))]


def middleware() -> list[Middleware]:
    """Refuse every request for a host that is not in `server.allowedHosts`, by default any but loopback.

    Otherwise a web page could point a name of its own at 127.0.0.1 and read the dashboard. Streamlit's own check
    covers sessions alone, accepts all while its list is empty, and leaves a refused visitor before a blank page.

    The sessions that are let in get their elements in batches.
    """
    return [Middleware(_known_hosts_only), Middleware(batched)]


def _known_hosts_only(app: ASGIApp) -> ASGIApp:
    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or _is_known(Headers(scope=scope).get("host", "")):
            await app(scope, receive, send)
        else:
            refusal = PlainTextResponse(_REFUSAL, 403) if scope["type"] == "http" else WebSocketClose(1008)
            await refusal(scope, receive, send)

    return guarded


def _is_known(host: str) -> bool:
    try:
        name = (urlsplit(f"//{host}").hostname or "").rstrip(".")
    except ValueError:
        return False
    allowed = st.get_option("server.allowedHosts") or _LOOPBACK
    return any(fnmatchcase(name, pattern.strip().lower().rstrip(".")) for pattern in allowed)


@asynccontextmanager
async def start_up(_: object) -> AsyncIterator[None]:
    """Run once, before the first visitor."""
    # A folder named pages/ turns on Streamlit's legacy routing until some visitor has run `st.navigation`.
    # It knows none of our pages, so the first deep link would open under a "Page not found" dialog.
    with suppress(ImportError, AttributeError):  # the flag is private, and that dialog is all that is at stake
        from streamlit.runtime.pages_manager import PagesManager

        PagesManager.uses_pages_directory = False
    threading.Thread(target=Shelf().sweep, daemon=True).start()
    if not st.get_option("server.headless"):  # Streamlit leaves this to an `st.App`
        address = f"http://{st.get_option('server.address') or 'localhost'}:{st.get_option('server.port')}"
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    yield
