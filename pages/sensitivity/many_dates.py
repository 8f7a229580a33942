"""The tab that averages the map over a range of dates."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from otcore import OtcoreError
from otcore.evaluation.sensitivity import ParameterMap, average_maps, blocks_overlap, maps_over_dates, spread_dates
from pages.common import ui
from pages.common.cache import remember
from pages.common.view import View
from pages.common.work import progress_bar
from pages.sensitivity import maps

_TAB = "sensitivity_dates"
_RUNNING = "sensitivity_dates_running"
_MOST_DATES = 60
_UNANSWERED = "No cell has an answer on every date. Under Grid, try ρ as a multiple of ρ_min, or another range."
_UNDEFINED = {
    "distance": "This baseline has no portfolio on some of the dates. Choose another, or widen its γ on Compare.",
    "sharpe": "On some of the dates the block is too short, or too flat, to have a Sharpe ratio.",
}


def show(view: View) -> None:
    baselines = tuple(view.models.values())[1:]
    data = view.market.fingerprint, view.unconstrained.sample_key
    with st.container(horizontal=True, vertical_alignment="bottom"):
        chosen = maps.choose(view, _TAB, "realised_loss", 10, as_multiple=True)
        try:
            with st.popover("Dates", icon=":material/date_range:"):
                dates = _dates(view)
        except OtcoreError as error:
            ui.caution(error, "There is nothing to average.")
            return
        key = data, chosen.key(view), baselines, tuple(dates)
        done: dict[pd.Timestamp, ParameterMap | OtcoreError] = remember(_TAB, key, dict, size=4)
        st.button(
            "Continue" if 0 < len(done) < len(dates) else "Average",
            type="primary",
            icon=":material/play_arrow:",
            key=f"{_TAB}_start",
            disabled=len(done) == len(dates),
            on_click=lambda: st.session_state.update({_RUNNING: key}),
        )
    slot = st.empty()
    if st.session_state.get(_RUNNING) == key and len(done) < len(dates):
        _run(view, chosen, dates, done, slot)
        st.rerun()
    if not done:
        cells = np.prod([len(values) for values in chosen.axes.values()])
        slot.info(
            f"One block of {view.horizon} {view.period}s is mostly noise. Press **Average** to solve this map on "
            + f"{len(dates)} dates from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d} ({cells * len(dates):,} cells) "
            "and see what holds up. You can stop at any time.",
            icon=":material/date_range:",
        )
        return
    solved = [each for each in done.values() if isinstance(each, ParameterMap)]
    slot.caption(" ".join(_remarks(view, chosen, dates, len(done), len(solved))))
    if errors := {date: each for date, each in done.items() if isinstance(each, OtcoreError)}:
        date, first = next(iter(errors.items()))
        ui.caution(first, f"{len(errors)} of {len(done)} dates are left out. On {date:%Y-%m-%d}:")
    if solved:
        result = average_maps([each.against(chosen.baseline) for each in solved] if chosen.baseline else solved)
        if result.cells[chosen.measure].isna().all():
            answered = (result.cells["status"] == "informative").any()
            st.info(_UNDEFINED[chosen.measure] if answered else _UNANSWERED)
        maps.draw(view, chosen, result, _TAB)


def _dates(view: View) -> pd.DatetimeIndex:
    count = st.number_input(
        "Number of dates", 2, _MOST_DATES, 12, key=f"{_TAB}_count", help="Spread evenly over the range.", **maps.KEPT
    )
    lengths: dict[str, Any] = {"window": view.window, "horizon": view.horizon}
    usual = spread_dates(view.market, count, **lengths)
    # Other data, or another window, offer other dates: such a change starts the two fields afresh.
    scope: Hashable = view.market.fingerprint[:8], view.window, view.horizon, count
    limits: dict[str, Any] = {"min_value": view.dates[0], "max_value": view.dates[-1], "format": "YYYY-MM-DD"}
    start, end = (
        st.date_input(label, default, key=f"{_TAB}_{label}_{scope}", help=advice, **limits, **maps.KEPT)
        for label, default, advice in (
            ("From", usual[0], "The first decision date."),
            ("To", usual[-1], "The last decision date. Only dates with a whole block after them are used."),
        )
    )
    return spread_dates(view.market, count, *sorted((pd.Timestamp(start), pd.Timestamp(end))), **lengths)


def _run(
    view: View,
    chosen: maps.MapChoice,
    dates: pd.DatetimeIndex,
    done: dict[pd.Timestamp, ParameterMap | OtcoreError],
    slot: DeltaGenerator,
) -> None:
    advance = progress_bar(slot, _TAB, "cells", lambda: st.session_state.pop(_RUNNING, None))
    found = maps_over_dates(
        view.market,
        view.strategy.varied(model=chosen.setting.stated),
        dates[len(done) :],
        chosen.axes,
        horizon=view.horizon,
        baselines=dict(list(view.models.items())[1:]),
        solver=view.settings.solver,
        progress=lambda count, cells: advance(len(done) * cells + count, len(dates) * cells),
    )
    for date, result in found:
        done[date] = result


def _remarks(view: View, chosen: maps.MapChoice, dates: pd.DatetimeIndex, done: int, used: int) -> list[str]:
    remarks = [
        f"**Stopped after {done} of {len(dates)} dates.**" * (done < len(dates)),
        f"The mean over {used} date{'s' * (used != 1)} from {dates[0]:%Y-%m-%d} to {dates[done - 1]:%Y-%m-%d}.",
        "Hover for standard errors; click to adopt.",
        maps.held(view, chosen.setting, chosen.axes),
    ]
    if blocks_overlap(view.market, dates, view.horizon):
        remarks.append("The blocks overlap, so the standard errors are too small.")
    if view.x0:
        remarks.append("Each date uses its own observed state, not your override of x₀.")
    return [*remarks, "The best cell is picked with hindsight: the Study page tunes and tests apart."]
