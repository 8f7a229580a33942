"""A download button whose file waits for the browser.

Streamlit deletes a file that was made on demand once two runs have ended, whichever visitors they belong to. On a
shared server that often happens before the browser has fetched it, so the file is held here for a minute.
"""

import threading
from collections.abc import Callable
from itertools import cycle
from typing import Any

import streamlit as st
from streamlit import runtime

_HELD_FOR = 60  # seconds
_SLOTS = cycle([f"otcore download {number}" for number in range(100)])  # a slot holds one file


def download_button(
    label: str, content: str | Callable[[], str | bytes], name: str, mime: str, key: str | None = None, **looks: Any
) -> None:
    """Offer `content` as the file `name`. A function is called only on a click, and a click starts no run."""
    data = content if isinstance(content, str) else lambda: _held(content(), name, mime)
    looks.setdefault("icon", ":material/download:")
    st.download_button(label, data, name, mime, key, on_click="ignore", **looks)


def _held(content: str | bytes, name: str, mime: str) -> bytes:
    data = content.encode() if isinstance(content, str) else content
    files, slot = runtime.get_instance().media_file_mgr, next(_SLOTS)
    files.add(data, mime, slot, name, is_for_static_download=True)
    release = threading.Timer(_HELD_FOR, files.add, [b"", mime, slot])
    release.daemon = True
    release.start()
    return data
