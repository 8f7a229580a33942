"""The button that takes the current view away: as a link, a report or a script."""

from functools import partial
from urllib.parse import urlencode

import streamlit as st

from otcore.market import BUNDLED
from pages.common import link
from pages.common.view import View, latest
from pages.compare.tables import comparison
from pages.export.report import report
from pages.export.snippet import archive, snippet


def take_away() -> None:
    view = latest()
    if isinstance(view, View):
        panel = st.popover("Take it away", icon=":material/ios_share:", key="take_away", on_change="rerun")
        if panel.open:
            with panel, st.container(width=620):
                _downloads(view)
                _link(view)


def _downloads(view: View) -> None:
    name, script = f"otcore-{view.date:%Y-%m-%d}", snippet(view)
    download = partial(st.download_button, on_click="ignore")
    with st.container(horizontal=True):
        download(
            "Report (HTML)",
            partial(report, view, comparison(view)),
            f"{name}.html",
            "text/html",
            help="Settings, verdict, frontier, weights and metrics in one file that opens offline.",
            type="primary",
            icon=":material/description:",
        )
        if view.settings.data in BUNDLED:
            download("Script (Python)", script, f"{name}.py", "text/x-python", icon=":material/code:")
        else:
            download("Script and your data (zip)", partial(archive, view), f"{name}.zip", icon=":material/code:")
    st.caption("This script reproduces the weights:")
    st.code(script, height=340, wrap_lines=True)


def _link(view: View) -> None:
    parameters = link.encode(view.settings)
    remark = "This link, like the address bar, reproduces the view"
    if lost := link.omissions(parameters):
        remark += f" except for {lost}, too long for a link"
    elif any(row.holding for row in view.settings.mandate.assets):
        remark += ", your holdings included"
    if view.settings.data not in BUNDLED:
        remark += ". It carries none of your data, so whoever opens it must load the same files"
    st.caption(remark + ":")
    st.code(f"{st.context.url or ''}?{urlencode(parameters)}", language=None)
