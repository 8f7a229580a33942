"""The warning that a covariate is a trending indicator, with the button that takes its change instead."""

from collections.abc import Callable

import streamlit as st

from otcore.evaluation.clocks import clocks, warning_parts
from otcore.market import Market
from otcore.text import escape_markdown, listed
from pages.common import state
from pages.common.cache import remember

_HELP = "The change from one {period} to the next does not drift, so similar {period}s can be found in all of the past."


def notice(loaded: Market | None = None, use: Callable[[], None] | None = None) -> None:
    """The trending indicators of the data in use, and the covariates that are taken as changes, with the way back.

    For data that is `loaded` and not yet in use, the button also calls `use`.
    """
    if loaded is not None and loaded.fingerprint != state.market().fingerprint:
        _offer(loaded, loaded, None, use)
        return
    chosen, market = state.settings(), state.market()
    _offer(market.with_changes(chosen.changes), market, chosen.window)
    if chosen.changes:
        with st.container(horizontal=True, vertical_alignment="center"):
            names = escape_markdown(listed(chosen.changes))
            st.caption(f"Taken as the change over one {market.period}: {names}.", width="content")
            st.button("Back to the levels", "clock_levels", on_click=_take, args=[()], type="tertiary")


def _offer(seen: Market, source: Market, window: int | None, use: Callable[[], None] | None = None) -> None:
    if not (found := remember("clocks", (seen.fingerprint, window), lambda: clocks(seen, window), size=4)):
        return
    names = [clock.name for clock in found if clock.name in source.covariates]  # a change is not changed again
    waiting = source.fingerprint != state.market().fingerprint

    def take() -> None:
        if use is not None:
            use()
        _take((*state.settings().changes, *names))

    sentence, button = st.container(border=True, key="clock").columns([7, 2], vertical_alignment="center")
    lead, rest = map(escape_markdown, warning_parts(found))
    sentence.markdown(f":orange[:material/schedule: **{lead}:**] {rest}")
    if names:
        change = "their changes" if len(names) > 1 else "its change"
        label = f"Use this data with {change}" if waiting else f"Use {change} instead"
        button.button(label, "clock_changes", _HELP.format(period=seen.period), take, width="stretch", wrap=True)


def _take(names: tuple[object, ...]) -> None:
    """An overridden state is dropped where its covariate takes another form."""
    staying = state.market().with_changes(names).covariates
    state.adopt(changes=names, x0={name: x for name, x in state.settings().x0 if name in staying})
