"""The parts of the Regimes page."""

import datetime
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from otcore import OptimalTransport, RegimeKind, fiber_days, glossary
from otcore.evaluation.frontier import frontier_over_dates
from otcore.plots.days import distance_figure, probability_figure, space_figure
from otcore.plots.regimes import eps_plane, gamma_plane, history_figure, plane_parts, point_track
from pages.common import state, ui
from pages.common.cache import remember
from pages.common.live_chart import live_chart
from pages.common.view import View
from pages.regimes import roadmap_strip, tiles

_MOST_DATES = {"keep": 600, "discount": 150}  # to discount outliers, each date reads all its returns


def verdict(view: View) -> None:
    fiber, adversary = ui.term("fiber", "fiber"), ui.term("adversary", "adversary")
    st.markdown(
        f"**Regimes.** The similar {view.period}s form the {fiber}. An imagined {adversary} may change them within a "
        f"{ui.term('rho', 'budget')} ρ, but must keep a {ui.term('eps', 'share')} ε of the past in the fiber.",
        unsafe_allow_html=True,
    )
    ui.verdict(view)


def figures(view: View) -> None:
    """The numbers that matter in this regime: ρ_min where ε > 0, and ρ_max and the guaranteed mass where it is 0."""
    regime, model, period = view.regime, view.model, view.period

    def tile(term: str, value: str, remark: str, label: str = "") -> tiles.Tile:
        return tiles.Tile(label or glossary.TERMS[term].name, value, glossary.meaning(term, period), remark)

    pulled = int((fiber_days(view.sample, model.gamma, model.eps)["pulled"].to_numpy() > 0).sum())
    found = f"Their market state lies within γ of the state on {view.date:%Y-%m-%d}."
    if pulled:
        found = f"{regime.days_inside} lie within γ. " * bool(regime.days_inside)
        found += f"The nearest {pulled} are added to reach ε."
    shown = [tile("fiber", f"{regime.days_inside + pulled} of {view.window}", found, f"Similar {period}s")]
    if model.eps:
        spare = f"{model.rho - regime.rho_min:.3g}" if regime.kind is RegimeKind.INFORMATIVE else "Nothing"
        use = f"The adversary spends ρ − ρₘᵢₙ on swapping {period}s and moving their returns."
        shown += [
            tile("rho_min", f"{regime.rho_min:.4g}", "It costs this much to reach ε. A smaller ρ is infeasible."),
            tile("adversary", spare, use, "Left for the adversary"),
        ]
    else:
        shown += [
            tile("rho_max", f"{regime.rho_max:.4g}", "It costs this much to empty the fiber. ρ must stay below it."),
            tile("eps_floor", f"{regime.eps_floor:.1%}", "At this ρ, this share of the past stays in the fiber."),
        ]
    st.html(tiles.row(*shown))


def frontier(view: View) -> None:
    def to_mass(point: dict[str, Any]) -> None:
        eps, rho = point["customdata"]
        view.move_to(eps=eps, rho=rho)

    def to_size(point: dict[str, Any]) -> None:
        share, rho = point["customdata"]
        view.move_to(gamma=view.sample.cost_quantile(share), rho=rho)

    stated = replace(view.settings.part(OptimalTransport), support=None)
    planes: dict[str, Any] = {
        "eps": ("ε", eps_plane, to_mass),
        "gamma": ("γ", partial(gamma_plane, period=view.period), to_size),
    }
    with st.grid(2, min_column_width=340):
        for plane, (symbol, draw, on_click) in planes.items():
            figure, title = partial(draw, view.sample, view.model), f"The regimes over {symbol} and ρ"
            tracks = {name: partial(point_track, view.sample, stated, plane, name) for name in ("rho", plane)}
            drawing, place = plane_parts(view.sample, view.model, plane)
            live_chart(figure, f"{plane}_plane", title, on_click, tracks, same=(view.key, drawing), place=place)
    aside = " ρₘₐₓ applies only at ε = 0, so it is not an upper limit here and may lie below ρₘᵢₙ." * bool(
        view.model.eps
    )
    st.caption(
        f"**Click either chart to move your point.** The first is drawn at γ = {view.model.gamma:.3g}, "
        f"and the second at ε = {view.model.eps:.3g}.{aside}"
    )


