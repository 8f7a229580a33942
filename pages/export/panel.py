"""The button that takes the current view away: as a link, a report, a workbook or a script."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any
from urllib.parse import urlencode

import streamlit as st

from otcore import OtcoreError
from otcore.desk import Proposal
from otcore.market import BUNDLED
from pages.common import controls, link, ui, workspace
from pages.common.cache import remember
from pages.common.download import download_button
from pages.common.page_settings import value_of
from pages.common.view import View, latest
from pages.export.snippet import archive, snippet
from pages.portfolio.proposal import LEAST, LOT, proposal_of

_EXCEL = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_MANY = 100  # assets


def take_away() -> None:
    view = latest()
    if isinstance(view, View):
        panel = st.popover("Export", icon=":material/ios_share:", key="take_away", on_change="rerun")
        if panel.open:
            with panel, st.container(width=620):
                _downloads(view)
                _link(view)


def _downloads(view: View) -> None:
    proposal = proposal_of(view)
    name, script = f"otcore-{view.date:%Y-%m-%d}", snippet(view)
    with st.container(horizontal=True):
        if isinstance(proposal, Proposal):
            written = _written(view, proposal)
            help = "One page for a committee to sign, followed by the positions, the mandate and the evidence."
            looks: dict[str, Any] = {"help": help, "type": "primary", "icon": ":material/description:"}
            download_button("Report (HTML)", lambda: written().html(), f"{name}.html", "text/html", **looks)
            looks = {"help": "The report's text and tables, with a sheet for each table.", "icon": ":material/table:"}
            download_button("Workbook (Excel)", lambda: written().workbook(), f"{name}.xlsx", _EXCEL, **looks)
        if view.settings.data in BUNDLED:
            download_button("Script (Python)", script, f"{name}.py", "text/x-python", icon=":material/code:")
        else:
            label, packed = "Script and your data (zip)", partial(archive, view)
            download_button(label, packed, f"{name}.zip", "application/zip", icon=":material/code:")
    if isinstance(proposal, OtcoreError):
        st.caption(f"There is no portfolio to report on. {ui.said(proposal)}")
    elif _slow(proposal):
        st.caption("The report runs a backtest, which can take a few minutes with these assets and limits.")
    st.caption("This script reproduces the weights:")
    st.code(script, height=280, wrap_lines=True)


def _slow(proposal: Proposal) -> bool:
    limits, target = proposal.constraints, proposal.strategy.volatility_target
    return len(proposal.sample.assets) > _MANY or bool(limits.max_positions or limits.min_position or target)


def _written(view: View, proposal: Proposal) -> Callable[[], Any]:
    """What works the report out at the first download, away from the session, and keeps it for the second."""
    from otcore.desk.report import report  # with its workbooks and backtests, which no page needs at first

    rivals, dealing = controls.strategies(view), {"lot": value_of(**LOT), "least_trade": value_of(**LEAST)}
    options: dict[str, Any] = {"sectors": view.sectors, "rivals": rivals, "loss": view.loss}
    work = partial(report, proposal, **options, **dealing)
    key = proposal, view.loss, *rivals.values(), *dealing.values()
    return remember("reports", key, lambda: cache(work), size=1)


def _link(view: View) -> None:
    parameters = link.encode(view.settings.changed(constraints=view.mandate))
    remark = "This link reproduces the view"
    if lost := link.omissions(parameters):
        remark += f" except for {lost}, too long for a link"
    elif view.held:
        remark += ", with the weights that you hold but not your shares"
    if view.settings.data not in BUNDLED:
        remark += ". It carries none of your data, so whoever opens it must load the same files"
    if workspace.current() is not None:
        remark += ". Unlike the address bar, it does not open your workspace"
    st.caption(remark + ":")
    st.code(f"{st.context.url or ''}?{urlencode(parameters)}", language=None)
