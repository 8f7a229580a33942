"""What a study found: the table, the differences, the tuning surfaces and the failures."""

from typing import Any

import pandas as pd
import streamlit as st

from otcore.evaluation.metrics import HIGHER_IS_BETTER, METRIC_LABELS
from otcore.evaluation.study import Study
from otcore.evaluation.tuning import describe
from otcore.losses import LOSSES
from otcore.plots.study import differences_figure, intervals_figure, tuning_figure
from otcore.text import escape_markdown, listed
from pages.common import controls, state, ui
from pages.common.settings import stating

_LEVEL = 0.05
_HELP = {
    "expected_loss": "Risk − η · mean on each block: what the models minimise and were tuned on.",
    "mean": "Per period.",
    "cvar": "The mean loss in the worst share τ of a block.",
    "tail_excess": "How far those losses lie beyond their quantile. The paper's tables call this CVaR.",
    "std": "Per period.",
    "sharpe": "With no risk-free rate.",
}


def show(study: Study) -> None:
    settings = study.settings
    with st.container(horizontal=True, vertical_alignment="center"):
        loss = controls.pick("Loss", "study_loss", settings.losses, show=lambda name: LOSSES[name].title)
        eta = controls.pick("Weight on the mean η", "study_eta", settings.etas, show="η = {:g}".format)
        st.caption(_protocol(study, loss, eta), width="stretch")
    with st.container(border=True):
        words, action = st.columns([3, 1], vertical_alignment="center")
        words.markdown(headline(study, loss, eta))
        action.button(
            "Send tuned to sidebar",
            width="stretch",
            key="study_send",
            icon=":material/first_page:",
            help="Use the tuned parameters, with this loss, η and covariate cost, on every page. The baselines' too.",
            on_click=_send,
            args=(tuned_settings(study, loss, eta),),
        )
    names = ["Results", "Is the difference real?", "Tuning", f"Failed solves ({len(study.failures):,})"]
    results, differences, tuning, failures = st.tabs(names)
    with results:
        _table(study, loss, eta)
    with differences:
        _differences(study, loss, eta)
    with tuning:
        _tuning(study, loss, eta)
    with failures:
        st.caption(f"{len(study.failures):,} of {study.solves:,} solves had no answer. A failure is never replaced.")
        if len(study.failures):
            ui.table(
                study.failures, "study-failures", index=False, column_config={"date": st.column_config.DateColumn()}
            )


def headline(study: Study, loss: str, eta: float) -> str:
    """Who won, and how much of that survives the overlap of the blocks."""
    losses = study.part("summary", loss, eta).set_index("model")["expected_loss"].dropna()
    if losses.empty:
        return "**No model had an answer.** The failed solves say why."
    ours, tests = study.reference(loss), study.part("significance", loss, eta)
    text = f"**{losses.idxmin()} had the lowest expected loss**, {losses.min():.3f}"
    if losses.max() - losses.min() < 5e-4 and len(losses) > 1:
        text = f"**Every model had the same expected loss**, {losses.min():.3f}"
    elif ours in losses and ours != losses.idxmin():
        text += (
            f"; {ours} came in place {losses.rank(method='min')[ours]:.0f} of {len(losses)}, with {losses[ours]:.3f}"
        )
    if tests["p_corrected"].isna().all():
        return f"{text}."
    sure = tests[tests["p_corrected"] < _LEVEL]
    sides = {"better": sure[sure["difference"] > 0], "worse": sure[sure["difference"] < 0]}
    found = " and ".join(f"{side} than {listed(rows['baseline'])}" for side, rows in sides.items() if len(rows))
    verdict = f"{ours} is significantly {found}" if found else f"no difference from {ours} is significant"
    return f"{text}. Once the overlap of the blocks is counted, {verdict}."


def tuned_settings(study: Study, loss: str, eta: float) -> dict[str, Any]:
    """The sidebar's settings that state the tuned models."""
    changes = stating(study.settings.judge(loss, eta))
    for name, strategy in study.winners(loss, eta).items():
        if name == strategy.label:  # the sidebar has one place for each model
            changes |= stating(strategy.model) | ({"cost": strategy.cost} if name == study.reference(loss) else {})
    return changes


def _send(changes: dict[str, Any]) -> None:
    state.adopt(**changes)
    st.toast("The sidebar now holds the tuned parameters.", icon=":material/check:")


