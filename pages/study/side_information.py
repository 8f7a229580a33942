"""Does the side information help? The sidebar's strategy against its placebos, against none, and with less."""

from dataclasses import replace
from typing import Any

import streamlit as st

from otcore.evaluation.side_information import Evidence, side_information_test
from otcore.plots.side_information import gains_figure, race_figure
from pages.common import clock, controls, ui
from pages.common.own import linked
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
    "A placebo is your covariates, delayed by months or years. It makes the strategy just as selective, cautious and "
    "fond of the recent past, but its timing is wrong. Only a lead over placebos shows that yours foretell something."
)


def show(view: View) -> None:
    clock.notice()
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
        "Blocks to judge on",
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
        placeholder="Fit the data",
        help="For how long each portfolio is judged. What a covariate foretells fades, so short blocks find more.",
        width=170,
        **linked("study.side_horizon", None, kind=int, between=(2, 10**5)),
    )
    advice = "Judge at η = 0. Realised returns are so noisy that they can hide a gain in risk."
    alone = view.loss.eta and st.toggle(
        "Judge by risk alone", help=advice, **linked("study.side_risk", view.settings.means_aside)
    )
    loss = replace(view.loss, eta=0.0) if alone else view.loss
    return {"loss": loss, "horizon": horizon, "blocks": None if span == "all" else int(span)}


def _evidence(view: View, evidence: Evidence, final: bool) -> None:
    icon, color = _BADGES[evidence.finding]
    weak = " :orange-badge[Little power]" * (evidence.weak and evidence.finding == "no evidence")
    lead, _, rest = evidence.verdict.partition(": ")
    st.markdown(f":{color}[:material/{icon}:] **{ui.said(lead)}:** {ui.said(rest)}" + weak)
    with st.grid(2, min_column_width=340):
        with st.container(gap=None):
            st.caption(f"**All covariates against each variant**, with {100 * (1 - evidence.level):g} % intervals")
            ui.chart(gains_figure(evidence), "side_gains")
        with st.container(gap=None):
            st.caption("**Over time, against no covariates.** A real signal climbs clear of the placebos.")
            ui.chart(race_figure(evidence), "side_race")
    st.markdown("\n".join(f"- {ui.said(note)}" for note in (*evidence.notes, _PLACEBOS)))
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(f"{view.label} on {ui.said(view.market.name)}. {ui.said(evidence.design)}", width="stretch")
        stamp = {"model": view.label, "eta": evidence.loss.eta, "risk": evidence.risk, "verdict": evidence.verdict}
        name = "side-information" + "-so-far" * (not final)
        ui.download_csv(evidence.table.assign(**stamp).round(8), name)
        ui.download_csv(evidence.losses.round(8), f"{name}-blocks", label="Each block's loss")