def evidence(view: View) -> None:
    sections = {f"Which {view.period}s count": _days, "How unusual is this date": _dates}
    ui.tabs(sections | {"Where you are on the roadmap": roadmap_strip.show}, "regimes_tab", view)


def _scales(view: View) -> Any:
    return remember(
        "scales", view.key, lambda: view.market.scales(view.date, view.window, view.assets, view.settings.scaling), 4
    )


def _days(view: View) -> None:
    names = list(view.sample.x0.index)
    shown = names[:2]
    if len(names) > 2:
        with st.container(horizontal=True):
            across = st.selectbox("Horizontal axis", names, width=240, help="The covariate on the horizontal axis.")
            others = [name for name in names if name != across]
            shown = [
                across,
                st.selectbox("Vertical axis", others, width=240, help="The covariate on the vertical axis."),
            ]

    def chart(draw: Callable[..., Any], key: str, description: str, *more: Any) -> None:
        same = view.key, view.model.gamma, view.model.eps, *shown
        live_chart(partial(draw, view.sample, view.model, *more), key, description, same=same, lazy=True)

    with st.grid(2, min_column_width=340):
        chart(space_figure, "space", "The window in covariate space", _scales(view), shown, view.period)
        chart(distance_figure, "distance", "The distance from x₀ along time")
    text = (
        f"Each dot is one {view.period} of the window. If the fiber holds less than ε, the nearest dots are pulled in. "
    )
    if view.sample.probability.min() < view.sample.probability.max():
        chart(probability_figure, "probability", f"The weight of each {view.period}")
        text += "The area of a dot and the height of a bar show its weight. "
    if len(names) > 2:
        text += f"The distance uses all {len(names)} covariates, so a dot inside the outline can be outside the fiber."
    st.caption(text)
    days = fiber_days(view.sample, view.model.gamma, view.model.eps).assign(probability=view.sample.probability)
    ui.download_result(view, days, "window", view.label, decimals=10)


def _dates(view: View) -> None:
    chosen = view.settings
    window = view.first_window
    every = math.ceil(len(view.dates) / _MOST_DATES[chosen.outliers])
    scales = None if chosen.scaling == "std" else _scales(view)
    options = {"gamma_is_share": chosen.gamma_unit == "share", "cost": chosen.cost, "every": every}
    options |= {"half_life": view.half_life, "outliers": chosen.outliers, "assets": view.unconstrained.assets}
    work = partial(frontier_over_dates, view.market, chosen.gamma, chosen.eps, window, scales=scales, **options)
    key = view.market.fingerprint, window, chosen.gamma, chosen.eps, *options.values()
    with st.spinner("Computing the frontier on each date…"):
        history = remember("history", (key, None if scales is None else view.key), work, shared=view.public).dropna()
    if not history.to_numpy().any():
        st.info("At this γ and ε, both ρₘᵢₙ and ρₘₐₓ are 0 on every date. Raise either to see the frontier move.")
        return

    def to_date(point: dict[str, Any]) -> None:
        state.adopt(date=datetime.date.fromisoformat(str(point["x"])[:10]))

    live_chart(history_figure(history, view.model, view.date), "history", "The frontier over dates", to_date)
    if history["rho_min"].any():
        least = history["rho_min"]
        text = (
            f"A high ρₘᵢₙ means that little of the window resembled that date. The present state is more unusual "
            f"than {(least < view.regime.rho_min).mean():.0%} of the dates, and a fixed ρ = {view.model.rho:.3g} "
            f"would be infeasible on {(least > view.model.rho).mean():.0%} of them. "
        )
    else:
        text = "ρₘᵢₙ is 0 on every date, so the chart shows ρₘₐₓ. At ε = 0, a larger ρ is uninformative. "
    text += f"One date in {every} is drawn. " * (every > 1)
    text += "All dates use the decision date's bandwidths. " * (scales is not None)
    st.caption(text + "**Click to go to a date.**")
    ui.download_result(view, history, "frontier-over-dates", view.label, decimals=10)