def _protocol(study: Study, loss: str, eta: float) -> str:
    settings, dates = study.settings, study.pools.index
    tested = dates >= pd.Timestamp(settings.test[0])
    spans = [f"{len(x)} {study.period}s, {x[0]:%Y-%m-%d} to {x[-1]:%Y-%m-%d}" for x in (dates[~tested], dates[tested])]
    parts = [
        escape_markdown(study.data_name),
        f"{LOSSES[loss].title}, η = {eta:g}",
        f"pools of {study.pools.map(len).max()}",
        f"tuned on {escape_markdown(spans[0])}",
        f"tested on {escape_markdown(spans[1])}",
    ]
    return " · ".join(parts)


def _table(study: Study, loss: str, eta: float) -> None:
    table = study.part("summary", loss, eta).set_index("model")
    columns = {name: (METRIC_LABELS[name], 3, _HELP[name]) for name in _HELP}
    controls.marked_table(table, "study-summary", columns, set(_HELP) - HIGHER_IS_BETTER, HIGHER_IS_BETTER)
    note = f"Averages over the test blocks of {study.settings.horizon} {study.period}s, the best of each column marked."
    if loss == "cvar" and study.settings.tail_excess:
        note += " As in the paper, the expected loss has tail excess in place of CVaR."
    st.caption(escape_markdown(note))
    if study.warnings:
        lines = "\n".join(f"- {escape_markdown(warning)}" for warning in study.warnings)
        st.warning(f"**Before you trust these figures**\n{lines}", icon=":material/warning:")


def _differences(study: Study, loss: str, eta: float) -> None:
    tests = study.part("significance", loss, eta)
    if not tests["days"].any():
        st.info("A comparison needs results of the optimal-transport model and of a baseline on the same dates.")
        return
    ours = study.reference(loss)
    left, right = st.columns([2, 3], vertical_alignment="bottom")
    with left:
        st.caption(f"Above zero, {ours} did better. A difference is significant if its 95 % interval leaves out zero.")
        ui.chart(intervals_figure(study, loss, eta), "study_intervals")
    with right:
        baseline = controls.pick("Baseline", "study_baseline", list(tests.loc[tests["days"] > 0, "baseline"]))
        ui.chart(differences_figure(study, loss, eta, baseline), "study_differences")
    columns = {
        "baseline": ("Baseline", None, None),
        "wins": (f"{ours} wins", "%d", f"Blocks in which {ours} lost less."),
        "days": ("Blocks", "%d", None),
        "p_plus": ("Sign p, better", "%.2g", f"The paper's one-sided test that {ours} is better."),
        "p_minus": ("Sign p, worse", "%.2g", f"The paper's one-sided test that {ours} is worse."),
        "difference": ("Difference", "%.3f", f"The baseline's mean expected loss less {ours}'s."),
        "low": ("From", "%.3f", "The 95 % intervals hold for all baselines together."),
        "high": ("To", "%.3f", None),
        "p_corrected": ("Overlap-aware p", "%.2g", "Newey–West, two-sided, corrected for the number of baselines."),
    }
    config = {
        name: st.column_config.NumberColumn(label, format=form, help=help) if form else label
        for name, (label, form, help) in columns.items()
    }
    ui.table(tests, "study-significance", index=False, column_order=list(columns), column_config=config)
    if (every := study.settings.every) < (horizon := study.settings.horizon):
        st.caption(
            f"Neighbouring blocks share {horizon - every} of their {horizon} returns. The sign tests treat them "
            "as independent, and so overstate the evidence. The last column allows for the overlap."
        )


def _tuning(study: Study, loss: str, eta: float) -> None:
    grids = study.contestants(loss, eta)
    tuned = study.part("tuned", loss, eta).set_index("model")
    labels = [label for label in reversed(grids) if grids[label].axes and label in tuned.index]
    st.caption("Each candidate's mean expected loss on the tuning period. The star marks the lowest, which was tested.")
    for at, label in enumerate(labels):
        if at % 2 == 0:
            pair = st.columns(2)
        with pair[at % 2]:
            won = study.part("tuning", loss, eta).query("model == @label")["chosen"].argmax()
            chosen = describe(grids[label].points[won])
            badge = " :orange-badge[on the edge of its grid]" if tuned.loc[label, "edge"] else ""
            st.markdown(f"**{label}**{badge}  \n:small[{escape_markdown(chosen)}]")
            ui.chart(tuning_figure(study, loss, eta, label), f"study_surface_{at}")
    with st.container(horizontal=True):
        ui.download_csv(study.tuning, "study-tuning", index=False, label="Download all candidates")
        ui.download_csv(study.tuned, "study-tuned", index=False, label="Download the tuned parameters")
