"""The parts of the Regimes page."""

import datetime
import math
from functools import partial
from typing import Any

import streamlit as st

from otcore import OtcoreError, RegimeKind, fiber_days
from otcore.evaluation.frontier import frontier_over_dates
from otcore.plots.days import distance_figure, space_figure
from otcore.plots.regimes import eps_plane, gamma_plane, history_figure
from otcore.text import escape_markdown
from pages.common import state, ui
from pages.common.cache import remember
from pages.common.live_chart import live_chart
from pages.common.view import View
from pages.regimes import roadmap_strip

_MOST_DATES = 600


def verdict(view: View) -> None:
    ui.verdict(view)
    regime = view.regime
    figures = (
        (
            "Least radius ρ_min",
            f"{regime.rho_min:.4g}",
            "The cost of holding the mass ε in the fiber, in the units of ρ.",
        ),
        (
            "Emptying radius ρ_max",
            f"{regime.rho_max:.4g}",
            f"The cost of pushing every {view.period} out. It matters only at ε = 0.",
        ),
        ("Guaranteed mass ε̲", f"{regime.eps_floor:.3g}", "The probability that stays in the fiber however ρ is spent."),
        (
            f"{view.period.capitalize()}s in the fiber",
            f"{regime.days_inside} of {view.window}",
            f"The {view.period}s whose state lies within γ of x₀.",
        ),
    )
    with st.grid(4, min_column_width=150):
        for label, value, explanation in figures:
            st.metric(label, value, help=explanation)


def frontier(view: View) -> None:
    def to_mass(point: dict[str, Any]) -> None:
        eps, rho = point["customdata"]
        view.move_to(eps=eps, rho=rho)

    def to_size(point: dict[str, Any]) -> None:
        share, rho = point["customdata"]
        view.move_to(gamma=view.sample.cost_quantile(share), rho=rho)

    with st.grid(2, min_column_width=340):
        live_chart(eps_plane(view.sample, view.model), "eps_plane", "The regimes over ε and ρ", to_mass)
        live_chart(
            gamma_plane(view.sample, view.model, view.period), "gamma_plane", "The regimes over γ and ρ", to_size
        )
    st.caption(
        f"**Click either plane to move your point.** The left one is drawn at γ = {view.model.gamma:.3g}, "
        f"the right one at ε = {view.model.eps:.3g}.  \n{ui.summary(view)}"
    )
    with st.container():
        _portfolio(view)


def evidence(view: View) -> None:
    sections = {f"Which {view.period}s count": _days, "How unusual is this date": _dates}
    ui.tabs(sections | {"Where you are on the roadmap": roadmap_strip.show}, "regimes_tab", view)


def _portfolio(view: View) -> None:
    if view.regime.kind is not RegimeKind.INFORMATIVE and not view.settings.bounded:
        return
    answer = view.answer()
    if isinstance(answer, OtcoreError):
        if view.regime.kind is not RegimeKind.INFEASIBLE:
            ui.caution(answer)
        return
    if answer.ignores_data:
        st.warning(ui.IGNORES_DATA, icon=":material/visibility_off:")
    largest = ", ".join(
        f"{escape_markdown(asset)} {x:.0%}" for asset, x in answer.weights.nlargest(4).items() if x > 0.005
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(
            f"**The portfolio** has a worst-case loss of {answer.value:.3g}"
            + (f". Its largest weights: {largest}." if largest else " and holds less than 1 % of each asset."),
            width="content",
        )
        st.page_link(ui.PAGES["compare"], label="Compare it with the baselines", icon=":material/arrow_forward:")


def _scales(view: View) -> Any:
    return remember(
        "scales", view.key, lambda: view.market.scales(view.date, view.window, view.assets, view.settings.scaling), 4
    )


def _days(view: View) -> None:
    names = list(view.sample.x0.index)
    shown = names[:2]
    if len(names) > 2:
        with st.container(horizontal=True):
            across = st.selectbox("Across", names, width=240, help="The covariate on the horizontal axis.")
            others = [name for name in names if name != across]
            shown = [across, st.selectbox("Up", others, width=240, help="The covariate on the vertical axis.")]
    with st.grid(2, min_column_width=340):
        live_chart(
            space_figure(view.sample, view.model, _scales(view), shown, view.period),
            "space",
            "The window in covariate space",
        )
        live_chart(distance_figure(view.sample, view.model), "distance", "The distance from x₀ along time")
    text = f"Each dot is a {view.period} of the window. Where the fiber holds less than ε, the nearest are pulled in. "
    if len(names) > 2:
        text += (
            f"Distance counts all {len(names)} covariates, so a dot can lie within the outline and outside the fiber."
        )
    st.caption(text)
    ui.download_csv(fiber_days(view.sample, view.model.gamma, view.model.eps), "window")


def _dates(view: View) -> None:
    chosen, every = view.settings, math.ceil(len(view.dates) / _MOST_DATES)
    scales = None if chosen.scaling == "std" else _scales(view)
    options = {"gamma_is_share": chosen.gamma_unit == "share", "cost": chosen.cost, "every": every}
    work = partial(frontier_over_dates, view.market, chosen.gamma, chosen.eps, view.window, scales=scales, **options)
    key = view.market.fingerprint, view.window, chosen.gamma, chosen.eps, *options.values()
    history = remember("history", (key, None if scales is None else view.key), work)
    if not history.to_numpy().any():
        st.info("At this γ and ε, both ρ_min and ρ_max are 0 on every date. Raise either to see the frontier move.")
        return

    def to_date(point: dict[str, Any]) -> None:
        state.adopt(date=datetime.date.fromisoformat(str(point["x"])[:10]))

    live_chart(history_figure(history, view.model, view.date), "history", "The frontier over dates", to_date)
    if history["rho_min"].any():
        least = history["rho_min"]
        text = (
            f"A high ρ_min means that little of the window resembled that date. The present state is more unusual "
            f"than {(least < view.regime.rho_min).mean():.0%} of the dates, and a fixed ρ = {view.model.rho:.3g} "
            f"would be infeasible on {(least > view.model.rho).mean():.0%} of them. "
        )
    else:
        text = "ρ_min is 0 on every date, so this is ρ_max, above which ε = 0 is uninformative. "
    text += f"One date in {every} is drawn. " * (every > 1)
    text += "All dates use the decision date's bandwidths. " * (scales is not None)
    st.caption(text + "**Click to go to a date.**")
    ui.download_csv(history, "frontier-over-dates")
