"""The tab that averages the map over a range of dates."""

from typing import Any

import pandas as pd
import streamlit as st

from otcore import OtcoreError
from otcore.evaluation.sensitivity import ParameterMap, average_maps, blocks_overlap, maps_over_dates, spread_dates
from otcore.text import counted
from pages.common import ui
from pages.common.cache import remember
from pages.common.page_settings import linked
from pages.common.view import View
from pages.common.work import Progress, refined
from pages.sensitivity import grid, maps

_Maps = dict[pd.Timestamp, ParameterMap | OtcoreError]
_MOST_DATES = 60
_UNANSWERED = "No cell has an answer on every date. Under Grid, try ρ as a move, or another range."
_UNDEFINED = {
    "distance": "This baseline has no portfolio on some of the dates. Choose another, or widen its γ on Compare.",
    "sharpe": "On some of the dates the block is too short, or too flat, to have a Sharpe ratio.",
}


def show(view: View) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        chosen = grid.choose(view, "dates", "realised_loss", 10, "multiple")
        try:
            with st.popover("Dates", icon=":material/date_range:"):
                dates = _dates(view)
        except OtcoreError as error:
            ui.caution(error, "There is nothing to average.")
            return
    baselines = dict(list(view.strategies.items())[1:])
    if "eta" in chosen.axes:  # each is solved for every η, so the sidebar's does not matter
        baselines = {label: strategy.varied(eta=0) for label, strategy in baselines.items()}
    key = view.market.fingerprint, chosen.strategy.sample_key, chosen.key(view), *baselines.values(), tuple(dates)
    done: _Maps = remember("sensitivity_dates_done", key, dict, size=4, shared=view.public)  # it outlasts a stop
    options: dict[str, Any] = {"horizon": view.horizon, "loss": grid.judge(view), "solver": view.settings.solver}

    def work(progress: Progress) -> _Maps:
        def advance(count: int, cells: int) -> None:
            progress(len(done) * cells + count, len(dates) * cells)

        left = dates[len(done) :]
        for date, result in maps_over_dates(
            view.market, chosen.strategy, left, chosen.axes, baselines=baselines, progress=advance, **options
        ):
            done[date] = result
            progress.draft(dict(done))
        return done

    with refined(st.empty(), "sensitivity_dates", key, work, "cells", 4, shared=view.public) as (found, _):
        if found:
            _average(view, chosen, dates, found)


def _average(view: View, chosen: grid.MapChoice, dates: pd.DatetimeIndex, done: _Maps) -> None:
    solved = [each for each in done.values() if isinstance(each, ParameterMap)]
    span = f"{counted(len(solved), 'date')} from {dates[0]:%Y-%m-%d} to {dates[len(done) - 1]:%Y-%m-%d}"
    with st.container():  # the chart keeps its place, however many messages this holds
        if errors := {date: each for date, each in done.items() if isinstance(each, OtcoreError)}:
            date, first = next(iter(errors.items()))
            ui.caution(first, f"{len(errors)} of {len(done)} dates are left out. On {date:%Y-%m-%d}:")
        if not solved:
            return
        st.caption(" ".join([f"The mean over {span}.", *_remarks(view, chosen, dates)]))
        result = average_maps([each.against(chosen.baseline) for each in solved] if chosen.baseline else solved)
        if result.cells[chosen.measure].isna().all():
            answered = (result.cells["status"] == "informative").any()
            st.info(_UNDEFINED[chosen.measure] if answered else _UNANSWERED)
    maps.draw(view, chosen, result, "dates", span)


def _dates(view: View) -> pd.DatetimeIndex:
    tie = linked("sensitivity.dates_count", 12, between=(2, _MOST_DATES))
    count = st.number_input(
        "Number of dates", 2, _MOST_DATES, help="The dates are spread evenly over the range.", **tie
    )
    lengths: dict[str, Any] = {"window": view.first_window, "horizon": view.horizon}
    usual = spread_dates(view.market, count, **lengths)
    first, last = view.dates[0].date(), view.dates[-1].date()
    start, end = (
        st.date_input(
            label,
            min_value=first,
            max_value=last,
            format="YYYY-MM-DD",
            help=advice,
            **linked(f"sensitivity.dates_{label.lower()}", default.date(), between=(first, last)),
        )
        for label, default, advice in (
            ("From", usual[0], "The first decision date."),
            ("To", usual[-1], "The last decision date. Only dates with a whole block after them are used."),
        )
    )
    return spread_dates(view.market, count, *sorted((pd.Timestamp(start), pd.Timestamp(end))), **lengths)


def _remarks(view: View, chosen: grid.MapChoice, dates: pd.DatetimeIndex) -> list[str]:
    remarks = [
        "Hover over a cell to see its standard error, or click it to use its parameters.",
        maps.held(view, chosen.strategy, chosen.axes),
    ]
    if blocks_overlap(view.market, dates, view.horizon):
        remarks.append("The blocks overlap, so the standard errors are too small.")
    if view.x0:
        remarks.append("Each date uses its own observed state, not your override of x₀.")
    return [*remarks, "The best cell is chosen with hindsight. The Study page tunes and tests on separate dates."]
