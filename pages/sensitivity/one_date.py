"""The tabs about the decision date: the map, the paths and the what-if."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import streamlit as st

from otcore import OtcoreError
from otcore.evaluation.sensitivity import ParameterMap, WeightPath, parameter_map, weight_path, what_if
from otcore.plots.sensitivity import PARAMETER_NAMES, path_figure
from pages.common import ui
from pages.common.cache import remember
from pages.common.live_chart import live_chart
from pages.common.page_settings import linked
from pages.common.view import View
from pages.common.work import Progress, refined
from pages.sensitivity import grid, maps

_READINGS = {
    "rho": "At ρₘᵢₙ this is the nearest-neighbour portfolio. As ρ grows, it tends to the most even weights allowed.",
    "rho without mass": "At ε = 0 the path starts from the fiber as it was, and ends at ρₘₐₓ, "
    "where the adversary can empty the fiber.",
    "gamma": "A wider fiber counts more of the past as similar to this date.",
    "eps": "A larger ε makes the adversary keep more in the fiber, so the portfolio rests on more of the past.",
}


def show_map(view: View) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        chosen = grid.choose(view, "map", "value", 20, "absolute")
    slot, key, (x, y) = st.empty(), (view.key, chosen.key(view)), chosen.axes
    solve = partial(parameter_map, view.sample, chosen.strategy, grid.judge(view), x, y, values=chosen.axes)
    options: dict[str, Any] = {"future": view.future, "periods_per_year": view.market.periods_per_year}
    remarks = ["**Click a cell to use its parameters.**", maps.held(view, chosen.strategy, chosen.axes)]
    if chosen.measure in ("realised_loss", "sharpe"):
        if len(view.future) < 2:
            slot.info(f"Too few {view.period}s follow this date to measure a result. Choose an earlier date.")
            return
        short = f", short of {view.horizon}" * (len(view.future) < view.horizon)
        remarks.append(f"Realised over one block of {len(view.future)} {view.period}s{short}, which is mostly noise.")

    def work(progress: Progress) -> ParameterMap:
        return solve(solver=view.settings.solver, progress=progress, draft=progress.draft, since=view.date, **options)

    with refined(slot, "sensitivity_map", key, work, "cells", shared=view.public) as (result, final):
        if result is None:
            return
        try:
            result = _measured(view, chosen, result, (key, final))
        except OtcoreError as error:
            ui.caution(error, f"{chosen.baseline} has no portfolio to measure from.")
            return
        if not (result.cells["status"] == "informative").any():
            remarks[0] = "**No cell has an answer.** Change a fixed parameter in the sidebar, or the range under Grid."
        elif chosen.measure == "realised_loss" and result.cells["realised_loss"].isna().all():
            remarks[0] = "**The benchmark does not cover the block after this date.** Choose an earlier date."
        if final:
            slot.caption(" ".join(remarks))
        maps.draw(view, chosen, result, "map")


def _measured(view: View, chosen: grid.MapChoice, result: ParameterMap, key: Hashable) -> ParameterMap:
    if not chosen.baseline:
        return result
    rival = view.strategies[chosen.baseline]
    measure = partial(result.against, rival, view.sample_of(rival))
    return remember("sensitivity_distance", (key, rival), measure, size=5, shared=view.public)


def show_paths(view: View) -> None:
    names = ["rho", "gamma", "eps"]
    along: Any = st.segmented_control(
        "Follow the weights along",
        names,
        format_func=PARAMETER_NAMES.__getitem__,
        required=True,
        help="The other parameters stay as in the sidebar, in its units.",
        **linked("sensitivity.along", "rho", among=names),
    )
    strategy = grid.own_strategy(view)
    reading = _READINGS["rho without mass" if along == "rho" and not view.model.eps else along]
    work = partial(weight_path, view.sample, strategy, along=along)
    _path(view, along, work, f"{reading} {maps.held(view, strategy, [along])}")


def show_what_if(view: View) -> None:
    names, spans = list(view.sample.x0.index), {"window": "The window", "history": "All history to this date"}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        covariate = st.selectbox(
            "Move the covariate",
            names,
            help="The other covariates of x₀ stay where they are.",
            width=320,
            **linked("sensitivity.covariate", names[0], among=names),
        )
        span = st.segmented_control(
            "Over its range in",
            list(spans),
            format_func=spans.__getitem__,
            required=True,
            help="Outside its range in the window, the model has no similar states to learn from.",
            **linked("sensitivity.span", "window", among=spans),
        )
    strategy = grid.own_strategy(view)

    def work(**options: Any) -> WeightPath:
        scale = view.market.scales(view.date, view.window, view.assets, view.settings.scaling)[covariate]
        over = view.market.covariates.loc[: view.date, covariate] if span == "history" else None
        return what_if(view.sample, strategy, None, covariate, over=over, scale=scale, **options)

    reading = "The chart shows what you would hold if this covariate had another value on the decision date."
    _path(view, (covariate, span), work, f"{reading} {maps.held(view, strategy, [])}")


def _path(view: View, key: Hashable, follow: Callable[..., WeightPath], reading: str) -> None:
    slot, key = st.empty(), (view.key, view.strategy, view.settings.solver, key)

    def work(progress: Progress) -> WeightPath:
        return follow(solver=view.settings.solver, progress=progress, draft=progress.draft)

    with refined(slot, "sensitivity_path", key, work, "solves", shared=view.public) as (path, final):
        if path is None:
            return
        live_chart(path_figure(path, view.period), "sensitivity_path_chart", "The weights along the path")
        if not final:
            return
        slot.caption(reading)
        if path.weights.isna().all(axis=None):
            st.info("No point of this path has an answer.")
            ui.verdict(view)
        maps.failures(path.points, "points")
        table = path.points.rename(columns=maps.HEADINGS).join(path.weights.add_prefix("Weight of "))
        if path.along != "x0":
            table = table.rename_axis(maps.units(path.setting)[path.along])
        ui.download_result(view, table, "sensitivity-path", view.label)
