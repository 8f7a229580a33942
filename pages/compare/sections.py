"""The parts of the Compare page."""

from functools import partial

import streamlit as st

from otcore import ConstraintError, MeanCVaR
from otcore.evaluation.compare import Comparison
from otcore.plots.compare import cumulative_figure
from otcore.text import escape_markdown
from pages.common import assumptions, state, ui
from pages.common.fields import BASELINES, FIELDS, names
from pages.common.live_chart import live_chart
from pages.common.view import View
from pages.common.widgets import control
from pages.compare import tables, weight_bars
from pages.constraints import effects

_MOST_ROWS = 40


def show(view: View) -> None:
    with st.container():  # the same elements follow, however many messages this holds
        result = tables.comparison(view)
        _messages(view, result)
    if result.solutions:
        tables.show_figures(view, result)
        with st.container(horizontal=True, vertical_alignment="center"):
            _legend(view, result)
            ui.download_result(view, tables.figures(result).rename(columns=tables.LABELS), "comparison")
    ui.folded("Parameters of the baselines", "baselines_box", "tune", _baselines)
    if result.solutions:
        _charts(view, result)
        if view.constraints is not None:
            _constraints(view, result)


def _messages(view: View, result: Comparison) -> None:
    ours = view.label
    contradictions = [error for error in result.failures.values() if isinstance(error, ConstraintError)]
    if not result.solutions and (contradictions or len(set(map(str, result.failures.values()))) == 1):
        ui.no_answer(view, contradictions[0] if contradictions else result.failures[ours])
        return
    for label, error in result.failures.items():
        if label == ours:
            ui.no_answer(view, error)
        else:
            ui.caution(error, f"**{view.models[label].title} ({label}) has no answer.**")
    ui.unguarded(view)
    if ours in result.solutions and result.solutions[ours].ignores_data:
        st.warning(ui.IGNORES_DATA, icon=":material/visibility_off:")
    if result.solutions:
        st.markdown(f"**{escape_markdown(tables.headline(view, result))}**")
    if cautions := tables.cautions(view, result):
        st.info("  \n".join(map(escape_markdown, cautions)), icon=":material/info:")


def _legend(view: View, result: Comparison) -> None:
    text = f"{ui.data_line(view)} {ui.badges(view)}".strip()
    if not result.metrics.empty:
        risk = "CVaR" if isinstance(view.loss, MeanCVaR) else "variance"
        text += (
            f"  \nThe loss is {risk} − {view.loss.eta:g} × mean return, so lower is better. Returns and risk are in "
            f"percent a {view.period}, before costs. The best value in each column is highlighted. Hover over an "
            "underlined heading to see its definition. One test period is mostly noise, so the Study page tests many."
        )
    st.caption(text, width="stretch")
    if result.metrics.empty and len(view.dates) > view.horizon:
        earlier = {"date": view.dates[-1 - view.horizon]}
        st.button(
            f"Go back {view.horizon} {view.period}s to judge them", "compare_back", on_click=state.adopt, kwargs=earlier
        )


def _baselines() -> None:
    with st.grid(3, min_column_width=220):
        for kind in BASELINES:
            for name in names(kind).values():
                control(name, f"{kind.title}: {FIELDS[name].title.lower()}")
    control("weigh_alike")
    with st.container(width=520):
        assumptions.fixed_mix()


def _charts(view: View, result: Comparison) -> None:
    st.subheader("Weights (%)", anchor=False)
    weights = 100 * result.weights
    live_chart(partial(weight_bars.html, weights, _MOST_ROWS), "weights", "The weights of each model", lazy=True)
    if len(weights) > _MOST_ROWS:
        st.caption(
            "Only the largest weights are shown. A dot marks a smaller weight, which is included in the last row."
        )
    with st.container(horizontal=True):
        listing = st.expander("All weights as a table", type="compact", key="all_weights", on_change="rerun")
        ui.download_result(view, weights.add_suffix(" (%)"), "weights", decimals=4)
    if listing.open:
        listing.dataframe(
            weights, column_config={label: st.column_config.NumberColumn(format="%.2f") for label in weights}
        )
    if not result.metrics.empty:
        st.subheader("Cumulative return", anchor=False)
        figure = partial(cumulative_figure, result, view.date)
        live_chart(figure, "cumulative", "The cumulative return of each model", lazy=True)
        ui.download_result(view, result.cumulative.add_suffix(" (%)"), "cumulative-returns")


def _constraints(view: View, result: Comparison) -> None:
    st.subheader("Constraints", anchor=False)
    labels = list(result.solutions)
    label = st.segmented_control(
        "Portfolio",
        labels,
        default=labels[0],
        required=True,
        help="Choose the portfolio to check against the constraints.",
    )
    effects.show(view, label, result.solutions[label].weights)
