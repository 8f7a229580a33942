"""Does the side information help? One answer for the weights, and one for the risk forecast."""

from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from otcore.evaluation.side_information import Evidence, ForecastEvidence, side_information_test
from otcore.plots.side_information import gains_figure, race_figure
from pages.common import controls, trend_warning, ui
from pages.common.page_settings import linked
from pages.common.view import View
from pages.common.work import Progress, refined

_SPANS = {"60": "Latest 60", "120": "Latest 120", "all": "All"}
_BADGES = {
    "helps": ("check_circle", "green"),
    "informs": ("info", "blue"),
    "misleads": ("error", "orange"),
    "no evidence": ("help", "gray"),
}
_PLACEBOS = (
    "A placebo is your covariates delayed by months or years. It behaves like them, but its timing is wrong, so only a "
    "lead over the placebos shows that your covariates predict something."
)


def show(view: View) -> None:
    trend_warning.notice()
    row = st.container(horizontal=True, vertical_alignment="bottom")
    with row:
        options = _options(view)
        bar = st.container(width="stretch").empty()
    strategy = view.strategy.varied(support=None)
    key = view.market.fingerprint, strategy, *options.values()

    def work(progress: Progress) -> Evidence:
        return side_information_test(view.market, strategy, progress=progress, first_answer=progress.draft, **options)

    with refined(bar, "evidence", key, work, "solves", shared=view.public) as (evidence, final):
        if evidence:
            _evidence(view, evidence, final)


def _options(view: View) -> dict[str, Any]:
    advice = "Each block is a separate test of the strategy. More of them take longer, and can find a smaller gain."
    span = controls.pick(
        "Test blocks",
        "study.side_blocks",
        list(_SPANS),
        _SPANS.__getitem__,
        label_visibility="visible",
        help=advice,
    )
    horizon = st.number_input(
        f"Block length ({view.period}s)",
        2,
        10**5,
        None,
        placeholder="Automatic",
        help=(
            "The length of time over which each portfolio and forecast is evaluated. Signals fade, so short blocks "
            "detect more."
        ),
        width=170,
        **linked("study.side_horizon", None, kind=int, between=(2, 10**5)),
    )
    advice = "Evaluate at η = 0. Realised returns are so noisy that they can hide a reduction in risk."
    alone = view.loss.eta and st.toggle(
        "Evaluate risk alone", help=advice, **linked("study.side_risk", view.settings.means_aside)
    )
    loss = replace(view.loss, eta=0.0) if alone else view.loss
    return {"loss": loss, "horizon": horizon, "blocks": None if span == "all" else int(span)}


def _evidence(view: View, evidence: Evidence, final: bool) -> None:
    answers = {"Weights": evidence, "Risk forecast": evidence.forecast}
    with st.grid(2, min_column_width=340):
        st.markdown(
            _verdict(evidence) + " :orange-badge[Low power]" * (evidence.weak and evidence.finding == "no evidence")
        )
        st.markdown(_verdict(evidence.forecast) if evidence.forecast else ":gray[The risk forecast is tested next.]")
    charts = (
        (gains_figure, f"the gain over each variant, with {100 * (1 - evidence.level):g} % intervals"),
        (race_figure, "the gain over no covariates. A real signal rises above the placebos."),
    )
    for draw, caption in charts:
        with st.grid(2, min_column_width=340):
            for name, answer in answers.items():
                with st.container(gap=None):
                    if answer:
                        st.caption(f"**{name}:** {caption}")
                        ui.chart(draw(answer), f"side_{draw.__name__}_{name}")
    st.markdown("\n".join(f"- {ui.said(note)}" for note in (*evidence.notes, _PLACEBOS)))
    st.caption(f"{view.label} on {ui.said(view.market.name)}. {ui.said(evidence.design)}")
    with st.container(horizontal=True):
        stamp = {"model": view.label, "eta": evidence.loss.eta}
        found = {name: answer for name, answer in answers.items() if answer}
        tables = [x.table.assign(question=key, **stamp, risk=x.risk, verdict=x.verdict) for key, x in found.items()]
        losses = [x.losses.assign(question=key) for key, x in found.items()]
        name = "side-information" + "-so-far" * (not final)
        ui.download_csv(pd.concat(tables).round(8), name)
        ui.download_csv(pd.concat(losses).round(8), f"{name}-blocks", label="Each block's loss")


def _verdict(answer: Evidence | ForecastEvidence) -> str:
    (icon, color), (lead, rest) = _BADGES[answer.finding], answer.wording
    return f":{color}[:material/{icon}:] **{ui.said(lead)}** {ui.said(rest)}"
