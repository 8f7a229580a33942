"""The tabs about the decision date: the map, the paths and the what-if."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import streamlit as st

from otcore import OtcoreError
from otcore.evaluation.sensitivity import WeightPath, weight_path, what_if
from otcore.plots.sensitivity import PARAMETER_NAMES, path_figure
from pages.common import ui
from pages.common.cache import remember
from pages.common.view import View
from pages.common.work import stoppable
from pages.sensitivity import maps

_READINGS = {
    "rho": "At ρ_min this is the nearest-neighbour portfolio. As ρ grows, it tends to the most equal weights allowed.",
    "rho without mass": "At ε = 0 the path starts from the fiber as it was, and ends at ρ_max, "
    "where the adversary can empty the fiber.",
    "gamma": "A wider fiber counts more of the past as like this date.",
    "eps": "A larger ε makes the adversary keep more in the fiber, so the portfolio rests on more of the past.",
}


def show_map(view: View) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        chosen = maps.choose(view, "sensitivity_map", "value", 20, as_multiple=False)
    slot, key = st.empty(), (view.key, chosen.key(view))
    result = stoppable(slot, "sensitivity_map", key, partial(chosen.solve, view), "cells")
    if result is None:
        return
    remarks = ["**Click a cell to adopt it.**", maps.held(view, chosen.setting, chosen.axes)]
    if chosen.measure in ("realised_loss", "sharpe"):
        if len(view.future) < 2:
            slot.info(f"Too few {view.period}s follow this date to realise anything. Choose an earlier date.")
            return
        short = f", short of {view.horizon}" * (len(view.future) < view.horizon)
        remarks.append(f"Realised over one block of {len(view.future)} {view.period}s{short}, which is mostly noise.")
    if chosen.measure == "distance":
        baseline = view.models[chosen.baseline]
        try:
            result = remember("sensitivity_distance", (key, baseline), partial(result.against, baseline), size=5)
        except OtcoreError as error:
            ui.caution(error, f"{chosen.baseline} has no portfolio to measure from.")
            return
    if not (result.cells["status"] == "informative").any():
        remarks[0] = "**No cell has an answer:** change a held parameter in the sidebar, or the range under Grid."
    slot.caption(" ".join(remarks))
    maps.draw(view, chosen, result, "sensitivity_map")


def show_paths(view: View) -> None:
    along: Any = st.segmented_control(
        "Follow the weights along",
        ["rho", "gamma", "eps"],
        default="rho",
        format_func=PARAMETER_NAMES.__getitem__,
        required=True,
        key="sensitivity_along",
        help="The other parameters stay as in the sidebar, in its units.",
        **maps.KEPT,
    )
    setting = maps.sidebar_setting(view)
    reading = _READINGS["rho without mass" if along == "rho" and not setting.eps else along]
    work = partial(weight_path, view.sample, setting, view.loss, along)
    _path(view, (setting, along), work, f"{reading} {maps.held(view, setting, [along])}")


def show_what_if(view: View) -> None:
    spans = {"window": "The window", "history": "All history to this date"}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        covariate = st.selectbox(
            "Move the covariate",
            list(view.sample.x0.index),
            key="sensitivity_covariate",
            help="The other covariates of x₀ stay where they are.",
            width=320,
        )
        span = st.segmented_control(
            "Over its range in",
            list(spans),
            default="window",
            format_func=spans.__getitem__,
            required=True,
            key="sensitivity_span",
            help="Beyond its range in the window, the model has no like states to learn from.",
            **maps.KEPT,
        )
    setting = maps.sidebar_setting(view)

    def work(**options: Any) -> WeightPath:
        scale = view.market.scales(view.date, view.window, view.assets, view.settings.scaling)[covariate]
        over = view.market.covariates.loc[: view.date, covariate] if span == "history" else None
        return what_if(view.sample, setting, view.loss, covariate, over=over, scale=scale, **options)

    reading = "The portfolio that you would hold had this covariate stood elsewhere on the decision date."
    _path(view, (setting, "x0", covariate, span), work, f"{reading} {maps.held(view, setting, [])}")


def _path(view: View, key: Hashable, work: Callable[..., WeightPath], reading: str) -> None:
    slot, solve = st.empty(), partial(work, constraints=view.constraints, solver=view.settings.solver)
    key = view.key, view.strategy, view.settings.solver, key
    path = stoppable(slot, "sensitivity_path", key, lambda told: solve(progress=told), "solves")
    if path is None:
        return
    slot.caption(reading)
    if path.weights.isna().all(axis=None):
        st.info("No point of this path has an answer.")
        ui.verdict(view)
    ui.chart(path_figure(path, view.period), "sensitivity_path_chart")
    maps.failures(path.points, "points")
    ui.download_csv(path.points.join(path.weights.add_prefix("Weight of ")), "sensitivity-path")
